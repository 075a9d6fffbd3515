// Deliveries are also deleted by cascade, with their event, shop or destination.
import type { Prisma, Transaction } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';

/** Deletes up to `limit` deliveries, archives their outcomes so that the events keep them, and returns their count. */
export async function deleteDeliveryBatch(
  tx: SqlTransaction,
  destinationId: string,
  limit: number,
): Promise<number> {
  // SKIP LOCKED omits an event that is being purged.
  const [{ count }] = await tx.$queryRaw<[{ count: number }]>`
    WITH deleted AS (
      DELETE FROM deliveries WHERE id = ANY(ARRAY(
        SELECT id FROM deliveries WHERE status IN ('pending', 'delivered', 'skipped', 'dead') AND destination_id = ${destinationId}
        ORDER BY status, event_seq LIMIT ${limit}))
      RETURNING event_seq, shop_id, status
    ), archived AS (
      INSERT INTO archived_outcomes (event_seq, is_delivered)
      SELECT event_seq, status = 'delivered' FROM deleted,
        LATERAL (SELECT FROM events WHERE seq = event_seq FOR KEY SHARE SKIP LOCKED) locked
      WHERE status <> 'skipped' AND shop_id IS NOT NULL ORDER BY event_seq
      ON CONFLICT (event_seq) DO UPDATE SET is_delivered = true WHERE excluded.is_delivered
    )
    SELECT count(*)::int FROM deleted`;
  return count;
}

/**
 * Deletes the destination's pending deliveries. Those with logged attempts are marked `dead` instead, which preserves
 * their log. Requires the outbox lock.
 */
export async function discardPendingDeliveries(
  tx: Transaction,
  destinationId: string,
  now: Date,
): Promise<void> {
  const pendingFilter = { destinationId, status: 'pending' } as const;
  await tx.delivery.deleteMany({ where: { ...pendingFilter, firstAttemptAt: null, log: { none: {} } } });
  await tx.delivery.updateMany({
    where: pendingFilter,
    data: { status: 'dead', dueAt: null, finishedAt: now },
  });
}

/** Deletes the pending and dead deliveries of the events that the `eventSeqs` query selects. */
export async function deleteUndeliveredOfEvents(tx: SqlTransaction, eventSeqs: Prisma.Sql): Promise<void> {
  await tx.$executeRaw`DELETE FROM deliveries WHERE event_seq IN (${eventSeqs}) AND status IN ('pending', 'dead')`;
}
