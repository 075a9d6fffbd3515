import { DateTime, IANAZone } from 'luxon';
import { BROWSER_ZONE, parseInTimeZone } from './format.ts';

/** Returns `zoneInput` if it is "UTC" or a full IANA zone name, otherwise `fallback`. */
export const resolveFormTimeZone = (zoneInput: string, fallback = BROWSER_ZONE) =>
  (zoneInput === 'UTC' || zoneInput.includes('/')) && IANAZone.isValidZone(zoneInput) ? zoneInput : fallback;

/** Formats `time` in `zone` as a `datetime-local` input value, which has no UTC offset. */
export const toLocalInput = (time: string | null, zone: string) =>
  time ? parseInTimeZone(time, zone).toFormat("yyyy-LL-dd'T'HH:mm") : '';

/**
 * Converts `text` in `zone` to UTC. Unparsable text is returned unchanged, so that the API rejects it with a field
 * error.
 */
export const parseLocalInput = (text: string, zone: string) =>
  text ? (DateTime.fromISO(text, { zone }).toUTC().toISO() ?? text) : null;

/**
 * Returns a hint that shows how `text` is interpreted if a DST transition makes it nonexistent or ambiguous,
 * otherwise "".
 */
export function getDstTransitionHint(text: string, zone: string) {
  const time = DateTime.fromISO(text, { zone, locale: 'en-US' });
  const isUnambiguous = text.includes(time.toFormat("'T'HH:mm")) && time.getPossibleOffsets().length === 1;
  return !time.isValid || isUnambiguous
    ? ''
    : `The clocks change then, so this is read as ${time.toFormat('HH:mm ZZZZ')}`;
}
