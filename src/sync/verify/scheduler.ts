// Queues the daily verification of each active shop in each of its enabled CRM destinations.
import { buildShopMatchCondition } from '../../delivery/routing.ts';
import { Prisma, type Shop } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { addMilliseconds, floorToSecond, HOUR, maxDate, minDate } from '../../platform/time.ts';
import { addDays, getStartOfDay, toLocalDate } from '../../schedule/local-days.ts';
import { computeStaggerOffsetMs } from '../../schedule/stagger.ts';
import { buildActiveCondition, isActive } from '../../shops/activity.ts';
import { lockShop } from '../../shops/find-shop.ts';
import { queueVerification } from '../runs/request-run.ts';

const { sql } = Prisma;

type Services = Pick<Platform, 'db' | 'queue' | 'clock'>;

/** Runs are due from 02:00 to 06:00 local time, when polls have usually read the previous day. */
const DUE_OFFSET_MS = 2 * HOUR;
const STAGGER_SPAN_MS = 4 * HOUR;
/** The most days that one daily run covers after missed or failed runs. */
const MAX_DAY_COUNT = 14;
/** Bounds the duration of one call, because the same scheduler tick queues the polls. */
const MAX_RUNS_PER_CALL = 50;

interface VerificationKey {
  shopId: number;
  destinationId: string;
}

/** Returns the due time on the local day after `now`. */
function getNextDueTime(
  { domain, timezone }: Pick<Shop, 'domain' | 'timezone'>,
  destinationId: string,
  now: Date,
): Date {
  const nextDayStart = getStartOfDay(addDays(toLocalDate(now, timezone), 1), timezone);
  const staggerMs = computeStaggerOffsetMs(`${domain} ${destinationId}`, STAGGER_SPAN_MS);
  return addMilliseconds(nextDayStart, DUE_OFFSET_MS + staggerMs);
}

/** Advances the due time of `key`, and queues a run if it had one. */
function queueDailyVerification(services: Services, key: VerificationKey, now: Date): Promise<void> {
  const { shopId, destinationId } = key;
  return services.db.$transaction(async (tx) => {
    // The shop's lock serializes concurrent schedulers.
    const shop = await lockShop(tx, shopId);
    await tx.$executeRaw`SELECT FROM destinations WHERE id = ${destinationId} FOR KEY SHARE`;
    const [destination] = await tx.$queryRaw<{ connectedAt: Date }[]>`
      SELECT greatest(d.created_at, d.account_changed_at) AS "connectedAt" FROM shops, destinations d
      WHERE shops.id = ${shopId} AND d.id = ${destinationId} AND ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)}`;
    if (!shop || !destination) return;
    const where = { shopId_destinationId: key };
    const state = await tx.verificationState.findUnique({ where });
    const dueAt = state?.nextDueAt;
    if (dueAt && dueAt > now) return;
    const nextDueAt = getNextDueTime(shop, destinationId, now);
    await tx.verificationState.upsert({ where, create: { ...key, nextDueAt }, update: { nextDueAt } });
    if (!dueAt) return;

    const getStartOfDayBefore = (time: Date, dayCount: number): Date =>
      getStartOfDay(addDays(toLocalDate(time, shop.timezone), -dayCount), shop.timezone);
    const to = getStartOfDayBefore(now, 0);
    // `dueAt` is days ago if Tidemark was stopped, the shop paused or the destination disabled.
    const from = [
      minDate(getStartOfDayBefore(dueAt, 1), state.unverifiedFrom ?? now),
      getStartOfDayBefore(now, MAX_DAY_COUNT),
      // Orders from before the account was connected reach it only by a replay or a backfill.
      floorToSecond(destination.connectedAt),
    ].reduce(maxDate);
    await tx.verificationState.update({ where, data: { unverifiedFrom: from } });
    if (from < to && isActive(shop, now))
      await queueVerification(services, tx, shop, { destination: destinationId, from, to }, 'schedule');
  });
}

/**
 * Queues up to `MAX_RUNS_PER_CALL` due verifications, and returns true if more may be due. Safe to call from
 * concurrent processes.
 */
export async function queueDueVerifications(services: Services): Promise<boolean> {
  const now = services.clock.now();
  const keys = await services.db.$queryRaw<VerificationKey[]>`
    SELECT shops.id AS "shopId", d.id AS "destinationId"
    FROM (
      SELECT shops.id AS shop_id, destinations.id AS destination_id FROM destinations, shops
      WHERE is_crm AND all_shops AND coalesce(owner_shop_id, shops.id) = shops.id
      UNION SELECT shops.id, destination_id FROM destination_shops JOIN shops USING (domain)
    ) pairs
      JOIN shops ON shops.id = shop_id JOIN destinations d ON d.id = destination_id
      LEFT JOIN verification_states USING (shop_id, destination_id)
    WHERE d.is_crm AND NOT d.disabled AND ${buildActiveCondition(now)}
      AND coalesce(d.owner_shop_id, shops.id) = shops.id AND coalesce(next_due_at <= ${now}, true)
    ORDER BY next_due_at LIMIT ${MAX_RUNS_PER_CALL}`;
  for (const key of keys) await queueDailyVerification(services, key, now);
  return keys.length === MAX_RUNS_PER_CALL;
}
