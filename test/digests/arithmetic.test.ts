import { expect, test } from 'vitest';
import { addDecimals } from '../../src/platform/decimal-sum.ts';
import { getFirstDigestDay } from '../../src/digests/due-times.ts';
import { addDays, toLocalDate, getStartOfDay } from '../../src/schedule/local-days.ts';

test.each([
  ['0.10', '0.20', '0.30'],
  ['0', '90071992547409.93', '90071992547409.93'],
  ['1.005', '2.10', '3.105'],
  ['0.05', '-0.10', '-0.05'],
  ['-1.00', '1.00', '0.00'],
])('addDecimals(%s, %s) returns %s', (a, b, sum) => expect(addDecimals(a, b)).toBe(sum));

test.each([
  'Europe/Berlin',
  'America/Santiago',
  'America/Havana',
  'America/Nuuk',
  'Australia/Lord_Howe',
  'Pacific/Kiritimati',
  'Etc/GMT+12',
])('getStartOfDay returns the first instant of each day of a leap year in %s', (zone) => {
  for (let day = '2028-01-01'; day < '2029'; day = addDays(day, 1)) {
    const start = getStartOfDay(day, zone);
    expect([toLocalDate(new Date(start.getTime() - 1), zone), toLocalDate(start, zone)]).toEqual([
      addDays(day, -1),
      day,
    ]);
  }
});

test('getFirstDigestDay returns the previous day only if the digest time is later than since', () => {
  const since = new Date('2030-06-10T05:00:00Z');
  expect(getFirstDigestDay(since, '07:01', 'Europe/Berlin')).toBe('2030-06-09');
  expect(getFirstDigestDay(since, '07:00', 'Europe/Berlin')).toBe('2030-06-10');
});
