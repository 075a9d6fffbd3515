import { expect, test } from 'vitest';
import { parseRetryAfterMs } from '../../../src/delivery/outbound/response-reader.ts';

test.each([
  ['120', 120_000],
  ['Mon, 04 Jan 2027 09:00:30 GMT', 30_000],
  ['Mon, 04 Jan 2027 08:00:00 GMT', 0],
  ['-5', null],
  ['soon', null],
  [undefined, null],
])('parses Retry-After %s as %s ms', (value, expected) => {
  expect(parseRetryAfterMs({ 'retry-after': value, date: 'Mon, 04 Jan 2027 09:00:00 GMT' })).toBe(expected);
});
