import { IANAZone } from 'luxon';
import shopifyLabels from 'rails-timezone';
import { z } from 'zod';
import { memoize } from '../platform/memoize.ts';
import { timeZoneSchema } from './time-zone.ts';

/** Informal names by zone. "EST" maps to America/New_York, which observes DST, unlike the fixed IANA zone EST. */
const INFORMAL_ALIASES = {
  'America/New_York': 'ET EST EDT Eastern',
  'America/Chicago': 'CT CDT Central',
  'America/Denver': 'MT MDT Mountain',
  'America/Los_Angeles': 'PT PST PDT Pacific',
  'America/Anchorage': 'AKST AKDT',
  'Asia/Hong_Kong': 'HKT',
  'Asia/Seoul': 'KST',
  'Asia/Singapore': 'SGT',
  'Asia/Tokyo': 'JST',
  'Australia/Perth': 'AWST',
  'Australia/Sydney': 'AEDT',
  'Pacific/Auckland': 'NZT NZST NZDT',
  CET: 'CEST',
  EET: 'EEST',
};

const AMBIGUOUS_ABBREVIATIONS = new Map([
  ['aest', 'Australia/Sydney or Australia/Brisbane'],
  ['ast', 'America/Halifax, America/Puerto_Rico or Asia/Riyadh'],
  ['bst', 'Europe/London or Asia/Dhaka'],
  ['cst', 'America/Chicago or Asia/Shanghai'],
  ['ist', 'Asia/Kolkata, Europe/Dublin or Asia/Jerusalem'],
  ['mst', 'America/Denver or America/Phoenix'],
]);

const MAX_LABEL_LENGTH = 100;
const OFFSET_PREFIX = /^\((?:GMT|UTC) ?(?:([+-])(\d\d?):(\d\d))?\) ?/i;

const toLookupKey = (name: string): string =>
  name
    .toLowerCase()
    .replace(/\band\b|(?<=^(?:eastern|central|mountain|pacific))(?: standard| daylight)? time$/g, '')
    .replace(/[^a-z\d+-]/g, '');

const ZONE_BY_NAME = new Map([
  ...Intl.supportedValuesOf('timeZone').map((zone) => [toLookupKey(zone.replace(/.*\//, '')), zone] as const),
  // The Shopify admin displays Ruby on Rails time zone labels.
  ...shopifyLabels.list().map((label) => [toLookupKey(label), shopifyLabels.from(label)] as const),
  ...Object.entries(INFORMAL_ALIASES).flatMap(([zone, names]) =>
    names.split(' ').map((name) => [toLookupKey(name), zone] as const),
  ),
]);

function findZoneByName(name: string): string | undefined {
  const aliasZone = ZONE_BY_NAME.get(toLookupKey(name));
  return toLookupKey(name) === 'est' ? aliasZone : (timeZoneSchema.safeParse(name).data ?? aliasZone);
}

/**
 * Returns whether the current offset of `zone` is within 60 minutes of the parsed one. The tolerance covers DST and
 * outdated labels.
 */
function matchesOffset(zone: string, [, sign, hours = '0', minutes = '0']: string[]): boolean {
  const offsetMinutes = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  return Math.abs(IANAZone.create(zone).offset(Date.now()) - offsetMinutes) <= 60;
}

const parseTimeZone = memoize(1000, (text: string): { zone: string } | { cause: string } => {
  const normalized = text
    .normalize('NFKC')
    .replace(/\p{Dash}/gu, '-')
    .trim();
  const offset = OFFSET_PREFIX.exec(normalized);
  const name = normalized.slice(offset?.[0].length);
  const candidates = AMBIGUOUS_ABBREVIATIONS.get(toLookupKey(name));
  if (candidates) return { cause: `time zone ${name.toUpperCase()} is ambiguous; expected ${candidates}` };
  // Windows lists several cities after the offset.
  const zone = findZoneByName(offset ? name.replace(/,.*/, '') : name);
  if (!zone) return { cause: 'unknown time zone; expected a name such as Europe/Berlin, not an offset' };
  return offset && !matchesOffset(zone, offset)
    ? { cause: `offset ${offset[0].trim()} does not match the time zone ${zone}` }
    : { zone };
});

/** Parses an IANA name, Shopify label, city or unambiguous abbreviation to an IANA zone name. */
export const lenientTimeZoneSchema = z
  .string()
  .max(MAX_LABEL_LENGTH, 'unknown time zone')
  .transform((text, context) => {
    const result = parseTimeZone(text);
    if ('zone' in result) return result.zone;
    context.addIssue(result.cause);
    return z.NEVER;
  });

/** A time zone in API input. Also accepts the IANA zone MST, which maps to America/Phoenix. */
export const zoneInput = z
  .string()
  .max(MAX_LABEL_LENGTH, 'unknown time zone')
  .overwrite((text) => (toLookupKey(text) === 'mst' ? 'America/Phoenix' : text))
  .pipe(lenientTimeZoneSchema);
