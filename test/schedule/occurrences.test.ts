import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseSchedule } from '../../src/schedule/parse-schedule.ts';
import { getNextOccurrence, getNextOccurrences } from '../../src/schedule/occurrences.ts';
import { computeExpectedOccurrences, DAY, findTransitionDays, sampleWallTimes } from './brute-force.ts';

describe('getNextOccurrences', () => {
  // prettier-ignore
  test.each([
    ['one occurrence for a fixed time in a DST overlap', '30 1 * * *', 'America/New_York', '2027-11-06T12:00', '2027-11-07T05:30 2027-11-08T06:30'],
    ['no fixed-time occurrence at the later offset of a DST overlap', '30 1 * * *', 'America/New_York', '2027-11-07T06:10', '2027-11-08T06:30'],
    ['interval occurrences at both offsets of a DST overlap', '0 * * * *', 'America/New_York', '2027-11-07T04:30', '2027-11-07T05:00 2027-11-07T06:00 2027-11-07T07:00'],
    ['a shifted occurrence for a time in a DST gap', '30 2 * * *', 'America/New_York', '2027-03-13T12:00', '2027-03-14T07:30 2027-03-15T06:30'],
    ['one occurrence when a shifted time equals another scheduled time', '30 2,3 * * *', 'America/New_York', '2027-03-13T12:00', '2027-03-14T07:30 2027-03-15T06:30'],
    ['a shifted occurrence for a time in a 30-minute DST gap', '15 2 * * *', 'Australia/Lord_Howe', '2027-10-02T00:00', '2027-10-02T15:45 2027-10-03T15:15'],
    ['an occurrence on the next day for a skipped date', '0 9 30 12 *', 'Pacific/Apia', '2011-06-01T00:00', '2011-12-30T19:00 2012-12-29T19:00'],
    ['an occurrence at the UTC offset of its own date', '0 9 1 7 *', 'Europe/London', '2027-01-01T00:00', '2027-07-01T08:00'],
    ['occurrences that match day-of-month or day-of-week', '0 0 13 * FRI', 'UTC', '2027-01-07T00:00', '2027-01-08T00:00 2027-01-13T00:00 2027-01-15T00:00'],
    ['Sunday for 0, 7 and SUN', '0 0 * * 0,7,SAT-SUN', 'UTC', '2027-01-01T00:00', '2027-01-02T00:00 2027-01-03T00:00 2027-01-09T00:00'],
    ['the last day of the month for L', '0 0 L * *', 'UTC', '2028-02-01T00:00', '2028-02-29T00:00 2028-03-31T00:00'],
    ['the nth and last weekday for # and L', '0 0 * * 1#2,7L', 'UTC', '2027-01-01T00:00', '2027-01-11T00:00 2027-01-31T00:00 2027-02-08T00:00'],
    ['the next February 29 after the non-leap year 2100', '0 0 29 2 *', 'UTC', '2096-03-01T00:00', '2104-02-29T00:00'],
    ['a fifth Monday in February 40 years ahead', '0 0 * 2 1#5', 'UTC', '2072-03-01T00:00', '2112-02-29T00:00'],
    ['occurrences of a seconds field', '*/20 * * * * *', 'Asia/Kathmandu', '2027-01-01T00:00:39.999', '2027-01-01T00:00:40 2027-01-01T00:01'],
  ])('returns %s', (_, cron, zone, after, times) => {
    const expected = times.split(' ').map((time) => new Date(`${time}Z`));
    expect(getNextOccurrences(parseSchedule(cron), zone, new Date(`${after}Z`), expected.length)).toEqual(expected);
  });

  test('throws for an invalid date', () => {
    expect(() => getNextOccurrence(parseSchedule('hourly'), 'UTC', new Date(NaN))).toThrow(/invalid/);
  });

  test('throws for an unknown time zone', () => {
    expect(() => getNextOccurrence(parseSchedule('hourly'), 'Mars/Olympus', new Date(0))).toThrow(
      /time zone/,
    );
  });
});

describe('getNextOccurrence', () => {
  const createRange = (from, to, step = 1) =>
    Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);
  const createListArbitrary = (values) =>
    fc.subarray(values, { minLength: 1 }).map((subset) => [subset.join(','), subset]);
  const createStepArbitrary = (last, ...sizes) =>
    fc.constantFrom(...sizes).map((n) => [`*/${n}`, createRange(0, last, n)]);
  const schedules = fc
    .tuple(
      fc.oneof(createListArbitrary(createRange(0, 55, 5)), createStepArbitrary(59, 10, 15, 20, 30)),
      fc.oneof(
        createListArbitrary([0, 1, 2, 3, 4, 22, 23]),
        createStepArbitrary(23, 1, 2, 3),
        fc.constant(['1-3', [1, 2, 3]]),
      ),
      fc.oneof(fc.constant(['*', createRange(0, 6)]), createListArbitrary(createRange(0, 6))),
    )
    .map(([[minute, minutes], [hour, hours], [weekday, weekdays]]) => ({
      cron: `${minute} ${hour} * * ${weekday}`,
      isInterval: /[*-]/.test(minute + hour),
      minutes,
      hours,
      weekdays,
    }));

  async function assertOccurrencesNearDay(zone, day, seed, numRuns) {
    const [from, to] = [day - DAY / 2, day + 1.5 * DAY];
    const samples = sampleWallTimes(zone, from, to);
    const starts = fc.array(fc.integer({ min: from, max: to }), { minLength: 5 });
    await fc.assert(
      fc.property(schedules, starts, (schedule, instants) => {
        const parsedSchedule = parseSchedule(schedule.cron);
        const occurrences = computeExpectedOccurrences(samples, schedule);
        const startTimes = [from, ...occurrences, ...instants];
        const actual = startTimes.map((after) =>
          Math.min(getNextOccurrence(parsedSchedule, zone, new Date(after)).getTime(), to),
        );
        const expected = startTimes.map((after) =>
          Math.min(occurrences.find((occurrence) => occurrence > after) ?? to, to),
        );
        expect(actual, `${schedule.cron} in ${zone}`).toEqual(expected);
      }),
      { seed, numRuns },
    );
  }

  test(
    'matches the reference implementation at every offset transition in 2027',
    { timeout: 120_000 },
    async () => {
      const transitions = Intl.supportedValuesOf('timeZone').flatMap((zone) =>
        findTransitionDays(zone, 2027).map((day) => ({ zone, day })),
      );
      expect(transitions.length).toBeGreaterThan(200);
      for (const [seed, { zone, day }] of transitions.entries())
        await assertOccurrencesNearDay(zone, day, seed, 10);
    },
  );

  test.for([
    ['Australia/Lord_Howe', 2027],
    ['Pacific/Chatham', 2027],
    ['Antarctica/Troll', 2027],
    ['America/Havana', 2027],
    ['America/Santiago', 2027],
    ['America/Nuuk', 2027],
    ['Africa/Casablanca', 2025],
    ['America/St_Johns', 2010],
    ['Asia/Kathmandu', 1985],
    ['Pacific/Apia', 2011],
  ])(
    'matches the reference implementation at the irregular transitions of %s in %i',
    { timeout: 60_000 },
    async ([zone, year]) => {
      const days = findTransitionDays(zone, year);
      expect(days).not.toEqual([]);
      for (const day of days) await assertOccurrencesNearDay(zone, day, year, 60);
    },
  );
});
