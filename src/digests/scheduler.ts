import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE } from '../platform/time.ts';
import { buildIncludesShopCondition } from '../shops/scope.ts';
import { getDigestDueTime, getFirstDigestDay } from './due-times.ts';

type Services = Pick<Platform, 'db' | 'queue' | 'clock'>;

/** The name of the worker whose keys are shop ids. */
export const DIGEST = 'digest';

const SCHEDULING_BATCH_SIZE = 500;

/** Every time zone's UTC offset is a multiple of this. */
const ZONE_STEP_MS = 15 * MINUTE;

/** Builds a join of each enabled digest `g`, each of its shops `s` and, once scheduled, its pending day `o`. */
export const buildDigestShopsJoin = ({ withAllShops = true } = {}): Prisma.Sql => Prisma.sql`(
    SELECT id AS digest_id, shop_id FROM digests WHERE NOT disabled AND shop_id IS NOT NULL
    UNION ALL SELECT g.id, s.id FROM digests g, shops s WHERE NOT g.disabled AND g.shop_id IS NULL AND ${withAllShops}
  ) c JOIN digests g ON g.id = c.digest_id JOIN shops s ON s.id = c.shop_id
  LEFT JOIN digest_days o ON (o.digest_id, o.shop_id) = (c.digest_id, c.shop_id)`;

/** SQL condition: digest `g` is sent as an event, or its channel covers shop `s`. */
export const CHANNEL_COVERS_SHOP = Prisma.sql`(g.channel_id IS NULL OR EXISTS (
  SELECT FROM alert_channels channel
  WHERE channel.id = g.channel_id AND ${buildIncludesShopCondition('alertChannel', 'channel', Prisma.sql`s.domain`)}))`;

export interface DueDigest {
  digestId: string;
  shopId: number;
  domain: string;
  day: string;
}

interface UnscheduledDigestDay {
  digest: string;
  shop: number;
  time: string;
  timezone: string;
  day: string | null;
  since: Date;
}

/**
 * Sets the due time for shops that are new to a digest, or whose time zone or digest time changed. Returns the row
 * count.
 */
async function scheduleNextBatch(tx: Transaction, withAllShops: boolean): Promise<number> {
  // WHERE repeats the conditions on `g` from `buildDigestShopsJoin`, because only WHERE is re-evaluated for a row
  // that changed before it was locked.
  const unscheduled = await tx.$queryRaw<UnscheduledDigestDay[]>`
    SELECT g.id AS digest, s.id AS shop, g.time, s.timezone, o.day, greatest(g.active_since, s.created_at) AS since
    FROM ${buildDigestShopsJoin({ withAllShops })}
    WHERE NOT g.disabled AND (g.shop_id IS NULL OR g.shop_id = s.id)
      AND (o.day IS NULL OR (NOT o.queued AND (o.time, o.timezone) <> (g.time, s.timezone)))
    ORDER BY g.id, s.id LIMIT ${SCHEDULING_BATCH_SIZE} FOR NO KEY UPDATE OF g SKIP LOCKED FOR KEY SHARE OF s SKIP LOCKED`;
  if (unscheduled.length === 0) return 0;
  const scheduled = unscheduled.map((row) => {
    const day = row.day ?? getFirstDigestDay(row.since, row.time, row.timezone);
    return { ...row, day, due: getDigestDueTime(day, row.time, row.timezone) };
  });
  await tx.$executeRaw`
    INSERT INTO digest_days (digest_id, shop_id, day, time, timezone, due_at)
    SELECT * FROM json_to_recordset(${JSON.stringify(scheduled)}::json)
      AS planned (digest text, shop int, day text, time text, timezone text, due timestamptz)
    ON CONFLICT (digest_id, shop_id) DO UPDATE SET time = excluded.time, timezone = excluded.timezone, due_at = excluded.due_at
    WHERE digest_days.day = excluded.day`;
  return unscheduled.length;
}

/** Enqueues every due digest for the worker, which aggregates it. Safe to call from concurrent processes. */
export async function queueDueDigests(
  { db, queue, clock }: Services,
  { now = clock.now(), plansAllShops = true } = {},
): Promise<DueDigest[]> {
  let scheduled;
  do scheduled = await db.$transaction((tx) => scheduleNextBatch(tx, plansAllShops));
  while (scheduled === SCHEDULING_BATCH_SIZE);

  return db.$transaction(async (tx) => {
    const due = await tx.$queryRaw<DueDigest[]>`
      UPDATE digest_days SET queued = true WHERE (digest_id, shop_id) IN (
        SELECT digest_id, shop_id FROM digest_days WHERE due_at <= ${now} AND NOT queued FOR NO KEY UPDATE SKIP LOCKED)
      RETURNING digest_id AS "digestId", shop_id AS "shopId", day, (SELECT domain FROM shops WHERE id = shop_id)`;
    await queue.enqueue(DIGEST, [...new Set(due.map(({ shopId }) => String(shopId)))], tx);
    return due;
  });
}

/**
 * Returns a wrapper of `queueDueDigests` for frequent calls. Scheduling an all-shops digest reads every shop, so it
 * runs only when the digest changes or its time of day is reached in some time zone.
 */
export function createDigestScheduler(services: Services): () => Promise<void> {
  let lastScheduledState = '';
  return async () => {
    const now = services.clock.now();
    const digests = await services.db.digest.findMany({
      where: { shopId: null, disabled: false },
      orderBy: { seq: 'asc' },
    });
    const state = digests
      .map(({ id, time, activeSince }) => {
        const step = Math.floor((now.getTime() - Number(time.slice(-2)) * MINUTE) / ZONE_STEP_MS);
        return `${id} ${time} ${activeSince.getTime()} ${step}`;
      })
      .join();
    await queueDueDigests(services, { now, plansAllShops: state !== lastScheduledState });
    lastScheduledState = state;
  };
}
