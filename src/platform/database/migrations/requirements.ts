import type pg from 'pg';
import { StartupError } from '../../errors.ts';

const MISSING_GRANTS = `
  WITH tables AS (
    SELECT c.oid, nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p') AND (nspname = 'pgboss' OR (nspname = 'public' AND relname = ANY($1)))
  ), missing (what) AS (
    SELECT format('CREATE ON DATABASE %I', current_database())
    WHERE NOT has_database_privilege(current_database(), 'CREATE')
      AND (SELECT count(DISTINCT nspname) FROM tables) < 2
    UNION SELECT format('%s ON SCHEMA %I', privilege, nspname)
    FROM pg_namespace JOIN (VALUES ('public', 'USAGE'), ('public', 'CREATE'), ('pgboss', 'USAGE'))
      AS needed (nspname, privilege) USING (nspname)
    WHERE NOT has_schema_privilege(oid, privilege)
    UNION SELECT format('ALL ON ALL TABLES IN SCHEMA %I', nspname)
    FROM tables, unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) AS privilege
    WHERE NOT has_table_privilege(oid, privilege)
    UNION SELECT format('ALL ON ALL SEQUENCES IN SCHEMA %I', nspname)
    FROM tables JOIN pg_depend ON refobjid = tables.oid JOIN pg_sequence ON seqrelid = objid
    WHERE NOT has_sequence_privilege(seqrelid, 'USAGE, UPDATE')
  )
  SELECT format('GRANT %s TO %I;', what, current_user) FROM missing ORDER BY 1`;

interface DatabaseProperties {
  encoding: string;
  isReadOnly: boolean;
  grants: string[];
}

/**
 * Throws a `StartupError` if the database is not UTF-8, is read-only or lacks a grant. `tables` need not exist yet.
 */
export async function checkRequirements(client: pg.PoolClient, tables: string[]): Promise<void> {
  const { rows } = await client.query(
    `SELECT current_setting('server_encoding') AS encoding,
       current_setting('transaction_read_only')::boolean AS "isReadOnly", ARRAY(${MISSING_GRANTS}) AS grants`,
    [tables],
  );
  const [{ encoding, isReadOnly, grants }] = rows as [DatabaseProperties];
  if (encoding !== 'UTF8') {
    throw new StartupError(
      `The database's encoding is ${encoding}; expected UTF-8. Create a new database with ` +
        "CREATE DATABASE tidemark ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0; " +
        '`tidemark backup` and `tidemark restore` transfer existing data to it.',
    );
  }
  if (isReadOnly) {
    throw new StartupError(
      'The database is read-only. Set DATABASE_URL to the primary server, or disable default_transaction_read_only.',
    );
  }
  if (grants.length > 0) {
    throw new StartupError(
      `The role in DATABASE_URL lacks a permission. As the database's owner, run: ${grants.join(' ')}`,
    );
  }
}
