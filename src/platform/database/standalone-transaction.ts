import type pg from 'pg';
import type { Logger } from '../logger.ts';
import { DatabaseServer } from './connection/server.ts';

type TransactionCallback<Result> = (client: pg.PoolClient) => Promise<Result>;

/** Runs `callback` in a transaction on a `pg` connection, without Prisma. */
export async function withTransaction<Result>(
  pool: pg.Pool,
  callback: TransactionCallback<Result>,
  buildBeginSql: (client: pg.PoolClient) => string = () => 'BEGIN',
): Promise<Result> {
  const client = await pool.connect();
  let isCommitted = false;
  try {
    await client.query(buildBeginSql(client));
    const result = await callback(client);
    // If `callback` caught a statement's error, COMMIT rolls back without an error of its own.
    if ((await client.query('COMMIT')).command !== 'COMMIT')
      throw new Error('The transaction was rolled back, because one of its statements failed');
    isCommitted = true;
    return result;
  } finally {
    // Closing the connection rolls back an uncommitted transaction.
    client.release(!isCommitted);
  }
}

/** Runs `callback` in a transaction on a dedicated connection to `url`, for use without a running app. */
export async function withStandaloneTransaction<Result>(
  url: string,
  log: Logger,
  callback: TransactionCallback<Result>,
): Promise<Result> {
  await using resources = new AsyncDisposableStack();
  const server = await DatabaseServer.connect(url, log);
  return await withTransaction(server.openPool({ size: 1 }, resources), callback);
}
