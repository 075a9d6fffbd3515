import { DateTime } from 'luxon';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { parseSchedule } from './parse-schedule.ts';
import { getNextOccurrence } from './occurrences.ts';

// `day` has the format `YYYY-MM-DD`, and `time` has the format `HH:MM`.

export const addDays = (day: string, count: number): string =>
  addMilliseconds(new Date(day), count * DAY)
    .toISOString()
    .slice(0, 10);

export const toLocalDate = (instant: Date, zone: string): string =>
  DateTime.fromJSDate(instant, { zone }).toFormat('yyyy-MM-dd', { locale: 'en' });

/**
 * Converts a local time with the DST rules of schedules: an ambiguous time is its first occurrence, and a
 * nonexistent time moves after the gap.
 */
export function toInstant(day: string, time: string, zone: string): Date {
  const [hour, minute] = time.split(':').map(Number);
  const date = new Date(day);
  const yearly = [minute, hour, date.getUTCDate(), date.getUTCMonth() + 1, '*'].join(' ');
  return getNextOccurrence(parseSchedule(yearly), zone, addMilliseconds(date, -DAY));
}

export const getStartOfDay = (day: string, zone: string): Date => toInstant(day, '00:00', zone);
