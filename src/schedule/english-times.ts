import { ScheduleError } from './cron-pattern.ts';

const DAY_NAMES = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

const DAY_PATTERN = '(?:sun|mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?)(?:day)?s?\\b';
const WORKDAYS_PATTERN = '(?:week ?|work(?:ing)? ?|business )days?\\b';
const DAY_ITEM_PATTERN = `(?:${WORKDAYS_PATTERN}|weekends?\\b|${DAY_PATTERN}(?: ?(?:-|to|through|thru|until) ?${DAY_PATTERN})?)`;

/** Regular-expression source for day lists such as "weekdays", "mon-fri" and "monday, tuesday and saturday". */
export const DAYS_PATTERN = `${DAY_ITEM_PATTERN}(?:(?:,? and |, ?|/| )${DAY_ITEM_PATTERN})*`;

/** Builds the cron day-of-week field from `text`, which must match `DAYS_PATTERN`. */
export function buildDayOfWeekField(text: string): string {
  const days = new Set(text.match(new RegExp(DAY_ITEM_PATTERN, 'g'))?.flatMap(parseDayItem));
  if (days.size === 7) return '*';
  const list = [...days].sort((a, b) => a - b).join(',');
  return list === '1,2,3,4,5' ? '1-5' : list;
}

function parseDayItem(item: string): number[] {
  if (item.startsWith('weekend')) return [6, 0];
  const names = item.match(new RegExp(DAY_PATTERN, 'g')) ?? ['mon', 'fri'];
  const [first = 0, last = first] = names.map((name) => DAY_NAMES.indexOf(name.slice(0, 3)));
  return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, index) => (first + index) % 7);
}

/** Regular-expression source for "9", "09:30", "9.30", "9am" and "9:30 pm". */
export const TIME_PATTERN = '\\d{1,2}(?:[:.]\\d\\d)?(?: ?[ap]m)?\\b';

interface DailyWindow {
  from: string;
  to: string;
}

/** Builds the cron minute and hour fields from the list of times in `text`. */
export function buildFixedTimeFields(text: string): string {
  const times = (text.match(new RegExp(TIME_PATTERN, 'g')) ?? []).map(
    (time) => parseMinuteOfDay(time) % 1440,
  );
  const sortUnique = (values: number[]) => [...new Set(values)].sort((a, b) => a - b);
  const minutes = sortUnique(times.map((time) => time % 60));
  const hours = sortUnique(times.map((time) => Math.floor(time / 60)));
  if (minutes.length * hours.length !== sortUnique(times).length) {
    throw new ScheduleError(
      `schedule times "${text}" are not expressible in cron; every hour must have the same minutes, as in "at 9:30 and 17:30"`,
    );
  }
  return `${minutes.join(',')} ${hours.join(',')}`;
}

/** Builds the cron fields up to the hour for an interval of `seconds`. Throws if cron cannot space it evenly. */
export function buildIntervalFields(seconds: number, window?: DailyWindow): string {
  const formatStep = (step: number) => (step === 1 ? '*' : `*/${String(step)}`);
  const isDivisor = (count: number, dividend: number) => Number.isInteger(count) && dividend % count === 0;
  const [minutes, hours] = [seconds / 60, seconds / 3600];

  if (window && Number.isInteger(hours) && hours > 0 && hours < 24)
    return `0 ${buildHourField(window, hours)}`;
  if (!window && isDivisor(hours, 24)) return hours === 24 ? '0 0' : `0 ${formatStep(hours)}`;
  const hour = window ? buildHourField(window) : '*';
  if (isDivisor(minutes, 60)) return `${formatStep(minutes)} ${hour}`;
  if (isDivisor(seconds, 60)) return `${formatStep(seconds)} * ${hour}`;
  throw new ScheduleError(
    `cron cannot space a schedule interval of ${seconds} seconds evenly; expected 1, 2, 3, 4, 5, 6, 10, 12, 15, 20 or 30 seconds or minutes, or 1, 2, 3, 4, 6, 8, 12 or 24 hours, or a list of days`,
  );
}

/** Returns whether `window` extends into the next day. False if it ends exactly at midnight. */
export function crossesMidnight(window: DailyWindow): boolean {
  const { first, length } = getHourRange(window);
  return first + length > 24;
}

/**
 * Builds the cron hour field. The end hour of `window` is included only with `stepHours`, so no occurrence follows
 * the end.
 */
function buildHourField(window: DailyWindow, stepHours?: number): string {
  const { first, length } = getHourRange(window);
  const step = stepHours ?? 1;
  // An end at 24:00 is excluded because that occurrence would be on the next day of the week.
  const includesEnd = stepHours !== undefined && length < 24 && first + length !== 24;
  const last = first + (includesEnd ? length : length - 1);
  const formatRange = (start: number, end: number) =>
    start + step > end
      ? String(start)
      : `${String(start)}-${String(end)}${step > 1 ? `/${String(step)}` : ''}`;
  const firstAfterMidnight = first + Math.ceil((24 - first) / step) * step;
  if (firstAfterMidnight > last) return formatRange(first, Math.min(last, 23));
  return `${formatRange(firstAfterMidnight - 24, last - 24)},${formatRange(first, 23)}`;
}

function getHourRange(window: DailyWindow): { first: number; length: number } {
  const [from, to] = [parseMinuteOfDay(window.from) / 60, parseMinuteOfDay(window.to) / 60];
  if (!Number.isInteger(from) || !Number.isInteger(to)) {
    throw new ScheduleError(
      `schedule window "${window.from} to ${window.to}" must start and end on the hour, as in "from 9 to 18"`,
    );
  }
  assertUnambiguousWindow(window, from, to);
  return { first: from % 24, length: (to - from + 24) % 24 || 24 };
}

/** Throws if `window` is valid in both 12-hour and 24-hour time, such as "from 9 to 5" or "from 1 to 5pm". */
function assertUnambiguousWindow(window: DailyWindow, from: number, to: number): void {
  const isUnqualifiedHour = (time: string) => /^([1-9]|1[0-2])([:.]00)?$/.test(time);
  const endMayBePm = isUnqualifiedHour(window.to) && to <= from && from < to + 12 && from <= 12;
  const startMayBePm =
    isUnqualifiedHour(window.from) && window.to.endsWith('m') && (from + 12 < to || to < from);
  if (endMayBePm || startMayBePm || from === to) {
    throw new ScheduleError(
      `schedule window "${window.from} to ${window.to}" is ambiguous; expected a form such as "from 9 to 17" or "from 9am to 5pm"`,
    );
  }
}

function parseMinuteOfDay(time: string): number {
  const [hour = 0, minute = 0] = (time.match(/\d+/g) ?? []).map(Number);
  const isTwelveHour = time.endsWith('m');
  if (minute > 59 || (isTwelveHour ? hour < 1 || hour > 12 : hour * 60 + minute > 1440)) {
    throw new ScheduleError(
      `schedule time "${time}" is not a time of day; expected 0:00 to 24:00, or 1 to 12 with am or pm`,
    );
  }
  return (isTwelveHour ? (hour % 12) + (time.endsWith('pm') ? 12 : 0) : hour) * 60 + minute;
}
