import { expect, test } from 'vitest';
import { timeZoneSchema } from '../../src/schedule/time-zone.ts';
import { lenientTimeZoneSchema, zoneInput } from '../../src/schedule/parse-time-zone.ts';

test('timeZoneSchema restores the canonical case of every zone and alias', () => {
  const aliases = 'UTC US/Eastern Asia/Kolkata Asia/Kathmandu Europe/Kyiv Etc/GMT+5 Etc/UTC Australia/NSW NZ';
  for (const zone of [...Intl.supportedValuesOf('timeZone'), ...aliases.split(' ')]) {
    expect(timeZoneSchema.parse(zone.toUpperCase())).toBe(zone);
  }
});

test('timeZoneSchema normalizes whitespace', () => {
  expect(timeZoneSchema.parse('\u00a0america / new york\u200b ')).toBe('America/New_York');
});

test.each(['', '+02:00', '-0500', 'UTC+2', 'BST', 'IST', 'local', 'Mars/Olympus', 'SystemV/EST5'])(
  'timeZoneSchema rejects %j',
  (text) => {
    expect(() => timeZoneSchema.parse(text)).toThrow(/time zone/);
  },
);

test.each([
  ['(GMT-05:00) Eastern Time (US & Canada)', 'America/New_York'],
  ['pacific time (US and Canada)', 'America/Los_Angeles'],
  ['(GMT+01:00) Europe/Berlin', 'Europe/Berlin'],
  ['(UTC+01:00) Amsterdam, Berlin, Bern', 'Europe/Amsterdam'],
  ['Central Standard Time', 'America/Chicago'],
  ['New York', 'America/New_York'],
  ['EST', 'America/New_York'],
  ['utc', 'UTC'],
  ['Etc/GMT+5', 'Etc/GMT+5'],
])('lenientTimeZoneSchema parses %s to %s', (text, zone) => {
  expect(lenientTimeZoneSchema.parse(text)).toBe(zone);
});

test.each(['CST', 'MST', 'IST', 'GMT+2', '(GMT-05:00)', '(GMT+08:00) Central', '東京'])(
  'lenientTimeZoneSchema rejects %s',
  (text) => {
    expect(() => lenientTimeZoneSchema.parse(text)).toThrow(/time zone/);
  },
);

test('zoneInput resolves MST to a zone without DST, unlike MDT', () => {
  expect(['MST', 'MDT'].map((text) => zoneInput.parse(text))).toEqual(['America/Phoenix', 'America/Denver']);
});
