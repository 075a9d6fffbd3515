import type { Database } from '../platform/database/prisma.ts';
import { getDigestDueTime, getFirstDigestDay } from './due-times.ts';
import { buildDigestShopsJoin, CHANNEL_COVERS_SHOP } from './scheduler.ts';

/**
 * Minimums over a digest's shops in one time zone: `dueAt` for those scheduled, `day` for those to reschedule,
 * `since` for those unscheduled.
 */
interface ZoneSchedule {
  id: string;
  time: string;
  timezone: string;
  dueAt: Date | null;
  day: string | null;
  since: Date | null;
}

function listDueTimes({ time, timezone, dueAt, day, since }: ZoneSchedule): Date[] {
  const days = [day, since && getFirstDigestDay(since, time, timezone)];
  return [
    dueAt,
    ...days.map((pendingDay) => (pendingDay ? getDigestDueTime(pendingDay, time, timezone) : null)),
  ].filter((due) => due !== null);
}

/**
 * Returns the earliest next due time of each digest in `ids`, even if the scheduler has not processed the latest
 * change.
 */
export async function getNextRunTimes(db: Database, ids: string[]): Promise<Map<string, Date>> {
  const zones = await db.$queryRaw<ZoneSchedule[]>`
    SELECT g.id, g.time, s.timezone,
      min(o.due_at) FILTER (WHERE (o.time, o.timezone) = (g.time, s.timezone)) AS "dueAt",
      min(o.day) FILTER (WHERE (o.time, o.timezone) <> (g.time, s.timezone)) AS day,
      min(greatest(g.active_since, s.created_at)) FILTER (WHERE o.day IS NULL) AS since
    FROM ${buildDigestShopsJoin()} WHERE g.id = ANY(${ids}) AND ${CHANNEL_COVERS_SHOP}
    GROUP BY g.id, g.time, s.timezone`;
  const next = new Map<string, Date>();
  for (const zone of zones)
    for (const due of listDueTimes(zone)) if (due <= (next.get(zone.id) ?? due)) next.set(zone.id, due);
  return next;
}
