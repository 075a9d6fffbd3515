import { FixedOffsetZone, IANAZone } from 'luxon';
import { isDigits } from '../records/ids.ts';

const QUARTER_HOUR_SECONDS = 900;
const MAX_CACHED_OFFSETS = 10_000;
const offsetCache = new Map<string, { seconds: number; suffix: string }>();

/** Returns a value that JSON.stringify writes as an unquoted number without precision loss. */
export function toJsonNumber(id: bigint): unknown {
  const number = Number(id);
  if (Number.isSafeInteger(number)) return number;
  return (JSON as JSON & { rawJSON: (text: string) => unknown }).rawJSON(String(id));
}

/** Converts a numeric `id` to a JSON number, as REST does. Other ids stay strings. */
export const toRestId = (id: string): unknown => (isDigits(id) ? toJsonNumber(BigInt(id)) : id);

/** Formats `second` in `zone`, such as `2027-01-04T04:12:44-05:00`. */
export function formatLocalTime(second: number, zone: string): string {
  const { seconds, suffix } = getUtcOffset(second, zone);
  return new Date((second + seconds) * 1000).toISOString().slice(0, 19) + suffix;
}

/**
 * Returns the UTC offset of `zone` at `second`. Lookups are slow, so it is cached per 15 minutes, the granularity
 * of offset changes.
 */
function getUtcOffset(second: number, zone: string): { seconds: number; suffix: string } {
  const key = zone + String(Math.floor(second / QUARTER_HOUR_SECONDS));
  const cached = offsetCache.get(key);
  if (cached) return cached;
  // Tests may set an invalid `zone`, whose NaN offset is treated as 0.
  const minutes = IANAZone.create(zone).offset(second * 1000) || 0;
  const offset = {
    seconds: minutes * 60,
    suffix: FixedOffsetZone.instance(minutes).formatOffset(0, 'short'),
  };
  if (offsetCache.size >= MAX_CACHED_OFFSETS) offsetCache.clear();
  offsetCache.set(key, offset);
  return offset;
}
