import { Prisma } from '../../platform/database/prisma.ts';
import type { SqlTransaction } from '../../platform/database/sql.ts';
import { addMilliseconds } from '../../platform/time.ts';
import { expireDeliveries } from '../repository/update.ts';
import type { Health } from './health.ts';
import { getScheduleDurationMs } from './retry-schedule.ts';

const EXPIRY_BATCH_SIZE = 5000;
const EXPIRY_REASON = 'the destination was down for the entire retry schedule';

/**
 * Marks as dead the deliveries that were due for the total duration of `scheduleMs` while every probe failed. The
 * open circuit breaker blocked them; otherwise they would have exhausted their attempts. Returns true if any
 * expired, in which case more may remain.
 */
export async function expireBlockedDeliveries(
  tx: SqlTransaction,
  ready: Prisma.Sql,
  { downSince, probes, lastRequestAt }: Health,
  scheduleMs: number[],
  now: Date,
): Promise<boolean> {
  if (!downSince || !lastRequestAt || probes === 0) return false;
  // The cutoff is relative to the latest probe, because the destination's state after `lastRequestAt` is unknown.
  const cutoff = addMilliseconds(lastRequestAt, -getScheduleDurationMs(scheduleMs));
  if (downSince > cutoff) return false;
  const overdue = Prisma.sql`
    SELECT id FROM deliveries WHERE ${ready} AND bulk IN (false, true) AND due_at <= ${cutoff}
    ORDER BY bulk, due_at LIMIT ${EXPIRY_BATCH_SIZE}`;
  return (await expireDeliveries(tx, overdue, EXPIRY_REASON, now)) > 0;
}
