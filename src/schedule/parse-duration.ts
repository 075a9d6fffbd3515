const UNITS: [names: RegExp, seconds: number][] = [
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
  [/^(w|wks?|weeks?)$/, 604_800],
];

// A fraction has at most two digits, because three digits after "," or "." may be a thousands group.
const AMOUNT_AND_UNIT = /(\d{1,9}(?:[.,]\d\d?)?) ?([a-z]+)\.?(?:,? (?:and )?)?/gy;
const HMS_PATTERN = /^(\d{1,3}):([0-5]\d):([0-5]\d)$/;

export const getSecondsPerUnit = (unit: string): number | undefined =>
  UNITS.find(([names]) => names.test(unit))?.[1];

/**
 * Parses a `duration` such as "30 min", "1h 30m", "1.5 hours" or "0:30:00" to seconds. Returns undefined otherwise,
 * including for a number without a unit.
 */
export function parseDurationSeconds(duration: string): number | undefined {
  const text = duration
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/^half an? /, '0.5 ')
    .replace(/^(an?|one) /, '1 ')
    .replace(HMS_PATTERN, '$1h $2m $3s');
  const parts = [...text.matchAll(AMOUNT_AND_UNIT)];
  if (!text || parts.map(([part]) => part).join('') !== text) return undefined;
  const seconds = parts.reduce(
    (sum, [, amount = '', unit = '']) =>
      sum + Number(amount.replace(',', '.')) * (getSecondsPerUnit(unit) ?? NaN),
    0,
  );
  return Number.isNaN(seconds) ? undefined : Math.round(seconds);
}
