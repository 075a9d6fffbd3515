import { CronExpressionParser } from 'cron-parser';

/** An invalid schedule expression. The message states the cause and is shown to the user. */
export class ScheduleError extends Error {
  override readonly name = 'ScheduleError';
}

/** The local times that a cron expression matches. `seconds`, `minutes` and `hours` are sorted ascending. */
export interface CronPattern {
  seconds: readonly number[];
  minutes: readonly number[];
  hours: readonly number[];
  /** Days as numbers and `L`; null for a wildcard. */
  daysOfMonth: ReadonlySet<number | string> | null;
  months: ReadonlySet<number | string>;
  /** Days as numbers (Sunday is 0), `5L` and `5#2`; null for a wildcard. */
  daysOfWeek: ReadonlySet<number | string> | null;
  /** True if a time-of-day field is a wildcard, range or step; false for a list of fixed times. */
  isInterval: boolean;
}

const FIELDS = {
  second: { index: 0, label: 'second', size: 60, validValues: '0-59' },
  minute: { index: 1, label: 'minute', size: 60, validValues: '0-59' },
  hour: { index: 2, label: 'hour', size: 24, validValues: '0-23' },
  dayOfMonth: { index: 3, label: 'day-of-month', size: 31, validValues: '1-31 or L' },
  month: { index: 4, label: 'month', size: 12, validValues: '1-12 or JAN-DEC' },
  dayOfWeek: { index: 5, label: 'day-of-week', size: 7, validValues: '0-7, SUN-SAT, 5L or 5#2' },
};
type Field = keyof typeof FIELDS;

/** Parses `cron`, which must be five or six upper-case fields separated by single spaces. */
export function parseCronPattern(cron: string): CronPattern {
  const fields = cron.split(' ');
  if (fields.length !== 5 && fields.length !== 6) {
    throw new ScheduleError(
      `a cron schedule requires five fields (minute, hour, day of month, month, day of week), or six with seconds first; the expression has ${String(fields.length)}`,
    );
  }
  if (fields.length === 5) fields.unshift('0');

  const getFieldText = (field: Field) => fields[FIELDS[field].index] ?? '';
  const getItems = (field: Field) => getFieldText(field).split(',');
  const getValues = (field: Field) => new Set(getItems(field).flatMap((item) => expandItem(field, item)));
  const getSortedValues = (field: Field) => [...getValues(field)].map(Number).sort((a, b) => a - b);
  const getDayValues = (field: Field) => (/^[*?]$/.test(getFieldText(field)) ? null : getValues(field));
  const isIntervalField = (field: Field) => /[*?/-]/.test(getFieldText(field)) && getValues(field).size > 1;
  return {
    seconds: getSortedValues('second'),
    minutes: getSortedValues('minute'),
    hours: getSortedValues('hour'),
    daysOfMonth: getDayValues('dayOfMonth'),
    months: getValues('month'),
    daysOfWeek: getDayValues('dayOfWeek'),
    isInterval: isIntervalField('second') || isIntervalField('minute') || isIntervalField('hour'),
  };
}

// Parses one list item per call: cron-parser rejects overlapping items ("0,7"), and its errors omit the field name.
function expandItem(field: Field, item: string): (number | string)[] {
  const { index: fieldIndex, label, size, validValues } = FIELDS[field];
  const createFieldError = (cause: string) => new ScheduleError(`the schedule's ${label} field ${cause}`);
  if (item === '') throw createFieldError('has an empty list item; remove the extra comma');
  if (/(?<!T)H/.test(item))
    throw createFieldError('does not support random values (H); shops are already staggered');
  if (Number(item.split('/')[1]) > size) {
    throw createFieldError(
      `cannot step by more than ${String(size)}, because cron restarts the step at the end of the field's range`,
    );
  }

  const isolatedFields = Array<string>(6).fill('*');
  isolatedFields[fieldIndex] = field === 'dayOfWeek' ? item.replace(/(?<!^0|^SUN)-(0|SUN)\b/, '-7') : item;
  let parsed;
  try {
    parsed = CronExpressionParser.parse(isolatedFields.join(' ')).fields;
  } catch {
    throw createFieldError(
      `cannot be "${item}": expected ${validValues}, or a list, ascending range or step of those values`,
    );
  }
  if (field !== 'dayOfWeek') return [...parsed[field].values];

  const { values, nthDay } = parsed.dayOfWeek;
  return values.map((day) => {
    if (typeof day === 'string') return day.replace('7', '0');
    return nthDay ? `${String(day % 7)}#${String(nthDay)}` : day % 7;
  });
}
