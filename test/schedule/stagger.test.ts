import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSchedule } from '../../src/schedule/parse-schedule.ts';
import { getNextOccurrences } from '../../src/schedule/occurrences.ts';
import { getNextDueTime, computeStaggerOffsetMs } from '../../src/schedule/stagger.ts';

test.each([
  ['* * * * * *', 1000],
  ['*/30 * * * * *', 30_000],
  ['*/5 9-17 * * *', 300_000],
  ['*/7 * * * *', 240_000],
  ['*/10 * * * *', 600_000],
  ['30 2 * * *', 600_000],
])(
  'shifts every occurrence of %s near a DST transition by a constant offset below %i ms',
  async (cron, spanMs) => {
    const schedule = parseSchedule(cron);
    const starts = fc.constantFrom('2027-03-28T00:59:50Z', '2027-10-31T00:59:50Z').map(Date.parse);
    await fc.assert(
      fc.property(fc.string(), starts, (key, start) => {
        const offset = computeStaggerOffsetMs(key, spanMs);
        let dueTime = new Date(start + offset);
        for (const occurrence of getNextOccurrences(schedule, 'Europe/Berlin', new Date(start), 20)) {
          dueTime = getNextDueTime(schedule, 'Europe/Berlin', key, dueTime);
          expect(dueTime - occurrence).toBe(offset);
        }
      }),
      { seed: 1, numRuns: 30 },
    );
  },
);

test('returns a past occurrence whose stagger offset has not elapsed', () => {
  const occurrence = Date.parse('2027-01-01T00:00Z');
  const dueTime = getNextDueTime(
    parseSchedule('daily'),
    'UTC',
    'acme.myshopify.com',
    new Date(occurrence + 1),
  );
  expect(dueTime.getTime()).toBe(occurrence + computeStaggerOffsetMs('acme.myshopify.com', 600_000));
});

test('distributes the offsets of similar keys uniformly over spanMs', () => {
  const perMinute = Array(10).fill(0);
  for (let n = 0; n < 10_000; n++)
    perMinute[Math.floor(computeStaggerOffsetMs(`shop-${n}`, 600_000) / 60_000)]++;
  expect(perMinute).toHaveLength(10);
  expect(perMinute.filter((count) => Math.abs(count - 1000) > 100)).toEqual([]);
});
