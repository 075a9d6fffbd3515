import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import pg from 'pg';
import { InputError } from '../../errors.ts';
import { REQUEUE_WORKER } from '../../jobs/requeue.ts';
import { listAppliedMigrations } from '../migrations/migrate.ts';
import { END_MARKER, hasTidemarkSchema, listTablesInDependencyOrder } from './format.ts';

const ROWS_PER_LINE = 500;

/** Queries for the tables that are transformed or omitted in a backup. */
const SOURCE_QUERIES: Record<string, string> = {
  // The queue schema is excluded. All leases are saved as due, with one more that recreates the pending jobs.
  leases: `
    SELECT name, key, NULL AS holder, now() AS due_at, false AS woken
    FROM (SELECT name, key FROM leases UNION VALUES ('${REQUEUE_WORKER}', 'all')) work`,
  // These rows describe running processes, so they are omitted.
  key_claims: 'TABLE key_claims LIMIT 0',
  // `blocked_by` may reference a row on a later line, so it is cleared. The drain recomputes it.
  deliveries: `SELECT freed.* FROM deliveries, jsonb_populate_record(deliveries, '{"blocked_by": null}') freed`,
};

async function* generateLines(client: pg.PoolClient, counter: { rows: number }): AsyncGenerator<string> {
  yield `${JSON.stringify({ tidemarkBackup: 1, migrations: await listAppliedMigrations(client) })}\n`;
  for (const table of await listTablesInDependencyOrder(client)) {
    const source = SOURCE_QUERIES[table] ?? `TABLE ${pg.escapeIdentifier(table)}`;
    await client.query(
      `DECLARE saved CURSOR FOR SELECT to_jsonb(source)::text AS json FROM (${source}) source`,
    );
    for (;;) {
      const { rows } = await client.query<{ json: string }>(`FETCH ${ROWS_PER_LINE} FROM saved`);
      if (rows.length === 0) break;
      counter.rows += rows.length;
      yield `${table} [${rows.map(({ json }) => json).join()}]\n`;
    }
    await client.query('CLOSE saved');
  }
  yield `${END_MARKER}\n`;
}

/**
 * Writes a consistent snapshot to `path` without blocking writers. Must be the first call in a transaction. Returns
 * the row count.
 */
export async function writeBackup(client: pg.PoolClient, path: string, signal: AbortSignal): Promise<number> {
  await client.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY');
  await client.query('SET LOCAL idle_in_transaction_session_timeout = 0');
  if (!(await hasTidemarkSchema(client))) {
    throw new InputError('The database contains no Tidemark data. Check DATABASE_URL and TIDEMARK_DATA_DIR.');
  }
  const counter = { rows: 0 };
  // Write to a temporary file, so that an existing backup at `path` is replaced only by a complete one.
  const tempPath = `${path}.${process.pid}.part`;
  try {
    const file = createWriteStream(tempPath, { mode: 0o600, flush: true });
    await pipeline(generateLines(client, counter), createGzip({ level: 1 }), file, { signal });
    await rename(tempPath, path);
  } catch (error) {
    if (error instanceof Error && 'path' in error && 'code' in error) {
      throw new InputError(`Cannot write ${path} (${String(error.code)}).`);
    }
    throw error;
  } finally {
    await rm(tempPath, { force: true });
  }
  return counter.rows;
}
