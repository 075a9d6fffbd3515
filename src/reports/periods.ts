import { z } from 'zod';
import { InputError } from '../platform/errors.ts';
import { addDays, toLocalDate } from '../schedule/local-days.ts';
import { type DayRange, dayRange, resolveDayRange } from './day-range.ts';

export const MAX_REPORT_DAYS = 1096;

const period = z.enum(['today', 'yesterday', 'last_7_days', 'last_30_days', 'this_month', 'last_month']);

export type Period = z.infer<typeof period>;

export const reportRange = z.strictObject({
  from: dayRange.shape.from,
  to: dayRange.shape.to.describe('The last day, inclusive. Defaults to `from`'),
  period: period.optional().describe('In place of `from` and `to`. Defaults to `last_30_days`'),
});

export type ReportRange = z.infer<typeof reportRange>;

const getFirstOfMonth = (day: string): string => `${day.slice(0, 7)}-01`;

const RANGE_BY_PERIOD: Record<Period, (today: string) => DayRange> = {
  today: (today) => ({ to: today }),
  yesterday: (today) => ({ to: addDays(today, -1) }),
  last_7_days: (today) => ({ from: addDays(today, -6), to: today }),
  last_30_days: (today) => ({ from: addDays(today, -29), to: today }),
  this_month: (today) => ({ from: getFirstOfMonth(today), to: today }),
  last_month(today) {
    const to = addDays(getFirstOfMonth(today), -1);
    return { from: getFirstOfMonth(to), to };
  },
};

/** Returns the first and the last day of `range` in `zone`. */
export function resolveReportRange(range: ReportRange, zone: string, now: Date): Required<DayRange> {
  const hasDays = range.from !== undefined || range.to !== undefined;
  if (hasDays && range.period)
    throw new InputError(`period: must not be combined with from or to, received ${range.period}`);
  const days = hasDays ? range : RANGE_BY_PERIOD[range.period ?? 'last_30_days'](toLocalDate(now, zone));
  return resolveDayRange(days, zone, now, MAX_REPORT_DAYS).days;
}
