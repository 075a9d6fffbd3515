import { z } from 'zod';
import { addDays, toLocalDate, getStartOfDay } from '../schedule/local-days.ts';
import { InputError } from '../platform/errors.ts';
import type { TimeRange } from '../shopify/reader.ts';

const MAX_RANGE_DAYS = 92;

const day = z.iso
  .date('expected an ISO date such as 2027-01-04')
  .refine((text) => text >= '2000' && text < '3000', 'expected a year from 2000 to 2999');

export const dayRange = z.strictObject({
  from: day.optional().describe("The first day, in the shop's time zone. Defaults to `to`"),
  to: day.optional().describe('The last day. Defaults to `from`, or to today if both are omitted'),
});

export type DayRange = z.infer<typeof dayRange>;

export function resolveDayRange(
  range: DayRange,
  zone: string,
  now: Date,
  maxDays = MAX_RANGE_DAYS,
): { days: Required<DayRange>; span: TimeRange } {
  const today = toLocalDate(now, zone);
  const from = range.from ?? range.to ?? today;
  const to = range.to ?? from;
  if (to < from) throw new InputError(`to: must not be before from (${from}), received ${to}`);
  if (from > today)
    throw new InputError(`from: must not be in the future (today is ${today}), received ${from}`);
  if (to >= addDays(from, maxDays))
    throw new InputError(`to: the range must not exceed ${maxDays} days, received ${from} to ${to}`);
  return {
    days: { from, to },
    span: { from: getStartOfDay(from, zone), to: getStartOfDay(addDays(to, 1), zone) },
  };
}
