import { ScheduleError } from './cron-pattern.ts';
import {
  DAYS_PATTERN,
  buildDayOfWeekField,
  buildFixedTimeFields,
  buildIntervalFields,
  crossesMidnight,
  TIME_PATTERN,
} from './english-times.ts';

const CARDINAL_WORDS = 'one two three four five six seven eight nine ten eleven twelve'.split(' ');
const NUMBER_WORDS = new Map([
  ...CARDINAL_WORDS.map((word, index) => [word, index + 1] as const),
  ...Object.entries({ other: 2, fifteen: 15, twenty: 20, thirty: 30, sixty: 60, ninety: 90 }),
]);
const UNIT_SECONDS = { s: 1, m: 60, h: 3600, d: 86_400 };
const DEFAULT_INTERVAL = ['10', 'minutes'];

const SYNONYMS: [RegExp, string][] = [
  [/\b(each|once (an?|per|every))\b/g, 'every'],
  [/\bhourly\b/g, 'every hour'],
  [/\b(daily|everyday)\b/g, 'every day'],
  [/\b(every half( an)?[ -]hour|twice (an|per) hour)\b/g, 'every 30 minutes'],
  [/\bevery quarter( of an)?[ -]hour\b/g, 'every 15 minutes'],
  [/\b(noon|midday)\b/g, '12pm'],
  [/\bmidnight\b/g, '12am'],
  [/(?<=[\d ])([ap])\.m\b\.?/g, '$1m'],
  [/ ?o['’]?clock\b|\.$/g, ''],
  [/&/g, ' and '],
  [/ +/g, ' '],
];

// Patterns for the clauses of a schedule. Clause order is arbitrary.
const EVERY_DAY = /\bevery (?:1 ?)?day\b/;
const EVERY_WEEK = /\b(?:weekly|every week)\b/;
const EVERY_MONTH = /\b(?:monthly|every month)\b/;
const INTERVAL = /\bevery (\d+(?:\.\d+)?)? ?(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|days?)\b/;
const BETWEEN = new RegExp(`\\bbetween (${TIME_PATTERN}) and (${TIME_PATTERN})`);
const FROM_TO = new RegExp(
  `\\b(?:from |between )?(${TIME_PATTERN}) ?(?:-|to|until|till|through) ?(${TIME_PATTERN})`,
);
const AT = new RegExp(`\\b(?:at )?(${TIME_PATTERN}(?:(?:,? and (?:at )?|, ?)${TIME_PATTERN})*)`);
const ON_DAYS = new RegExp(`\\b(?:(?:only on|on|every|from) )?(${DAYS_PATTERN})(?: only)?`);

/**
 * Converts lower-case, single-spaced English `text` to an equivalent cron expression. Throws a `ScheduleError` if
 * it cannot.
 */
export function convertEnglishToCron(text: string): string {
  let remainingText = SYNONYMS.reduce(
    (sentence, [words, replacement]) => sentence.replace(words, replacement),
    text.replace(/[a-z]+/g, (word) => String(NUMBER_WORDS.get(word) ?? word)),
  );
  const consumeClause = (clause: RegExp) => {
    const match = clause.exec(remainingText);
    remainingText = remainingText.replace(clause, ';');
    return match?.slice(1);
  };
  const [daily, weekly, monthly] = [
    consumeClause(EVERY_DAY),
    consumeClause(EVERY_WEEK),
    consumeClause(EVERY_MONTH),
  ];
  const interval = consumeClause(INTERVAL);
  const [from, to] = consumeClause(BETWEEN) ?? consumeClause(FROM_TO) ?? [];
  const [times] = consumeClause(AT) ?? [];
  const [days] = consumeClause(ON_DAYS) ?? [];

  const isContradictory = monthly ? (daily ?? weekly ?? interval ?? days) : weekly && (daily ?? interval);
  const hasSubject =
    daily ?? weekly ?? monthly ?? interval ?? days ?? /\b(at|from|between)\b|:|[ap]m\b/.test(text);
  if (/[^;, ]/.test(remainingText) || isContradictory || !hasSubject) {
    throw new ScheduleError(
      'schedule syntax not recognized; expected five or six cron fields, or English such as "every 10 minutes", "every day at 9:30" or "every 15 minutes on weekdays from 9 to 18"',
    );
  }

  const dayOfWeek = days ? buildDayOfWeekField(days) : weekly ? '0' : '*';
  const date = `${monthly ? '1' : '*'} * ${dayOfWeek}`;
  const window = from && to ? { from, to } : undefined;
  if (!interval && !window) return `${buildFixedTimeFields(times ?? '0:00')} ${date}`;
  if (times)
    throw new ScheduleError(
      `schedule specifies the times "${times}" and an interval; expected one or the other, not both`,
    );
  if (window && dayOfWeek !== '*' && crossesMidnight(window)) {
    throw new ScheduleError(
      `schedule window "${window.from} to ${window.to}" cannot extend past midnight when days are specified, because cron assigns those hours to the next day; omit the days, or end at midnight`,
    );
  }
  const [count = '1', unit = ''] = interval ?? DEFAULT_INTERVAL;
  const seconds = Number(count) * UNIT_SECONDS[unit.charAt(0) as keyof typeof UNIT_SECONDS];
  return `${buildIntervalFields(seconds, window)} ${date}`;
}
