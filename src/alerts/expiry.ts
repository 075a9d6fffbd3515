import type { Platform } from '../platform/platform.ts';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { subtractUnpausedTime } from '../platform/pause.ts';

const PENDING_ALERT_TTL_MS = 3 * DAY;
/** Also the lifetime of a notice's `dedupeKey`, so it is independent of `config.retentionDays`. */
const ALERT_RETENTION_MS = 30 * DAY;

/**
 * Drops pending alerts older than `PENDING_ALERT_TTL_MS`, and deletes finished alerts and resolved incidents past
 * retention.
 */
export async function expireAlerts({
  db,
  clock,
  config,
  log,
}: Pick<Platform, 'db' | 'clock' | 'config' | 'log'>): Promise<void> {
  const now = clock.now();
  const { count } = await db.alert.updateMany({
    where: { finishedAt: null, createdAt: { lt: await subtractUnpausedTime(db, now, PENDING_ALERT_TTL_MS) } },
    data: { finishedAt: now, dropped: true },
  });
  if (count > 0) log.warn({ count }, 'dropped alerts that were pending for more than 3 days');
  await db.alert.deleteMany({ where: { finishedAt: { lt: addMilliseconds(now, -ALERT_RETENTION_MS) } } });
  await db.incident.deleteMany({
    where: {
      resolvedAt: { lt: addMilliseconds(now, -config.retentionDays * DAY) },
      alerts: { none: { finishedAt: null } },
    },
  });
}
