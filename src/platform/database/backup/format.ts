import type pg from 'pg';
import { z } from 'zod';

// A backup is a gzipped text file: a header line, `TABLE [rows as JSON]` lines with referenced tables first, then
// END_MARKER. Rows are never parsed in JavaScript, so 64-bit integers keep their precision.

export const header = z.object({ tidemarkBackup: z.literal(1), migrations: z.array(z.string()).min(1) });
export const END_MARKER = 'end';

export async function hasTidemarkSchema(client: pg.PoolClient): Promise<boolean> {
  return (await client.query("SELECT WHERE to_regclass('set_aside_records') IS NOT NULL")).rowCount === 1;
}

/** Returns the table names in topological order of their foreign keys, referenced tables first. */
export async function listTablesInDependencyOrder(client: pg.PoolClient): Promise<string[]> {
  const { rows } = await client.query<{ name: string }>(`
    WITH RECURSIVE depths (oid, depth) AS (
      SELECT oid, 0 FROM pg_class
      WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace AND relname <> '_prisma_migrations'
      UNION
      SELECT conrelid, depth + 1 FROM depths JOIN pg_constraint ON confrelid = depths.oid AND conrelid <> confrelid
    )
    SELECT relname AS name FROM depths JOIN pg_class USING (oid) GROUP BY relname ORDER BY max(depth), relname`);
  return rows.map(({ name }) => name);
}
