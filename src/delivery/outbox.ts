import type { Database, Transaction } from '../platform/database/prisma.ts';
import type { SqlTransaction } from '../platform/database/sql.ts';

/**
 * Takes an exclusive transaction-level lock on one destination's settings and deliveries. It does not block publishing.
 *
 * The outbox size changes by up to a million rows faster than table statistics are updated, so sorts, sequential
 * scans and bitmap scans are disabled to force the index scan that provides each query's order.
 */
export async function lockOutbox(tx: SqlTransaction, destinationId: string): Promise<void> {
  await tx.$executeRaw`
    SELECT pg_advisory_xact_lock(hashtextextended(${destinationId}, 0)), set_config('enable_sort', 'off', true),
      set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true)`;
}

export const withOutboxLock = <Result>(
  db: Database,
  destinationId: string,
  callback: (tx: Transaction) => Promise<Result>,
): Promise<Result> => db.$transaction((tx) => lockOutbox(tx, destinationId).then(() => callback(tx)));
