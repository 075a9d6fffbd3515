import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ScheduleError, scheduleSchema, parseSchedule } from '../../src/schedule/parse-schedule.ts';
import { getNextOccurrences } from '../../src/schedule/occurrences.ts';

describe('parseSchedule', () => {
  test.each([
    ['*/10  *\t* * *', '*/10 * * * *'],
    ['0 9 * jan-mar mon–fri', '0 9 * JAN-MAR MON-FRI'],
    ['@Hourly', '0 * * * *'],
    [' Every\u00a010   MINUTES. ', '*/10 * * * *'],
    ['every five mins', '*/5 * * * *'],
    ['every 10m', '*/10 * * * *'],
    ['every minute', '* * * * *'],
    ['every 30 seconds', '*/30 * * * * *'],
    ['every 120 seconds', '*/2 * * * *'],
    ['every 60 minutes', '0 * * * *'],
    ['every half hour', '*/30 * * * *'],
    ['hourly', '0 * * * *'],
    ['once an hour', '0 * * * *'],
    ['every 2 hours', '0 */2 * * *'],
    ['every 24 hours', '0 0 * * *'],
    ['every 15 minutes on weekdays from 9 to 18', '*/15 9-17 * * 1-5'],
    ['Mon-Fri, 09:00-18:00, every 15 minutes', '*/15 9-17 * * 1-5'],
    ['every hour between 9 a.m. and 6 p.m.', '0 9-18 * * *'],
    ['between 9am and 6pm', '*/10 9-17 * * *'],
    ['every 5 hours from 8 to 18', '0 8-18/5 * * *'],
    ['every 10 minutes from 22 to 6', '*/10 0-5,22-23 * * *'],
    ['every 10 minutes from noon until midnight', '*/10 12-23 * * *'],
    ['every 10 minutes from 0 to 24', '*/10 0-23 * * *'],
    ['every 3 hours from 10pm to 6am', '0 1-6/3,22 * * *'],
    ['every day at 9:30', '30 9 * * *'],
    ['every 1 day at 9:30', '30 9 * * *'],
    ['daily at 12am', '0 0 * * *'],
    ['daily at 9am, noon and 5 pm', '0 9,12,17 * * *'],
    ['every monday and thursday at 8', '0 8 * * 1,4'],
    ['at 8 on tues, weds and sat', '0 8 * * 2,3,6'],
    ["friday to monday at 7 o'clock", '0 7 * * 0,1,5,6'],
    ['weekdays at 09:00', '0 9 * * 1-5'],
    ['on weekends', '0 0 * * 0,6'],
    ['weekly on monday', '0 0 * * 1'],
    ['monthly at 6:15', '15 6 1 * *'],
  ])('parses %j to %s', (expression, cron) => {
    expect(parseSchedule(expression).cron).toBe(cron);
  });

  test.each([
    ['', /empty/],
    ['* * * *', /five fields.* has 4/],
    ['0 0 9 * * * 2027', /has 7/],
    ['61 * * * *', /minute field cannot be "61".*0-59/],
    ['0 18-9 * * *', /hour field.*ascending/],
    ['0 9 * * funday', /day-of-week field/],
    ['0, 9 * * *', /extra comma/],
    ['*/0 * * * *', /minute field/],
    ['*/90 * * * *', /step by more than 60/],
    ['H/10 * * * *', /random/],
    ['0 0 30 2 *', /no occurrence/],
    ['0 0 31 4,6 *', /no occurrence/],
    ['@reboot', /macro/],
    ['every 7 minutes', /evenly/],
    ['every 90 minutes', /evenly/],
    ['every 1.5 hours', /evenly/],
    ['every 0 minutes', /evenly/],
    ['every other day', /evenly/],
    ['every other monday', /not recognized/],
    ['every 2 weeks', /not recognized/],
    ['every 10 minutes except on sundays', /not recognized/],
    ['every 10', /not recognized/],
    ['every hour at 9', /not both/],
    ['daily at 25:00', /not a time of day/],
    ['daily at 9:00 and 17:30', /same minutes/],
    ['every hour from 9 to 5', /ambiguous/],
    ['every hour from 1 to 5pm', /ambiguous/],
    ['every 10 minutes from 9:30 to 18', /on the hour/],
    ['every 30 minutes from 22 to 2 on fridays', /past midnight/],
    ['1,'.repeat(200), /at most 256/],
  ])('rejects %j', (expression, expectedMessage) => {
    expect(() => parseSchedule(expression)).toThrow(ScheduleError);
    expect(() => parseSchedule(expression)).toThrow(expectedMessage);
  });

  test('formats the description in 24-hour time', () => {
    expect(parseSchedule('weekdays at 5:30pm').description).toBe('At 17:30, Monday through Friday');
  });

  test('returns a usable schedule for every generated expression that passes validation', async () => {
    const item = fc.stringMatching(/^(\*|\?|L|MON|SUN|FEB|[0-7]|[12]\d)([-/#,](\d|L|SUN)){0,2}L?$/);
    const field = fc.oneof({ weight: 3, arbitrary: fc.constant('*') }, item);
    const word = fc.constantFrom(...'every at from to and on day hour minutes mon 0 2 9 24 5pm'.split(' '));
    const words = fc.oneof(fc.array(field, { minLength: 5, maxLength: 6 }), fc.array(word, { maxLength: 7 }));
    const texts = await fc.sample(
      words.map((list) => list.join(' ')),
      { seed: 1, numRuns: 2000 },
    );
    const accepted = texts.filter((text) => scheduleSchema.safeParse(text).success);
    expect(accepted.length).toBeGreaterThan(200);
    for (const text of accepted) {
      const schedule = parseSchedule(text);
      expect(schedule.description, text).not.toMatch(/error|undefined|NaN|null/i);
      expect(getNextOccurrences(schedule, 'UTC', new Date(0), 1)[0].getTime(), text).toBeGreaterThan(0);
    }
  });
});

test('scheduleSchema returns the trimmed expression', () => {
  expect(scheduleSchema.parse('  Every 10 Minutes ')).toBe('Every 10 Minutes');
});

test('scheduleSchema reports the invalid cron field', () => {
  expect(scheduleSchema.safeParse('61 * * * *').error.issues).toMatchObject([
    { message: expect.stringContaining('minute field') },
  ]);
});
