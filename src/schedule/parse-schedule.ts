import cronstrue from 'cronstrue';
import { z } from 'zod';
import { ScheduleError, type CronPattern, parseCronPattern } from './cron-pattern.ts';
import { memoize } from '../platform/memoize.ts';
import { convertEnglishToCron } from './english-to-cron.ts';
import { findNextWallTime } from './wall-clock.ts';

export { ScheduleError };

/** A parsed schedule with at least one occurrence. The time zone is supplied separately. */
export interface Schedule {
  readonly cron: string;
  readonly description: string;
  readonly pattern: CronPattern;
}

const MAX_LENGTH = 256;

const MACROS = new Map([
  ['@hourly', '0 * * * *'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
]);

/** Parses a cron or English `expression`. Throws a `ScheduleError` if it is invalid. */
export function parseSchedule(expression: string): Schedule {
  if (expression.length > MAX_LENGTH) {
    throw new ScheduleError(
      `schedule length is ${expression.length}; expected at most ${MAX_LENGTH} characters`,
    );
  }
  return compileSchedule(expression);
}

/** Validates a schedule expression. The output is the trimmed input string. */
export const scheduleSchema = z
  .string()
  .trim()
  .superRefine((expression, context) => {
    try {
      parseSchedule(expression);
    } catch (error) {
      if (!(error instanceof ScheduleError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
    }
  });

const compileSchedule = memoize(10_000, (expression: string): Schedule => {
  const cron = toCron(normalizeExpression(expression));
  const pattern = parseCronPattern(cron);
  if (findNextWallTime(pattern, 0) === Infinity) {
    throw new ScheduleError(
      `schedule "${cron}" has no occurrence: its day of month does not exist in any of its months`,
    );
  }
  return { cron, description: describeCron(cron), pattern };
});

/** Normalizes Unicode forms, format characters, dashes, whitespace and case in `expression`. */
function normalizeExpression(expression: string): string {
  return expression
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/\p{Dash}/gu, '-')
    .replace(/\s+/g, ' ')
    .trim()
    .toLowerCase();
}

function toCron(text: string): string {
  if (text === '')
    throw new ScheduleError(
      'the schedule is empty; expected an expression such as "every 10 minutes" or "*/10 * * * *"',
    );
  if (text.startsWith('@')) {
    const cron = MACROS.get(text);
    if (cron) return cron;
    throw new ScheduleError(`unknown schedule macro; expected one of ${[...MACROS.keys()].join(', ')}`);
  }
  const isCronSyntax = /\*|^[\dh?,()/-]+( [\dh?,()/-]+( |$)|$)/.test(text);
  return isCronSyntax ? text.toUpperCase() : convertEnglishToCron(text);
}

function describeCron(cron: string): string {
  // cronstrue treats `*`, but not `?`, as a wildcard for the whole field.
  return cronstrue.toString(cron.replaceAll('?', '*'), {
    use24HourTimeFormat: true,
    throwExceptionOnParseError: false,
  });
}
