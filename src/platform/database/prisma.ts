import { PrismaPg } from '@prisma/adapter-pg';
import type pg from 'pg';
import { Prisma, PrismaClient } from '../../generated/prisma/client.ts';
import { MINUTE, SECOND } from '../time.ts';
import { buildStatementTimeoutSql } from './connection/timeout-monitor.ts';

export type * from '../../generated/prisma/client.ts';
export { Prisma };
export type Database = PrismaClient;
/** A transaction, or the database client if a single statement suffices. */
export type Transaction = Prisma.TransactionClient;

/** Creates the Prisma client. Its adapter assumes the time zone UTC, which every pool of `DatabaseServer` ensures. */
export const createDatabase = (pool: pg.Pool): Database =>
  new PrismaClient({
    adapter: new PrismaPg(pool),
    errorFormat: 'minimal',
    transactionOptions: { maxWait: 20 * SECOND, timeout: MINUTE },
  });

/** Runs `callback` in a Prisma transaction. The transaction and each of its statements may take up to `timeoutMs`. */
export const withLongTransaction = <Result>(
  db: Database,
  timeoutMs: number,
  callback: (tx: Transaction) => Promise<Result>,
): Promise<Result> =>
  db.$transaction(
    async (tx) => {
      await tx.$executeRawUnsafe(buildStatementTimeoutSql(timeoutMs));
      return callback(tx);
    },
    { timeout: timeoutMs },
  );
