import { DateTime } from 'luxon';
import { formatSeconds } from '../text.ts';

export const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export const parseInTimeZone = (time: string, zone: string) =>
  DateTime.fromISO(time, { zone, locale: 'en-US' });

export const formatFullTimestamp = (time: string, zone: string) =>
  parseInTimeZone(time, zone).toFormat('ccc d LLL yyyy, HH:mm:ss ZZZZ');

/** Formats `time` in `zone`, omitting the date if it is today. */
export function formatShortTimestamp(time: string, zone: string) {
  const [local, now] = [parseInTimeZone(time, zone), DateTime.now().setZone(zone)];
  if (local.hasSame(now, 'day')) return local.toFormat('HH:mm ZZZZ');
  return local.toFormat(local.hasSame(now, 'year') ? 'd LLL HH:mm ZZZZ' : 'd LLL yyyy HH:mm ZZZZ');
}

/** Formats a time range in `zone`, omitting the date if both `from` and `to` are today. */
export function formatTimeRange({ from, to }: { from: string; to: string }, zone: string) {
  const [start, end] = [parseInTimeZone(from, zone), parseInTimeZone(to, zone)];
  if (start.hasSame(end, 'day') && end.hasSame(DateTime.now().setZone(zone), 'day'))
    return `${start.toFormat('HH:mm')} – ${end.toFormat('HH:mm ZZZZ')}`;
  const endFormat = start.hasSame(end, 'day') ? 'HH:mm ZZZZ' : 'd LLL HH:mm ZZZZ';
  const startFormat = start.hasSame(end, 'year') ? 'd LLL HH:mm' : 'd LLL yyyy HH:mm';
  return `${start.toFormat(startFormat)} – ${end.toFormat(endFormat)}`;
}

export function formatRelativeTime(time: string, now: number) {
  const seconds = (Date.parse(time) - now) / 1000;
  if (Math.abs(seconds) < 10) return 'now';
  return seconds > 0 ? `in ${formatSeconds(seconds)}` : `${formatSeconds(-seconds)} ago`;
}
