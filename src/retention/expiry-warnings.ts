import { type Notice, queueNotice } from '../alerts/notices.ts';
import { recordAudit, type AuditEvent } from '../platform/audit.ts';
import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { IS_INSTALLED } from '../shops/activity.ts';
import { formatUtcTime } from './purge-warnings.ts';

const BATCH_SIZE = 100;

interface Expiry {
  subject: string;
  /** The API key name or the shop domain. */
  name: string;
  shopId: number | null;
  endsAt: Date;
  daysLeft: number;
}

const EXPIRIES_QUERY = Prisma.sql`
  SELECT id AS subject, name, NULL::int AS shop_id, expires_at AS ends_at FROM api_keys WHERE revoked_at IS NULL
  UNION ALL
  SELECT 'shop:' || id, domain, id, ends_at FROM shops WHERE ends_at IS NOT NULL AND ${IS_INSTALLED}`;

/**
 * Records and returns the expiries that have crossed a new threshold (3, 1 or 0 days). Missed thresholds are
 * skipped.
 */
const claimExpiries = (tx: Transaction, now: Date): Promise<Expiry[]> => tx.$queryRaw`
  WITH near AS (
    SELECT *, CASE WHEN ends_at <= ${now} THEN 0 WHEN ends_at <= ${addMilliseconds(now, DAY)} THEN 1 ELSE 3 END AS days_left
    FROM (${EXPIRIES_QUERY}) ends WHERE ends_at <= ${addMilliseconds(now, 3 * DAY)}
  ), changed AS (
    SELECT near.* FROM near LEFT JOIN end_notices notified USING (subject, ends_at)
    WHERE notified.days_left IS NULL OR notified.days_left > near.days_left
    ORDER BY subject LIMIT ${BATCH_SIZE}
  ), claimed AS (
    INSERT INTO end_notices AS notified (subject, ends_at, days_left) SELECT subject, ends_at, days_left FROM changed
    ON CONFLICT (subject) DO UPDATE SET ends_at = excluded.ends_at, days_left = excluded.days_left
      WHERE notified.ends_at <> excluded.ends_at OR notified.days_left > excluded.days_left
    RETURNING subject
  )
  SELECT subject, name, shop_id AS "shopId", ends_at AS "endsAt", days_left AS "daysLeft"
  FROM changed JOIN claimed USING (subject)`;

function buildExpiryWarning(
  { config, clock }: Platform,
  { subject, name, shopId, endsAt, daysLeft }: Expiry,
): Notice {
  // `end_notices` deduplicates. The timestamp keeps the key unique if `endsAt` is changed and then restored.
  const dedupeKey = `end:${subject}:${daysLeft}:${clock.now().getTime()}`;
  const within = daysLeft === 1 ? 'within a day' : `within ${daysLeft} days`;
  const time = formatUtcTime(endsAt);
  return shopId === null
    ? {
        dedupeKey,
        title: `The API key "${name}" expires ${within}`,
        lines: [`It stops working at ${time}.`, 'Make a new key for whatever uses this one.'],
        link: `${config.publicUrl}/api-keys`,
      }
    : {
        dedupeKey,
        title: `Polling of ${name} ends ${within}`,
        lines: [`Its end time is ${time}.`, 'Clear or move the end time to go on.'],
        link: `${config.publicUrl}/shops/${name}`,
        shop: { id: shopId, domain: name },
      };
}

const buildExpiryAuditEvent = ({ subject, name, shopId }: Expiry): AuditEvent =>
  shopId === null
    ? { actor: 'tidemark', action: 'api_key.expired', target: subject }
    : { actor: 'tidemark', action: 'shop.ended', shop: name };

/** Warns 3 days and 1 day before an API key or a shop expires, and audits the expiry. Yields after each batch. */
export async function* sendExpiryWarnings(platform: Platform): AsyncGenerator<void> {
  const { db, clock } = platform;
  await db.$executeRaw`
    DELETE FROM end_notices notified
    WHERE NOT EXISTS (SELECT FROM (${EXPIRIES_QUERY}) ends WHERE ends.subject = notified.subject AND ends.ends_at = notified.ends_at)`;
  const processBatch = async (tx: Transaction): Promise<boolean> => {
    const expiries = await claimExpiries(tx, clock.now());
    for (const expiry of expiries) {
      if (expiry.daysLeft === 0) await recordAudit(tx, clock, buildExpiryAuditEvent(expiry));
      else await queueNotice(platform, tx, buildExpiryWarning(platform, expiry));
    }
    return expiries.length === BATCH_SIZE;
  };
  while (await db.$transaction(processBatch)) yield;
}
