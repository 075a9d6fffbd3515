import { type Database, Prisma } from '../../platform/database/prisma.ts';
import { maxDate, MINUTE, SECOND, addMilliseconds } from '../../platform/time.ts';

export const MAX_GROUP_SIZE = 1000;
/** Delay that lets concurrent alerts be batched with the first one. */
const BATCH_DELAY_MS = SECOND;
/** After this many alerts of a topic within `BURST_WINDOW_MS`, the interval between its messages increases. */
const BURST_THRESHOLD = 5;
const BURST_WINDOW_MS = 30 * MINUTE;
const BURST_INTERVALS_MS = [10 * SECOND, 20 * SECOND, MINUTE, 2 * MINUTE];
const MAX_BURST_INTERVAL_MS = 5 * MINUTE;

/**
 * Returns a condition over `alerts`: pending and first in its thread, so that a recovery is never sent before its
 * incident.
 */
export const buildNextInThreadCondition = (channelId: string): Prisma.Sql => Prisma.sql`alerts.id IN (
  SELECT min(id) FROM alerts WHERE channel_id = ${channelId} AND finished_at IS NULL GROUP BY thread)`;

interface Backlog {
  topic: string;
  waiting: number;
  oldest: Date;
  sentAlerts: number;
  sentMessages: number;
  lastSent: Date | null;
}

function computeDueTime({ waiting, oldest, sentAlerts, sentMessages, lastSent }: Backlog): Date {
  const batchDueAt = addMilliseconds(oldest, BATCH_DELAY_MS);
  if (!lastSent || sentAlerts < BURST_THRESHOLD || waiting >= MAX_GROUP_SIZE) return batchDueAt;
  return maxDate(
    batchDueAt,
    addMilliseconds(lastSent, BURST_INTERVALS_MS[sentMessages - 1] ?? MAX_BURST_INTERVAL_MS),
  );
}

/** Returns the channel's next topic and its due time. A topic in burst backoff does not block other topics. */
export async function findNextTopic(
  db: Database,
  channelId: string,
  now: Date,
): Promise<{ topic: string; dueAt: Date } | undefined> {
  const backlogs = await db.$queryRaw<Backlog[]>`
    SELECT * FROM (
      SELECT topic, count(*)::int AS waiting, min(created_at) AS oldest, min(id) AS first
      FROM alerts WHERE ${buildNextInThreadCondition(channelId)} GROUP BY topic
    ) backlog, LATERAL (
      SELECT count(*)::int AS "sentAlerts", count(DISTINCT message_id)::int AS "sentMessages",
        max(finished_at) AS "lastSent"
      FROM alerts WHERE channel_id = ${channelId} AND topic = backlog.topic
        AND finished_at > ${addMilliseconds(now, -BURST_WINDOW_MS)} AND incident_id IS NOT NULL
    ) recent
    ORDER BY topic = 'notice', first`;
  const topics = backlogs.map((backlog) => ({ topic: backlog.topic, dueAt: computeDueTime(backlog) }));
  return (
    topics.find(({ dueAt }) => dueAt <= now) ??
    topics.toSorted((a, b) => a.dueAt.getTime() - b.dueAt.getTime())[0]
  );
}
