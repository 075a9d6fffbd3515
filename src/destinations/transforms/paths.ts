// A path identifies a value in an event, such as `data.lineItems.0.sku`. The valid paths are derived from the event
// schemas.
import { z } from 'zod';
import { DATA_SCHEMA_BY_TYPE } from '../../events/data-shapes.ts';
import { EVENT_TYPES, type EventType, eventView } from '../../events/event.ts';
import { timeOutput } from '../../platform/time.ts';
import { money } from '../../shopify/records.ts';

const MAX_PATH_LENGTH = 200;
const MAX_QUOTED_LENGTH = 80;

/** Used instead of an array index, it selects all items. */
export const WILDCARD = '*';
/** In a listed path, the placeholder for a shop-defined key, such as a metafield name. */
const KEY_PLACEHOLDER = 'NAME';

const fieldType = z.enum(['text', 'number', 'money', 'time', 'boolean', 'object']);

export const eventField = z.object({
  path: z.string(),
  type: fieldType.describe('Of its value, or of each item if it is a list'),
  isList: z.boolean(),
  choices: z.array(z.string()).nullable().describe('The only values that it can have'),
  events: z.array(z.enum(EVENT_TYPES)).describe('The types of event that have it'),
});

export type EventField = z.infer<typeof eventField>;

type Schema = z.core.$ZodType;

const EVENT_SCHEMAS = EVENT_TYPES.map((type) => ({
  type,
  schema: eventView.extend({ type: z.enum(EVENT_TYPES), data: DATA_SCHEMA_BY_TYPE[type] }),
}));

const unwrapNullable = (schema: Schema): Schema =>
  schema instanceof z.ZodNullable ? schema.unwrap() : schema;

const isArrayIndex = (segment: string): boolean => /^(0|[1-9]\d{0,5})$/.test(segment);

function getChildSchema(schema: Schema | undefined, segment: string): Schema | undefined {
  const outer = schema && unwrapNullable(schema);
  if (outer instanceof z.ZodArray)
    return segment === WILDCARD || isArrayIndex(segment) ? outer.element : undefined;
  if (outer instanceof z.ZodRecord) return segment && segment !== WILDCARD ? outer.valueType : undefined;
  return outer instanceof z.ZodObject
    ? (getOwnProperty(outer.shape, segment) as Schema | undefined)
    : undefined;
}

function getFieldType(schema: Schema): EventField['type'] {
  if (schema === money) return 'money';
  if (schema === timeOutput) return 'time';
  if (schema instanceof z.ZodNumber) return 'number';
  if (schema instanceof z.ZodBoolean) return 'boolean';
  return schema instanceof z.ZodString || schema instanceof z.ZodEnum ? 'text' : 'object';
}

/** Returns the field at `path`, or undefined if no event type has it. */
export function findEventField(path: string): EventField | undefined {
  if (path.length > MAX_PATH_LENGTH) return undefined;
  const segments = path.split('.');
  const matches = EVENT_SCHEMAS.flatMap(({ type, schema }): { type: EventType; schema: Schema }[] => {
    const inner = segments.reduce<Schema | undefined>(getChildSchema, schema);
    return inner ? [{ type, schema: unwrapNullable(inner) }] : [];
  });
  if (!matches[0]) return undefined;
  const { schema } = matches[0];
  const item = schema instanceof z.ZodArray ? schema.element : schema;
  return {
    path,
    type: getFieldType(item),
    isList: item !== schema || segments.includes(WILDCARD),
    choices: item instanceof z.ZodEnum ? item.options.map(String) : null,
    events: matches.map(({ type }) => type),
  };
}

const CUSTOMER_EVENT_SCHEMA = EVENT_SCHEMAS.find(({ type }) => type === 'customer.updated')?.schema;

/** Returns true if the event of a customer record has `path`. */
export const isCustomerPath = (path: string): boolean =>
  path.split('.').reduce<Schema | undefined>(getChildSchema, CUSTOMER_EVENT_SCHEMA) !== undefined;

export function formatUnknownPathError(path: string): string {
  if (path.length > MAX_PATH_LENGTH)
    return `path "${path.slice(0, MAX_QUOTED_LENGTH)}…" has length ${path.length}, which exceeds the limit of ${MAX_PATH_LENGTH} characters`;
  return `unknown event path "${path}"${findEventField(`data.${path}`) ? `; did you mean data.${path}?` : ''}`;
}

function listChildSchemas(schema: Schema): [step: string, schema: Schema][] {
  if (schema instanceof z.ZodObject) return Object.entries<Schema>(schema.shape);
  if (schema instanceof z.ZodRecord) return [[KEY_PLACEHOLDER, schema.valueType]];
  const hasParts = schema instanceof z.ZodArray && getFieldType(schema.element) === 'object';
  return hasParts ? [[WILDCARD, schema.element]] : [];
}

const listPaths = (schema: Schema): string[] =>
  listChildSchemas(unwrapNullable(schema)).flatMap(([segment, part]) => [
    ...(segment === WILDCARD ? [] : [segment]),
    ...listPaths(part).map((rest) => `${segment}.${rest}`),
  ]);

/** Returns the distinct fields of all event types. */
export const listFields = (): EventField[] =>
  [...new Set(EVENT_SCHEMAS.flatMap(({ schema }) => listPaths(schema)))].flatMap(
    (path) => findEventField(path) ?? [],
  );

const getOwnProperty = (value: unknown, name: string): unknown =>
  typeof value === 'object' && value !== null && Object.hasOwn(value, name)
    ? (value as Record<string, unknown>)[name]
    : undefined;

function resolveSegments(value: unknown, [segment, ...rest]: string[]): unknown {
  if (segment === undefined) return value ?? null;
  if (segment !== WILDCARD) return resolveSegments(getOwnProperty(value, segment), rest);
  return Array.isArray(value) ? value.flatMap((item) => resolveSegments(item, rest)) : null;
}

/** Returns the value at `path`, or null if it is absent. `event` has the nested webhook format. */
export const getValueAtPath = (event: object, path: string): unknown =>
  resolveSegments(event, path.split('.'));
