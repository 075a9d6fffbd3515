import type { Shop } from '../platform/database/prisma.ts';
import { HOUR, maxDate, addMilliseconds } from '../platform/time.ts';
import { parseSchedule } from '../schedule/parse-schedule.ts';
import { getNextDueTime, computeStaggerOffsetMs } from '../schedule/stagger.ts';
import { type ActivePeriod, isActive } from './activity.ts';

export type ShopSchedule = ActivePeriod & Pick<Shop, 'domain' | 'schedule' | 'timezone'>;

const getTimeIfActive = (shop: ActivePeriod, time: Date): Date | null => (isActive(shop, time) ? time : null);

/** Returns the earliest time at or after `now` at which `shop` may be polled, or null. */
const getEarliestPollTime = (shop: ActivePeriod, now: Date): Date | null =>
  getTimeIfActive(shop, maxDate(now, shop.startsAt ?? now));

export function getNextPollTime(shop: ShopSchedule, after: Date): Date | null {
  if (shop.startsAt && shop.startsAt > after) return getEarliestPollTime(shop, after);
  return getTimeIfActive(
    shop,
    getNextDueTime(parseSchedule(shop.schedule), shop.timezone, shop.domain, after),
  );
}

/** Returns the first sweep time after `after`. Sweeps run hourly, at a per-shop offset. */
export function getNextSweepTime(shop: ShopSchedule, after: Date): Date | null {
  const offset = computeStaggerOffsetMs(`sweep ${shop.domain}`, HOUR);
  const start = maxDate(after, shop.startsAt ?? after).getTime();
  return getTimeIfActive(
    shop,
    addMilliseconds(new Date(Math.floor((start - offset) / HOUR) * HOUR), HOUR + offset),
  );
}

/** Returns due times with an immediate poll, for a `shop` that was just added, resumed or reconnected. */
export const getImmediateDueTimes = (
  shop: ShopSchedule,
  now: Date,
): Pick<Shop, 'nextRunAt' | 'nextSweepAt' | 'pendingSince'> => ({
  nextRunAt: getEarliestPollTime(shop, now),
  // The sweep is delayed by at least 30 minutes, because it would repeat the first poll's reads.
  nextSweepAt: getNextSweepTime(shop, addMilliseconds(now, HOUR / 2)),
  pendingSince: null,
});
