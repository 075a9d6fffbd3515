// Pending deliveries retain their events, so without expiry a stopped destination would retain buyer data
// indefinitely.
import { withOutboxLock } from '../delivery/outbox.ts';
import { expireDeliveries } from '../delivery/repository/update.ts';
import { Prisma } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { formatUtcTime, enqueueDestinationWarning, getWarningLeadMs } from './purge-warnings.ts';
import { subtractUnpausedTime } from '../platform/pause.ts';

const BATCH_SIZE = 5000;
/** Longer than any suspension caused by a daily quota. */
const MAX_SUSPENSION_MS = 2 * DAY;
const EXPIRY_REASON = 'the destination was disabled or suspended beyond the retention period';

/**
 * Builds a query for the destination's first `limit` pending deliveries, filtered to events created before
 * `before`.
 */
const buildOldestPendingQuery = (
  destinationId: Prisma.Sql | string,
  before: Date,
  limit: number,
): Prisma.Sql => Prisma.sql`
  SELECT id FROM (
    SELECT id, event_seq FROM deliveries WHERE status = 'pending' AND destination_id = ${destinationId}
    ORDER BY event_seq LIMIT ${limit}
  ) first WHERE (SELECT created_at FROM events WHERE seq = event_seq) < ${before}`;

function scheduleExpiry(platform: Platform, id: string, waitingExpiresAt: Date): Promise<void> {
  const days = platform.config.retentionDays;
  return platform.db.$transaction(async (tx) => {
    await tx.destination.updateMany({ where: { id }, data: { waitingExpiresAt } });
    await enqueueDestinationWarning(platform, tx, id, {
      dedupeKey: `waiting:${id}:${waitingExpiresAt.getTime()}`,
      title: 'Waiting deliveries will expire',
      lines: [
        `It is disabled or suspended. From ${formatUtcTime(waitingExpiresAt)}, its deliveries are marked dead once they are ${days === 1 ? 'a day' : `${days} days`} old, and are purged after the same period again.`,
        'What to do: enable, fix or delete the destination.',
      ],
    });
  });
}

/**
 * Warns about stopped destinations, then marks their pending deliveries past retention as dead at the notified
 * time.
 */
export async function* expireWaitingDeliveries(platform: Platform): AsyncGenerator<void> {
  const { db, clock, config } = platform;
  const now = clock.now();
  const retentionCutoff = await subtractUnpausedTime(db, now, config.retentionDays * DAY);
  const warningLeadMs = getWarningLeadMs(config.retentionDays);
  const isStopped = Prisma.sql`(disabled OR held_since < ${await subtractUnpausedTime(db, now, MAX_SUSPENSION_MS)})`;
  const stopped = await db.$queryRaw<{ id: string; waitingExpiresAt: Date | null }[]>`
    SELECT id, give_up_at AS "waitingExpiresAt" FROM destinations d
    WHERE ${isStopped} AND EXISTS (${buildOldestPendingQuery(Prisma.sql`d.id`, addMilliseconds(retentionCutoff, warningLeadMs), 1)})`;
  await db.$executeRaw`
    UPDATE destinations SET give_up_at = NULL
    WHERE give_up_at IS NOT NULL AND id <> ALL(${stopped.map(({ id }) => id)}::text[])`;

  for (const { id, waitingExpiresAt } of stopped) {
    if (!waitingExpiresAt) await scheduleExpiry(platform, id, addMilliseconds(now, warningLeadMs));
    const overdue = Prisma.sql`${buildOldestPendingQuery(id, retentionCutoff, BATCH_SIZE)}
      AND EXISTS (SELECT FROM destinations WHERE id = ${id} AND ${isStopped} AND give_up_at <= ${now})`;
    while (
      (await withOutboxLock(db, id, (tx) => expireDeliveries(tx, overdue, EXPIRY_REASON, now))) === BATCH_SIZE
    )
      yield;
    yield;
  }
}
