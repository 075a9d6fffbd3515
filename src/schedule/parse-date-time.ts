import { DateTime } from 'luxon';
import { z } from 'zod';
import { InputError } from '../platform/errors.ts';
import { lenientTimeZoneSchema } from './parse-time-zone.ts';

export type DateOrder = 'day first' | 'month first';

const TIME_OF_DAY =
  /(?:T|,? (?:AT )?)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?|(?= ?[AP]M\b)) ?([AP]M\b)? ?(.*)$/;
const OFFSET = /^(?:Z|UTC|GMT)?([+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?$/;
const YEAR_FIRST = /^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$/;
const YEAR_LAST = /^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})\b/;
const WEEKDAY = /^(?:MON|TUES?|WED(?:NES)?|THU(?:RS)?|FRI|SAT(?:UR)?|SUN)(?:DAY)?,? /;
const NAMED_MONTH_FORMATS = ['d MMM yyyy', 'd MMMM yyyy', 'MMM d yyyy', 'MMMM d yyyy'];
const WITHOUT_OFFSET = /^\d{4}-\d\d-\d\d(T[\d:.]+)?$/;

const MAX_LENGTH = 80;
const FORMAT_HINT = 'expected year first, as in 2027-01-31 or 2027-01-31T09:00:00+01:00';

/** Infers the day/month order from `dates`. Returns undefined if they imply neither order, or both. */
export function inferDateOrder(dates: string[]): DateOrder | undefined {
  const orders = new Set<DateOrder>();
  for (const date of dates) {
    const [, first = 0, second = 0] = (YEAR_LAST.exec(date) ?? []).map(Number);
    if (first > 12 && first <= 31 && second <= 12) orders.add('day first');
    if (second > 12 && second <= 31 && first <= 12) orders.add('month first');
  }
  return orders.size === 1 ? [...orders][0] : undefined;
}

/** Returns every valid ISO date that `text` can denote under `order`. */
function parseDateCandidates(text: string, order: DateOrder | undefined): string[] {
  const toValidDates = (dates: DateTime[]): string[] => [
    ...new Set(dates.flatMap((date) => date.toISODate() ?? [])),
  ];
  const [, year, month, day] = (YEAR_FIRST.exec(text) ?? []).map(Number);
  if (year && month && day) return toValidDates([DateTime.utc(year, month, day)]);

  const [matchedText, ...numbers] = YEAR_LAST.exec(text) ?? [];
  const [first, second, lastYear] = numbers.map(Number);
  if (matchedText === text && first && second && lastYear) {
    return toValidDates([
      ...(order === 'day first' ? [] : [DateTime.utc(lastYear, first, second)]),
      ...(order === 'month first' ? [] : [DateTime.utc(lastYear, second, first)]),
    ]);
  }

  const words = text
    .replace(WEEKDAY, '')
    .replace(/(?<=\d)(ST|ND|RD|TH)\b|(?<=\bSEP)T\b/g, '')
    .replace(/[-,./ ]+/g, ' ');
  if (!/^(\d+ [A-Z]+|[A-Z]+ \d+) \d{4}$/.test(words)) return [];
  return toValidDates(
    NAMED_MONTH_FORMATS.map((format) => DateTime.fromFormat(words, format, { zone: 'utc', locale: 'en-US' })),
  );
}

function appendTimeOfDay(day: string, timeMatch: readonly (string | undefined)[]): string {
  const [, hours = '0', minutes = '00', seconds = '00', fraction = '0', meridiem, zone] = timeMatch;
  const hour = meridiem ? (Number(hours) % 12) + (meridiem === 'PM' ? 12 : 0) : hours;
  const asUtc = DateTime.fromISO(
    `${day}T${String(hour).padStart(2, '0')}:${minutes}:${seconds}.${fraction}Z`,
    {
      zone: 'utc',
    },
  );
  if (!asUtc.isValid || (meridiem && Number(hours) > 12)) throw new InputError(`not a date; ${FORMAT_HINT}`);
  const local = asUtc.toISO({ includeOffset: false });
  if (!zone) return local;

  const offset = OFFSET.exec(zone);
  if (offset) return resolveLocalTime(local, `UTC${(offset[1] ?? '').replace(/(\d\d?):?(\d\d)$/, '$1:$2')}`);
  const zoneResult = lenientTimeZoneSchema.safeParse(zone);
  if (!zoneResult.success) throw new InputError(zoneResult.error.issues[0]?.message);
  return resolveLocalTime(local, zoneResult.data);
}

function parseDateTime(input: string, order: DateOrder | undefined): string {
  const text = input.length > MAX_LENGTH ? '' : input.toUpperCase().replace(/\s+/g, ' ').trim();
  const timeMatch = TIME_OF_DAY.exec(text);
  const date = text.slice(0, timeMatch?.index);
  const [day, alternativeDay] = parseDateCandidates(date, order);
  if (!day) throw new InputError(`not a date; ${FORMAT_HINT}`);
  if (alternativeDay)
    throw new InputError(
      `date "${date}" is ambiguous: it matches both ${day} and ${alternativeDay}; ${FORMAT_HINT}`,
    );
  return timeMatch ? appendTimeOfDay(day, timeMatch) : day;
}

/**
 * Creates a schema that parses a free-form date or time to ISO 8601. The output has an offset only if the input has
 * an offset or zone.
 */
export const createDateTimeSchema = (order?: DateOrder): z.ZodType<string, string> =>
  z.string().transform((input, context) => {
    try {
      return parseDateTime(input, order);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.addIssue(error.message);
      return z.NEVER;
    }
  });

export const isLocalDateTime = (time: unknown): time is string =>
  typeof time === 'string' && WITHOUT_OFFSET.test(time);

/**
 * Converts the local `time` in `zone` to a UTC instant. For a date without a time, `boundary` selects the start or
 * end of the day.
 */
export function resolveLocalTime(time: string, zone: string, boundary: 'start' | 'end' = 'start'): string {
  const local = DateTime.fromISO(time, { zone });
  if (!time.includes('T'))
    return local
      .plus({ days: boundary === 'end' ? 1 : 0 })
      .startOf('day')
      .toJSDate()
      .toISOString();
  const localMinute = time.slice(0, 16);
  const isSkipped = local.toFormat("yyyy-LL-dd'T'HH:mm") !== localMinute;
  if (isSkipped || local.getPossibleOffsets().length > 1) {
    const reason = isSkipped ? 'does not exist' : 'occurs twice';
    throw new InputError(
      `local time ${localMinute} ${reason} in ${zone} because of a UTC offset transition; specify the offset`,
    );
  }
  return local.toJSDate().toISOString();
}
