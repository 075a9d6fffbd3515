import { type Database, Prisma } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, HOUR, addMilliseconds } from '../platform/time.ts';
import { purgeRuns } from '../sync/runs/repository/deletions.ts';
import { expireWaitingDeliveries } from './expire-waiting-deliveries.ts';
import { purgeEvents } from './purge-events.ts';
import { sendDeadDeliveryWarnings } from './purge-warnings.ts';
import { subtractUnpausedTime } from '../platform/pause.ts';

const BATCH_SIZE = 5000;
/** Longer than the maximum lifetime of a count incident. */
const COUNT_RETENTION_MS = 30 * DAY;
/** Longer than the period in which an order can recover a checkout, because orders may be read late. */
const BUYER_KEY_RETENTION_MS = 30 * DAY;
const AUDIT_RETENTION_MS = 365 * DAY;

async function* purgeRows(
  db: Database,
  table: string,
  timeColumn: string,
  before: Date,
): AsyncGenerator<void> {
  const [rows, isOld] = [Prisma.raw(table), Prisma.sql`${Prisma.raw(timeColumn)} < ${before}`];
  const batch = Prisma.sql`
    DELETE FROM ${rows} WHERE ctid = ANY(ARRAY(SELECT ctid FROM ${rows} WHERE ${isOld} LIMIT ${BATCH_SIZE})) AND ${isOld}`;
  while ((await db.$executeRaw(batch)) === BATCH_SIZE) yield;
}

/**
 * Deletes rows past their retention period, and yields after each batch. Incidents and alerts are purged
 * separately.
 */
export async function* purgeExpiredData(platform: Platform): AsyncGenerator<void> {
  const { db, clock, config } = platform;
  const now = clock.now();
  const retentionCutoff = await subtractUnpausedTime(db, now, config.retentionDays * DAY);
  const auditCutoff = addMilliseconds(now, -AUDIT_RETENTION_MS);
  for (const table of ['sessions', 'sign_in_links', 'sign_in_failures', 'webhook_receipts'])
    yield* purgeRows(db, table, 'expires_at', now);
  // Retained for an extra day to tolerate clock skew between processes.
  yield* purgeRows(db, 'spent_states', 'expires_at', addMilliseconds(now, -DAY));
  yield* purgeRows(db, 'invitations', 'expires_at', retentionCutoff);
  yield* expireWaitingDeliveries(platform);
  yield* sendDeadDeliveryWarnings(platform);
  yield* purgeEvents(db, retentionCutoff, now);
  yield* purgeRuns(db, retentionCutoff, BATCH_SIZE);
  yield* purgeRows(db, 'due_groups', 'finished_at', addMilliseconds(now, -HOUR));
  yield* purgeRows(db, 'shopify_counts', 'counted_at', addMilliseconds(now, -COUNT_RETENTION_MS));
  await db.$executeRaw`
    UPDATE abandonments SET buyer_keys = '{}'
    WHERE cardinality(buyer_keys) > 0 AND abandoned_at < ${addMilliseconds(now, -BUYER_KEY_RETENTION_MS)}`;
  yield* purgeRows(db, 'shop_imports', 'finished_at', retentionCutoff);
  yield* purgeRows(db, 'audit_entries', 'created_at', auditCutoff);
  yield* purgeRows(db, 'api_keys', 'least(revoked_at, expires_at)', auditCutoff);
}
