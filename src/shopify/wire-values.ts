import { z } from 'zod';
import { addDecimals } from '../platform/decimal-sum.ts';
import { type Consent, OPT_IN_LEVELS, type OrderData } from './records.ts';

// Schemas that normalize the scalar values of both Shopify APIs.

/** Formats `time` for filters and records: ISO 8601 in UTC, omitting zero milliseconds. */
export function formatWireTime(time: Date): string {
  const iso = time.toISOString();
  // `join` returns a flat string. A concatenated one makes `JSON.stringify` take its slow path for the whole record.
  return iso.endsWith('.000Z') ? [iso.slice(0, -5), 'Z'].join('') : iso;
}

export const createNullableSchema = <Value>(schema: z.ZodType<Value>): z.ZodType<Value | null> =>
  schema.nullable().default(null);

export const createListSchema = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

export const text = createNullableSchema(z.string()).overwrite((value) => (value === '' ? null : value));

/** Wraps `schema` for an optional field: an invalid value becomes null instead of failing the record. */
export const createLenientSchema = <Value>(schema: z.ZodType<Value>): z.ZodType<Value | null> =>
  createNullableSchema(schema).catch(null);

/** Creates an array schema that drops invalid items. */
export const createLenientListSchema = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  createLenientSchema(z.array(createLenientSchema(item))).transform(
    (items) => items?.filter((entry) => entry !== null) ?? [],
  );

export const optionalText = text.catch(null);
export const lowerCased = optionalText.overwrite((value) => value?.toLowerCase() ?? null);
export const flag = createLenientSchema(z.boolean());

/** An integer, string or GID, normalized to a bare id. Only values that cannot be stored as a key are rejected. */
export const id = z.union([z.int(), z.string()], 'not an id').transform((value, context) => {
  if (typeof value === 'number') return String(value);
  const bareId = value.replace(/^gid:\/\/shopify\/\w+\/([^?]*).*$/, '$1');
  if (!/^[!-~]{1,1000}$/.test(bareId))
    context.addIssue('not an id; expected 1 to 1000 printable ASCII characters');
  return bareId;
});

export const time = z.string().transform((value, context) => {
  const parsed = new Date(/^[12]\d{3}-\d\d-\d\dT.*(Z|[+-]\d\d:?\d\d)$/.test(value) ? value : NaN);
  if (Number.isNaN(parsed.getTime())) context.addIssue('not a time; expected ISO 8601 with a UTC offset');
  return parsed;
});

export const optionalTime = createLenientSchema(time).transform((value) => value && formatWireTime(value));

/** An invalid value fails instead of becoming null, which would report a paid checkout as abandoned. */
export const completionTime = createNullableSchema(time).transform((value) => value && formatWireTime(value));

/** Normalizes GraphQL's "199.0" and REST's "199.00" to two decimals, or more if they are significant. */
export const money = z.union([z.string(), z.number()]).transform((value, context) => {
  if (typeof value === 'string' && /^-?\d+\.\d\d$/.test(value)) return value;
  const [, integerPart, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(String(value)) ?? [];
  if (integerPart === undefined) context.addIssue('not an amount of money; expected a decimal number');
  return `${integerPart ?? ''}.${fraction.length === 2 ? fraction : fraction.replace(/0+$/, '').padEnd(2, '0')}`;
});

export const sumAmounts = (amounts: string[]): string => money.parse(amounts.reduce(addDecimals, '0.00'));

const CONSENTS: Record<string, Consent> = {
  subscribed: 'subscribed',
  not_subscribed: 'not_subscribed',
  never_subscribed: 'not_subscribed',
  pending: 'pending',
  unsubscribed: 'unsubscribed',
  invalid: 'invalid',
  redacted: 'redacted',
};

export const consent = lowerCased.transform((state) => CONSENTS[state ?? ''] ?? null);

export const optInLevel = lowerCased.transform(
  (level) => OPT_IN_LEVELS.find((knownLevel) => knownLevel === level) ?? null,
);

const FULFILLMENTS: Record<string, OrderData['fulfillmentStatus']> = {
  fulfilled: 'fulfilled',
  partial: 'partial',
  partially_fulfilled: 'partial',
  restocked: 'restocked',
};

/** Normalizes `status`. GraphQL's several pending statuses, which REST does not distinguish, map to `unfulfilled`. */
export const toFulfillmentStatus = (status: string | null): OrderData['fulfillmentStatus'] =>
  FULFILLMENTS[status ?? ''] ?? 'unfulfilled';

/** The carrier statuses. GraphQL's `displayStatus` also includes fulfillment statuses, which are excluded. */
const SHIPMENT_STATUSES =
  `label_printed label_purchased confirmed carrier_picked_up in_transit delayed out_for_delivery
  attempted_delivery ready_for_pickup picked_up delivered not_delivered failure`.split(/\s+/);

export const shipmentStatus = lowerCased.transform((status) =>
  status && SHIPMENT_STATUSES.includes(status) ? status : null,
);

export const tags = z
  .union([z.string().transform((joined) => joined.split(',')), createLenientListSchema(z.string())])
  .transform((list) => list.flatMap((tag) => tag.trim() || []).sort());

export const attributeValue = z.union([text, z.unknown().transform((value) => JSON.stringify(value))]);
