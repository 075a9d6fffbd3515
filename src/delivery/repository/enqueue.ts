// Deliveries for one given destination. `publish.ts` routes a shop's new events to all that match.
import type { Ciphertext } from '../../platform/crypto/keyring.ts';
import type { Prisma } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import type { Platform } from '../../platform/platform.ts';
import { withOutboxLock } from '../outbox.ts';
import { DRAIN, ORDERING_KEY } from '../routing.ts';
import { skipOutOfScopeDeliveries } from './update.ts';

/** Stores an event without a shop and its only delivery. Returns the delivery id, or null if the event id exists. */
export async function enqueueDirectEvent(
  queue: Platform['queue'],
  tx: SqlTransaction,
  destinationId: string,
  { id, type, payload, createdAt }: { id: string; type: string; payload: Ciphertext; createdAt: Date },
): Promise<bigint | null> {
  const [delivery] = await tx.$queryRaw<{ id: bigint }[]>`
    WITH event AS (
      INSERT INTO events (id, type, sealed_data, lookup_keys, created_at)
      VALUES (${id}, ${type}, ${payload}, '{}', ${createdAt})
      ON CONFLICT (id) DO NOTHING RETURNING seq
    )
    INSERT INTO deliveries (destination_id, event_seq, due_at)
    SELECT ${destinationId}, seq, ${createdAt} FROM event RETURNING id`;
  await queue.enqueue(DRAIN, [destinationId], tx);
  return delivery?.id ?? null;
}

/**
 * Queues for destination `targetId` the shop's events that are pending or dead at `sourceId`. `condition` refers to
 * the event `e` and the target `d`.
 */
export async function copyUndeliveredEvents(
  { clock, queue }: Pick<Platform, 'clock' | 'queue'>,
  tx: SqlTransaction,
  {
    shopId,
    sourceId,
    targetId,
    condition,
  }: { shopId: number; sourceId: string; targetId: string; condition: Prisma.Sql },
): Promise<void> {
  await tx.$executeRaw`
    INSERT INTO deliveries (destination_id, event_seq, shop_id, chain, bulk, due_at)
    SELECT d.id, e.seq, e.shop_id, ${ORDERING_KEY}, waiting.bulk, ${clock.now()}
    FROM destinations d, deliveries waiting, LATERAL (SELECT * FROM events WHERE seq = waiting.event_seq FOR KEY SHARE) e
    WHERE d.id = ${targetId} AND waiting.destination_id = ${sourceId} AND waiting.status IN ('pending', 'dead')
      AND waiting.shop_id = ${shopId} AND e.sealed_data IS NOT NULL AND ${condition}
    ORDER BY e.seq ON CONFLICT DO NOTHING`;
  await queue.enqueue(DRAIN, [targetId], tx);
}

/**
 * Queues the events whose `seq` is in `candidates` and that match `condition`, unless they are erased or already
 * pending. A finished delivery keeps its row and attempt log, and restarts the retry schedule. One outside
 * the destination's scope is skipped.
 */
export function requeueEvents(
  { db, clock, queue }: Pick<Platform, 'db' | 'clock' | 'queue'>,
  destinationId: string,
  { candidates, condition, bulk }: { candidates: Prisma.Sql; condition: Prisma.Sql; bulk: boolean },
): Promise<{ queued: number; skipped: number; last: bigint | null }> {
  return withOutboxLock(db, destinationId, async (tx) => {
    const [{ ids, last }] = await tx.$queryRaw<[{ ids: string[]; last: bigint | null }]>`
      WITH candidate (seq) AS MATERIALIZED (${candidates}), queued AS (
        INSERT INTO deliveries (destination_id, event_seq, shop_id, chain, bulk, replayed, due_at)
        SELECT d.id, e.seq, e.shop_id, ${ORDERING_KEY}, ${bulk}, true, ${clock.now()}
        FROM destinations d, candidate c, LATERAL (SELECT * FROM events WHERE seq = c.seq FOR KEY SHARE) e
        WHERE d.id = ${destinationId} AND e.sealed_data IS NOT NULL AND ${condition}
        ON CONFLICT (event_seq, destination_id) DO UPDATE
          SET status = 'pending', bulk = excluded.bulk, due_at = excluded.due_at, finished_at = NULL,
            replayed = true, first_failed_at = NULL, skip_reason = NULL, attempts = 0, batch_id = NULL, blocked_by = NULL,
            redriven = deliveries.status = 'dead' AND (deliveries.redriven OR NOT deliveries.replayed),
            former_batch_ids = nullif(array_remove(deliveries.former_batch_ids || deliveries.batch_id, NULL), '{}')
          WHERE deliveries.status <> 'pending'
        RETURNING id
      )
      SELECT ARRAY(SELECT id::text FROM queued) AS ids, (SELECT max(seq) FROM candidate) AS last`;
    const { size: skipped } = await skipOutOfScopeDeliveries(tx, ids, clock.now());
    if (ids.length > skipped) await queue.enqueue(DRAIN, [destinationId], tx);
    return { queued: ids.length - skipped, skipped, last };
  });
}
