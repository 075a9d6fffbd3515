import type pg from 'pg';

/** All identifiers are quoted for use in SQL. */
export interface EncryptedColumn {
  table: string;
  column: string;
  primaryKey: { name: string; type: string }[];
}

/** Returns every column with the prefix `sealed_`, read from the system catalog so that none is missed. */
export async function findEncryptedColumns(pool: pg.Pool): Promise<EncryptedColumn[]> {
  const { rows } = await pool.query<EncryptedColumn>(`
    SELECT t.oid::regclass::text AS table, quote_ident(sealed.attname) AS column, (
      SELECT coalesce(json_agg(json_build_object(
        'name', quote_ident(attname), 'type', format_type(atttypid, atttypmod)) ORDER BY position), '[]')
      FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS part (number, position), pg_attribute
      WHERE conrelid = t.oid AND contype = 'p' AND attrelid = t.oid AND attnum = number
    ) AS "primaryKey"
    FROM pg_class t JOIN pg_attribute sealed ON sealed.attrelid = t.oid
    WHERE t.relkind = 'r' AND starts_with(sealed.attname, 'sealed_') AND NOT sealed.attisdropped
      AND t.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'registered_keys'::regclass)
    ORDER BY 1, 2`);
  const keyless = rows.find(({ primaryKey }) => primaryKey.length === 0);
  if (keyless) throw new Error(`${keyless.table} has an encrypted column but no primary key`);
  return rows;
}
