import type { CronPattern } from './cron-pattern.ts';

// A wall time is a local date and time, represented as epoch milliseconds with a UTC offset of 0.

export const DAY_MS = 86_400_000;

/** The least frequent day that a pattern can match, a fifth Monday in February, recurs within 40 years. */
const MAX_SEARCH_DAYS = 41 * 366;

/** Returns the first wall time after `after` that matches `pattern`, or Infinity if there is none. */
export function findNextWallTime(pattern: CronPattern, after: number): number {
  const from = (Math.floor(after / 1000) + 1) * 1000;
  const firstDay = Math.floor(from / DAY_MS);
  for (let days = 0; days < MAX_SEARCH_DAYS; days++) {
    const midnight = (firstDay + days) * DAY_MS;
    if (!matchesDay(pattern, midnight)) continue;
    const second = findFirstSecondOfDay(pattern, (from - midnight) / 1000);
    if (second !== undefined) return midnight + second * 1000;
  }
  return Infinity;
}

function findFirstSecondOfDay({ hours, minutes, seconds }: CronPattern, from: number): number | undefined {
  for (const hour of hours) {
    if ((hour + 1) * 3600 <= from) continue;
    for (const minute of minutes) {
      const start = hour * 3600 + minute * 60;
      if (start + 60 <= from) continue;
      const second = seconds.find((candidate) => start + candidate >= from);
      if (second !== undefined) return start + second;
    }
  }
  return undefined;
}

function matchesDay({ months, daysOfMonth, daysOfWeek }: CronPattern, midnight: number): boolean {
  const date = new Date(midnight);
  const month = date.getUTCMonth();
  if (!months.has(month + 1)) return false;
  if (!daysOfMonth && !daysOfWeek) return true;

  const day = date.getUTCDate();
  const weekday = date.getUTCDay();
  const isMonthEndWithin = (days: number) => new Date(midnight + days * DAY_MS).getUTCMonth() !== month;
  if (daysOfMonth?.has(day) || (daysOfMonth?.has('L') && isMonthEndWithin(1))) return true;
  if (!daysOfWeek) return false;
  return (
    daysOfWeek.has(weekday) ||
    daysOfWeek.has(`${String(weekday)}#${String(Math.ceil(day / 7))}`) ||
    (daysOfWeek.has(`${String(weekday)}L`) && isMonthEndWithin(7))
  );
}
