import type { Call, Transaction } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import { maxDate, addMilliseconds } from '../platform/time.ts';
import { parseSchedule } from '../schedule/parse-schedule.ts';
import { getNextOccurrence } from '../schedule/occurrences.ts';
import { assertActivePeriod } from '../shops/settings.ts';
import { requireReferencedShop } from '../shops/find-shop.ts';
import type { CallChanges } from './settings.ts';

export type Timing = Pick<Call, 'schedule' | 'runAt' | 'shopId' | 'timezone' | 'startsAt' | 'endsAt'>;
type TimingChanges = Pick<CallChanges, 'schedule' | 'runAt' | 'shop' | 'timezone' | 'startsAt' | 'endsAt'>;

export const DEFAULT_TIMING: Timing = {
  schedule: null,
  runAt: null,
  shopId: null,
  timezone: 'UTC',
  startsAt: null,
  endsAt: null,
};

/** Returns the first due time strictly after `after` within [`startsAt`, `endsAt`), or null. */
export function getNextCallTime(
  { schedule, runAt, timezone, startsAt, endsAt }: Timing,
  after: Date,
): Date | null {
  const from = startsAt ? maxDate(after, addMilliseconds(startsAt, -1)) : after;
  const next = schedule === null ? runAt : getNextOccurrence(parseSchedule(schedule), timezone, from);
  return next && next > from && !(endsAt && next >= endsAt) ? next : null;
}

async function resolveTimeZone(
  tx: Transaction,
  before: Timing,
  { shop, timezone }: TimingChanges,
): Promise<Pick<Timing, 'shopId' | 'timezone'>> {
  if (shop && timezone) throw new InputError('shop, timezone: expected at most one, received both');
  if (timezone) return { shopId: null, timezone };
  if (shop) {
    const referencedShop = await requireReferencedShop(tx, shop);
    return { shopId: referencedShop.id, timezone: referencedShop.timezone };
  }
  const shopId = shop === null ? null : before.shopId;
  return {
    shopId,
    timezone: timezone === null && shopId === null ? DEFAULT_TIMING.timezone : before.timezone,
  };
}

/** Returns `before` with `changes` applied. Throws an `InputError` if the result is invalid. */
export async function applyTimingChanges(
  tx: Transaction,
  before: Timing,
  changes: TimingChanges,
  now: Date,
): Promise<Timing> {
  const {
    schedule = changes.runAt ? null : before.schedule,
    runAt = changes.schedule ? null : before.runAt,
    startsAt = before.startsAt,
    endsAt = before.endsAt,
  } = changes;
  if (!schedule === !runAt) throw new InputError('schedule, runAt: expected exactly one');
  const timing = { schedule, runAt, startsAt, endsAt, ...(await resolveTimeZone(tx, before, changes)) };
  assertActivePeriod(timing);
  if (runAt && runAt <= now && runAt.getTime() !== before.runAt?.getTime())
    throw new InputError(`runAt: must be in the future, received ${runAt.toISOString()}`);
  if (runAt && !getNextCallTime(timing, addMilliseconds(runAt, -1)))
    throw new InputError(`runAt: must be between startsAt and endsAt, received ${runAt.toISOString()}`);
  return timing;
}
