import { addDays, toInstant, toLocalDate } from '../schedule/local-days.ts';

/** Returns the due time of the digest for `day`, which is `time` on the following day. */
export const getDigestDueTime = (day: string, time: string, zone: string): Date =>
  toInstant(addDays(day, 1), time, zone);

/** Returns the first day whose digest is due after `since`. */
export function getFirstDigestDay(since: Date, time: string, zone: string): string {
  const today = toLocalDate(since, zone);
  const yesterday = addDays(today, -1);
  return getDigestDueTime(yesterday, time, zone) > since ? yesterday : today;
}
