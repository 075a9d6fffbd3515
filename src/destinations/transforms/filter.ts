// A filter is a list of rules. An event is sent only if it satisfies all of them.
import { z } from 'zod';
import type { EventView } from '../../events/event.ts';
import { addDecimals } from '../../platform/decimal-sum.ts';
import { timeInput } from '../../platform/time.ts';
import {
  WILDCARD,
  type EventField,
  findEventField,
  formatUnknownPathError,
  getValueAtPath,
} from './paths.ts';

const MAX_RULES = 30;
const MAX_VALUES = 100;
const MAX_VALUE_LENGTH = 200;

const DECIMAL = /^-?\d{1,30}(\.\d{1,30})?$/;

const op = z.enum(['eq', 'ne', 'in', 'notIn', 'contains', 'gt', 'gte', 'lt', 'lte', 'present', 'absent']);

export type Op = z.infer<typeof op>;

const scalar = z.union([z.string(), z.number(), z.boolean()]);

type Scalar = z.infer<typeof scalar>;

export const filterRule = z.strictObject({
  path: z.string().trim().describe('Such as `data.totalPrice`. `GET /event-fields` lists them'),
  op,
  value: z
    .union([scalar, z.array(scalar)], {
      error: 'expected a string, a number, a boolean or an array of those',
    })
    .optional()
    .describe('A list for `in` and `notIn`, and left out for `present` and `absent`'),
});

export type Rule = z.infer<typeof filterRule>;

const getRuleValues = ({ value = [] }: Rule): Scalar[] => [value].flat();

/** Returns the operators that are valid for the field's type. */
export function getSupportedOps({ type }: EventField): Op[] {
  if (type === 'object') return ['present', 'absent'];
  if (type === 'boolean') return ['eq', 'ne', 'in', 'notIn', 'present', 'absent'];
  return op.options.filter((item) => (type === 'text' ? !/^[gl]te?$/.test(item) : item !== 'contains'));
}

function getValueError({ type, choices }: EventField, { op }: Rule, value: Scalar): string | null {
  const text = String(value);
  if (text.length > MAX_VALUE_LENGTH)
    return `length ${text.length} exceeds the limit of ${MAX_VALUE_LENGTH} characters`;
  if (type === 'boolean') return typeof value === 'boolean' ? null : 'expected true or false';
  if (type === 'time') return timeInput.safeParse(value).error?.issues[0]?.message ?? null;
  if (type !== 'text') return DECIMAL.test(text) ? null : 'expected a number, such as 99.95';
  if (choices && op !== 'contains' && !choices.includes(text)) return `expected one of ${choices.join(', ')}`;
  return typeof value === 'boolean' || text === '' ? 'expected a non-empty string' : null;
}

function getRuleError(rule: Rule): [part: keyof Rule, message: string] | null {
  const { path, op, value } = rule;
  const field = findEventField(path);
  if (!field) return ['path', formatUnknownPathError(path)];
  if (!getSupportedOps(field).includes(op))
    return [
      'op',
      `operator ${op} is not valid for ${path}; expected one of ${getSupportedOps(field).join(', ')}`,
    ];
  if (op === 'present' || op === 'absent')
    return value === undefined ? null : ['value', `operator ${op} does not accept a value`];
  if (value === undefined) return ['value', 'required'];
  const values = getRuleValues(rule);
  if (op !== 'in' && op !== 'notIn') {
    if (Array.isArray(value)) return ['value', `operator ${op} requires a single value, not a list`];
  } else if (!Array.isArray(value) || values.length === 0 || values.length > MAX_VALUES)
    return ['value', `operator ${op} requires a list of 1 to ${MAX_VALUES} values`];
  const error = values.map((item) => getValueError(field, rule, item)).find(Boolean);
  return error ? ['value', `for ${path}, ${error}`] : null;
}

export const filterInput = z
  .array(filterRule)
  .max(MAX_RULES, `exceeds the limit of ${MAX_RULES} rules`)
  .superRefine((rules, context) => {
    if (rules.length > MAX_RULES) return;
    rules.forEach((rule, index) => {
      const error = getRuleError(rule);
      if (error) context.addIssue({ code: 'custom', path: [index, error[0]], message: error[1] });
    });
  })
  .nullable()
  .describe('Rules that must all hold for an event to be sent. Null means none');

/**
 * Returns a negative number, 0 or a positive number as `actual` is less than, equal to or greater than `expected`.
 * Returns NaN for unequal values that have no order.
 */
function compareValues({ type }: EventField, actual: Scalar, expected: Scalar): number {
  const [a, b] = [String(actual), String(expected)];
  if (type === 'time') return Date.parse(a) - Date.parse(b.trim());
  if (type !== 'money' && type !== 'number') return a === b ? 0 : NaN;
  return DECIMAL.test(a) ? Number(addDecimals(a, b.startsWith('-') ? b.slice(1) : `-${b}`)) : NaN;
}

function matchesValue(field: EventField, op: Op, actual: Scalar, expected: Scalar): boolean {
  if (op === 'contains') {
    const [whole, part] = [String(actual).toLowerCase(), String(expected).toLowerCase()];
    // For a list field such as `tags`, `contains` compares whole items; otherwise "vip" would match "not-vip".
    return field.isList && !field.path.split('.').includes(WILDCARD) ? whole === part : whole.includes(part);
  }
  const order = compareValues(field, actual, expected);
  if (op === 'gt') return order > 0;
  if (op === 'gte') return order >= 0;
  if (op === 'lt') return order < 0;
  return op === 'lte' ? order <= 0 : order === 0;
}

/**
 * Returns whether `event` satisfies `rule`. A list matches if any item does. `ne`, `notIn` and `absent` negate
 * `eq`, `in` and `present`.
 */
function evaluateRule(rule: Rule, field: EventField, event: EventView): boolean {
  const { op } = rule;
  const actual = [getValueAtPath(event, rule.path)].flat().filter((item) => item !== null && item !== '');
  if (op === 'present' || op === 'absent') return actual.length > 0 === (op === 'present');
  const expected = getRuleValues(rule);
  const isMatched = actual.some((item) =>
    expected.some((expectedItem) => matchesValue(field, op, item as Scalar, expectedItem)),
  );
  return isMatched !== (op === 'ne' || op === 'notIn');
}

/** Formats the skip reason. It is stored unencrypted, so it omits free-text values, which may be buyer data. */
function formatSkipReason(rule: Rule, field: EventField, index: number): string {
  const values = getRuleValues(rule);
  const displayValue = field.type === 'text' && !field.choices && values.length > 0 ? '…' : values.join(', ');
  return `filtered out by rule ${index + 1}: ${rule.path} ${rule.op} ${displayValue}`.trimEnd();
}

/** Returns a function that returns the skip reason of the first rule that an event fails, or null if it passes. */
export function compileFilter(rules: Rule[]): (event: EventView) => string | null {
  const checks = rules.flatMap((rule, index) => {
    const field = findEventField(rule.path);
    return field
      ? { rule, field, types: new Set<string>(field.events), reason: formatSkipReason(rule, field, index) }
      : [];
  });
  return (event) =>
    checks.find(({ rule, field, types }) => types.has(event.type) && !evaluateRule(rule, field, event))
      ?.reason ?? null;
}
