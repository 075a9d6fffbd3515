import { z } from 'zod';
import { ApiError, RecordError } from './errors.ts';
import { type Field, STATES } from './objects.ts';
import type { Org } from './org.ts';
import type { Row, Values } from './table.ts';

const EMAIL = /^[\w.!#$%&'*+/=?^`{|}~-]+@[a-z\d-]+(\.[a-z\d-]+)+$/i;

const JSON_TYPES: Record<string, z.ZodType> = {
  boolean: z.boolean(),
  int: z.int(),
  double: z.number(),
  currency: z.number(),
  date: z.iso.date(),
  datetime: z.iso.datetime({ offset: true }),
};

const text = z.string();

/**
 * Deserializes `record`, mapping empty strings to null. This runs before any save, so an error fails the whole
 * collection.
 */
export function readValues(org: Org, type: string, record: Values): Values {
  const values: Values = {};
  for (const [name, value] of Object.entries(record)) {
    const field = org.getField(type, name);
    if (value !== null && !(JSON_TYPES[field.type] ?? text).safeParse(value).success)
      throw new ApiError(
        400,
        'JSON_PARSER_ERROR',
        `Cannot deserialize instance of ${field.type} from ${JSON.stringify(value)}`,
      );
    values[field.name] = value === '' ? null : value;
  }
  return values;
}

function checkValue(org: Org, { name, type, length, allowed, referenceTo }: Field, value: string): void {
  const createFieldError = (code: string, message: string): RecordError =>
    new RecordError(code, `${name}: ${message}: ${value}`, [name]);
  if (length > 0 && value.length > length) throw createFieldError('STRING_TOO_LONG', 'data value too large');
  if (type === 'email' && !EMAIL.test(value))
    throw createFieldError('INVALID_EMAIL_ADDRESS', 'invalid email address');
  if (allowed && !allowed.includes(value))
    throw createFieldError(
      'INVALID_OR_NULL_FOR_RESTRICTED_PICKLIST',
      'bad value for restricted picklist field',
    );
  if (referenceTo) org.requireRow(referenceTo[0], value);
}

function checkState({ MailingStateCode: state, MailingCountryCode: country }: Values): void {
  if (typeof state !== 'string' || STATES[String(country)]?.includes(state)) return;
  const message = "There's a problem with this state, even though it may appear correct.";
  throw new RecordError('FIELD_INTEGRITY_EXCEPTION', message, ['MailingStateCode']);
}

/** Throws the first RecordError of writing `values` to `before`, or of creating a record from them. */
export function checkRecord(
  org: Org,
  type: string,
  values: Values,
  before: Row | undefined,
  allowsDuplicates: boolean,
): void {
  const { fields, createable, updateable } = org.getObjectType(type);
  if (!(before ? updateable : createable))
    throw new RecordError('INSUFFICIENT_ACCESS_OR_READONLY', 'insufficient access rights on object id');
  const after = { ...before, ...values };
  const isDuplicate = (name: string): boolean =>
    org
      .table(type)
      .findRows(name, values[name])
      .some((row) => row !== before);
  for (const field of fields) {
    const { name } = field;
    const value = values[name];
    if (value !== undefined && !(before ? field.updateable : field.createable))
      throw new RecordError('INVALID_FIELD_FOR_INSERT_UPDATE', `Unable to create/update fields: ${name}.`, [
        name,
      ]);
    if (!field.nillable && !field.defaultedOnCreate && (after[name] ?? null) === null)
      throw new RecordError('REQUIRED_FIELD_MISSING', `Required fields are missing: [${name}]`, [name]);
    if (typeof value !== 'string') continue;
    checkValue(org, field, value);
    if (field.unique && isDuplicate(name))
      throw new RecordError('DUPLICATE_VALUE', `duplicate value found: ${name}`);
  }
  checkState(after);
  const isDuplicateRuleActive =
    org.duplicateRule === 'block' || (org.duplicateRule === 'alert' && !allowsDuplicates);
  if (isDuplicateRuleActive && values.Email && isDuplicate('Email'))
    throw new RecordError('DUPLICATES_DETECTED', 'Use one of these records?');
  const ruleError = org.rule?.(type, after);
  if (ruleError) throw ruleError;
}
