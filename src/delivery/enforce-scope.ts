import { setTimeout as sleep } from 'node:timers/promises';
import type { Destination, Transaction } from '../platform/database/prisma.ts';
import { type SqlTransaction, toSqlArray } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';
import type { ShopScope } from '../shops/scope.ts';
import { MAX_BATCH_AGE_MS } from './drain/batch-queue.ts';
import type { QueuedBatch } from './drain/queued-batch.ts';
import { withOutboxLock } from './outbox.ts';
import { skipOutOfScopeDeliveries } from './repository/update.ts';

const SKIP_BATCH_SIZE = 5000;

/** The scope check that precedes every send. Returns `batches` without the members that it skipped. */
export async function restrictBatchesToScope(
  tx: SqlTransaction,
  { allShops }: Destination,
  batches: QueuedBatch[],
  now: Date,
): Promise<QueuedBatch[]> {
  if (allShops) return batches;
  const ids = batches.flatMap(({ members }) => members.map(({ deliveryId }) => deliveryId));
  const skippedIds = await skipOutOfScopeDeliveries(tx, ids, now);
  if (skippedIds.size === 0) return batches;
  return batches.flatMap((batch): QueuedBatch[] => {
    const [first, ...rest] = batch.members.filter(({ deliveryId }) => !skippedIds.has(deliveryId));
    return first ? [{ ...batch, members: [first, ...rest] }] : [];
  });
}

/**
 * Skips a destination's pending and dead deliveries that a committed scope change excluded. The drain would skip them
 * too, but only when they are due and the destination is enabled.
 */
export async function skipOutOfScopeBacklog(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  destinationId: string,
): Promise<void> {
  const scopeChangedAt = performance.now();
  // Also true for a disabled destination, whose drain may not have seen that change yet.
  const mayHavePrefetched =
    (await db.delivery.findFirst({ where: { destinationId, status: 'pending' }, select: { id: true } })) !==
    null;
  for (const status of ['pending', 'dead']) {
    for (let afterSeq: bigint | undefined = 0n; afterSeq !== undefined;) {
      const cursor: bigint = afterSeq;
      afterSeq = await withOutboxLock(db, destinationId, async (tx) => {
        const rows = await tx.$queryRaw<{ id: string; seq: bigint }[]>`
          SELECT id::text, event_seq AS seq FROM deliveries
          WHERE status = ${status}::delivery_status AND destination_id = ${destinationId} AND event_seq > ${cursor}
          ORDER BY event_seq LIMIT ${SKIP_BATCH_SIZE}`;
        await skipOutOfScopeDeliveries(
          tx,
          rows.map(({ id }) => id),
          clock.now(),
        );
        return rows.at(SKIP_BATCH_SIZE - 1)?.seq;
      });
    }
  }
  // Batches that a drain read under the previous scope expire in this time, so none starts after the caller returns.
  if (mayHavePrefetched) await sleep(Math.max(0, scopeChangedAt + MAX_BATCH_AGE_MS - performance.now()));
}

/** Counts the destination's pending and dead deliveries that would be skipped if its scope were `scope`. */
export async function countOutOfScopeDeliveries(
  db: Transaction,
  destinationId: string,
  scope: ShopScope,
): Promise<{ pending: number; dead: number }> {
  if (scope === null) return { pending: 0, dead: 0 };
  const [counts] = await db.$queryRaw<[{ pending: number; dead: number }]>`
    SELECT count(*) FILTER (WHERE status = 'pending')::int AS pending, count(*) FILTER (WHERE status = 'dead')::int AS dead
    FROM deliveries WHERE status IN ('pending', 'dead') AND destination_id = ${destinationId} AND shop_id IS NOT NULL
      AND shop_id NOT IN (SELECT id FROM shops WHERE domain = ANY(${toSqlArray(scope)}::text[]))`;
  return counts;
}
