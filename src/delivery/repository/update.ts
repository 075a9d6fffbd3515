// State changes of queued deliveries. Each requires the outbox lock of their destination.
import { Prisma } from '../../platform/database/prisma.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import { buildShopMatchCondition } from '../routing.ts';

const { sql } = Prisma;

/** Stored in `skip_reason`, where the replay of unsent events matches it. */
export const OUT_OF_SCOPE_REASON = "the shop is not in the destination's scope";

/** SQL condition on `deliveries`. A delivery without a shop (a call's run or an erasure) contains no shop's records. */
const IS_OUT_OF_SCOPE = sql`deliveries.shop_id IS NOT NULL AND NOT EXISTS (
  SELECT FROM destinations d, shops s
  WHERE d.id = deliveries.destination_id AND s.id = deliveries.shop_id AND ${buildShopMatchCondition(sql`s.id`, sql`s.domain`)}
  OFFSET 0)`;

/**
 * Marks as skipped the pending or dead deliveries among `ids` whose shop is outside their destination's scope, and
 * returns their ids.
 */
export async function skipOutOfScopeDeliveries(
  tx: SqlTransaction,
  ids: string[],
  now: Date,
): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const rows = await tx.$queryRaw<{ id: string }[]>`
    WITH skipped AS (
      UPDATE deliveries SET status = 'skipped', skip_reason = ${OUT_OF_SCOPE_REASON}, finished_at = ${now},
        due_at = NULL, blocked_by = NULL
      WHERE id = ANY(${toSqlArray(ids)}::bigint[]) AND status::text IN ('pending', 'dead') AND ${IS_OUT_OF_SCOPE}
      RETURNING id
    ), unblocked AS (
      UPDATE deliveries SET blocked_by = NULL
      WHERE blocked_by = ANY(ARRAY(SELECT id FROM skipped)) AND id <> ALL(ARRAY(SELECT id FROM skipped))
    )
    SELECT id::text FROM skipped`;
  return new Set(rows.map(({ id }) => id));
}

/** Sets the due time of every delivery with a future retry to `now`. */
export async function rescheduleRetries(tx: SqlTransaction, destinationId: string, now: Date): Promise<void> {
  await tx.$executeRaw`
    UPDATE deliveries SET due_at = ${now} WHERE id = ANY(ARRAY(
      SELECT id FROM deliveries
      WHERE destination_id = ${destinationId} AND bulk IN (false, true) AND due_at > ${now} AND blocked_by IS NULL
      ORDER BY bulk, due_at))`;
}

/**
 * Marks the pending deliveries that the `ids` query selects as dead, unblocks their successors and returns the row
 * count.
 */
export function expireDeliveries(
  tx: SqlTransaction,
  ids: Prisma.Sql,
  reason: string,
  now: Date,
): Promise<number> {
  return tx.$executeRaw`
    WITH expired AS (
      UPDATE deliveries SET status = 'dead', due_at = NULL, blocked_by = NULL, finished_at = ${now}, last_error = ${reason}
      WHERE id = ANY(ARRAY(${ids})) RETURNING id
    ), freed AS (
      UPDATE deliveries SET blocked_by = NULL
      WHERE blocked_by = ANY(ARRAY(SELECT id FROM expired)) AND id <> ALL(ARRAY(SELECT id FROM expired))
    )
    SELECT FROM expired`;
}

export async function assignBatchIds(
  tx: SqlTransaction,
  members: { deliveryId: string; batchId: string }[],
): Promise<void> {
  const batchIds = Object.fromEntries(members.map(({ deliveryId, batchId }) => [deliveryId, batchId]));
  await tx.$executeRaw`
    UPDATE deliveries SET batch_id = ${JSON.stringify(batchIds)}::jsonb ->> id::text
    WHERE id = ANY(${toSqlArray(Object.keys(batchIds))}::bigint[])`;
}
