// A value of the wrong type fails all 200 records of its subrequest, so each value is first coerced to its field's
// type.
import { createHash } from 'node:crypto';
import { DateTime } from 'luxon';
import { z } from 'zod';
import { normalizeText } from '../crm/normalize.ts';

/** The external id field that an administrator adds to Contact and Opportunity. */
export const EXTERNAL_ID_FIELD = 'Tidemark_Id__c';
export const EXTERNAL_ID_LENGTH = 255;
export const OPT_OUT_FIELD = 'HasOptedOutOfEmail';

export const fieldSchema = z.object({
  name: z.string(),
  type: z.string().default('string'),
  length: z.int().default(255),
});

export type Field = z.infer<typeof fieldSchema>;

export type Values = Record<string, unknown>;

/**
 * Returns `key` unchanged, so that it is searchable, or its SHA-256 hash if it is too long or has special
 * characters.
 */
export const toExternalId = (key: string): string =>
  key.length <= EXTERNAL_ID_LENGTH && /^[\w./:-]+$/.test(key)
    ? key
    : createHash('sha256').update(key).digest('hex');

/** Finds the field called `name`. Salesforce field names are case-insensitive. */
export const findField = <FieldType extends Field>(
  fields: FieldType[],
  name: string,
): FieldType | undefined =>
  fields.find((field) => field.name === name) ??
  fields.find((field) => field.name.toLowerCase() === name.toLowerCase());

function toText(value: unknown, separator: string): string {
  if (Array.isArray(value)) return value.map((item) => toText(item, separator)).join(separator);
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function toNumber(value: unknown): number | undefined {
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

function toIsoTimestamp(value: unknown): string | undefined {
  const time = typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value) ? Date.parse(value) : NaN;
  return Number.isNaN(time) ? undefined : new Date(time).toISOString();
}

/** Returns the calendar day of `value` in `timeZone`. A value without a time of day is not converted. */
function toIsoDate(value: unknown, timeZone: string): string | undefined {
  const timestamp = toIsoTimestamp(value);
  const zone = String(value).includes('T') ? timeZone : 'UTC';
  return timestamp && (DateTime.fromISO(timestamp, { zone }).toISODate() ?? undefined);
}

function coerceValue({ type, length }: Field, value: unknown, timeZone: string): unknown {
  if (type === 'boolean') return typeof value === 'boolean' ? value : undefined;
  if (type === 'int') return Number.isInteger(toNumber(value)) ? toNumber(value) : undefined;
  if (type === 'double' || type === 'currency' || type === 'percent') return toNumber(value);
  if (type === 'date') return toIsoDate(value, timeZone);
  if (type === 'datetime') return toIsoTimestamp(value);
  // In a composite request, "@{" starts a reference to another subrequest's response and cannot be escaped.
  const text = toText(value, type === 'multipicklist' ? ';' : ', ').replaceAll('@{', '@ {');
  if (type === 'string' || type === 'textarea') return normalizeText(text, length);
  // Truncating an email address, URL or id would make it incorrect, so it is omitted instead.
  return text.length <= length ? normalizeText(text) : undefined;
}

/**
 * Coerces `inputValues` to the types of `fields` and drops blank values, which would clear a field. `omittedFields`
 * lists values with no matching field or an incompatible type.
 */
export function coerceValues(
  fields: Field[],
  inputValues: Values,
  timeZone = 'UTC',
): { values: Values; omittedFields: string[] } {
  const values: Values = {};
  const omittedFields: string[] = [];
  for (const [name, value] of Object.entries(inputValues)) {
    if (value === null || value === undefined || toText(value, '').trim() === '') continue;
    const field = findField(fields, name);
    const coerced = field && coerceValue(field, value, timeZone);
    if (field && coerced !== undefined) values[field.name] = coerced;
    else omittedFields.push(name);
  }
  return { values, omittedFields };
}
