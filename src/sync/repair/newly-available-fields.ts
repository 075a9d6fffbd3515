import type { MappedRecord } from '../../shopify/reader.ts';

type Data = Record<string, unknown>;

/** The names of Shopify's protected customer data fields, matched at any depth of a record. */
const PERSONAL_FIELDS = new Set([
  'email',
  'phone',
  'firstName',
  'lastName',
  'address1',
  'address2',
  'city',
  'zip',
  'recoveryUrl',
]);

const isObject = (value: unknown): value is Data => typeof value === 'object' && value !== null;

/**
 * Returns the fields that are null in `sentData` and set in `currentData`. Ignores fields absent from `sentData`,
 * which were added to the schema later.
 */
function listNewlyAvailableFields(sentData: unknown, currentData: Data): string[] {
  return Object.entries(currentData).flatMap(([name, value]) => {
    const sentValue = isObject(sentData) ? sentData[name] : sentData;
    if (isObject(value)) return listNewlyAvailableFields(sentValue, value);
    return sentValue === null && value !== null ? name : [];
  });
}

const hasNewPersonalFields = (sentData: Data | null, currentData: Data): boolean =>
  listNewlyAvailableFields(sentData, currentData).some((name) => PERSONAL_FIELDS.has(name));

export const hasPersonalData = ({ data }: MappedRecord): boolean => hasNewPersonalFields(null, data);

/** Drops the embedded customer's consent and spend, which can be set later without an update of the record. */
function omitCustomerActivity(data: MappedRecord['data']): Data {
  if (!('customer' in data) || !data.customer) return data;
  const { id, email, phone, firstName, lastName } = data.customer;
  return { ...data, customer: { id, email, phone, firstName, lastName } };
}

/**
 * Checks a record that was sent with withheld fields. If `updatedAt` changed, only personal fields count, because
 * an edit can set others.
 */
export const hasNewlyAvailableFields = (sentData: Data, { data }: MappedRecord): boolean =>
  sentData.updatedAt === data.updatedAt
    ? listNewlyAvailableFields(sentData, omitCustomerActivity(data)).length > 0
    : hasNewPersonalFields(sentData, data);

/**
 * Checks a record not marked as withheld. New personal data outside `joinedFields` with the same `updatedAt` must
 * have been withheld.
 */
export const hasNewFieldsWithoutEdit = (sentData: Data, { data, joinedFields }: MappedRecord): boolean =>
  sentData.updatedAt === data.updatedAt &&
  hasNewPersonalFields(
    sentData,
    Object.fromEntries(Object.entries(data).filter(([name]) => !joinedFields.includes(name))),
  );
