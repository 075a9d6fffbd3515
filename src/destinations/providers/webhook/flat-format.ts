import { ADDRESS_FIELDS, type RecordNames, getAddressOwner } from '../../../events/address-owner.ts';

type FlatRecord = Record<string, unknown>;

const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Returns the key prefixes that may contain buyer details, in priority order. */
const listBuyerPrefixes = (record: RecordNames): string[] => [
  '',
  'customer_',
  ...ADDRESS_FIELDS.filter((field) => getAddressOwner(record, field) !== 'other').map((field) => `${field}_`),
];

function flattenValue(flat: FlatRecord, key: string, value: unknown): void {
  if (Array.isArray(value) && !value.some(isNested)) flat[key] = value.length > 0 ? value.join(', ') : null;
  else if (!isNested(value)) flat[key] = value;
  else
    for (const [childKey, childValue] of Object.entries(value))
      flattenValue(flat, `${key}_${childKey}`, childValue);
}

/** Flattens `eventJson` to one level of keys, with the buyer's email, phone and name first. */
export function flattenEventJson(eventJson: string): string {
  const { data, ...envelope } = JSON.parse(eventJson) as { data: FlatRecord & RecordNames };
  const { id: recordId, name: recordName, ...rest } = data;
  const fields: FlatRecord = {};
  for (const [key, value] of Object.entries(rest)) flattenValue(fields, key, value);

  const prefixes = listBuyerPrefixes(data);
  const getString = (key: string): string | null => (typeof fields[key] === 'string' && fields[key]) || null;
  const findBuyerValue = (field: string): string | null =>
    prefixes.map((prefix) => getString(prefix + field)).find(Boolean) ?? null;
  // `firstName` and `lastName` must use the same prefix.
  const namePrefix =
    prefixes.find((prefix) => getString(`${prefix}firstName`) ?? getString(`${prefix}lastName`)) ?? '';
  const [firstName, lastName] = [getString(`${namePrefix}firstName`), getString(`${namePrefix}lastName`)];
  const name = [firstName, lastName].filter(Boolean).join(' ') || null;

  const leadingFields = {
    ...envelope,
    email: findBuyerValue('email'),
    phone: findBuyerValue('phone'),
    name,
    firstName,
    lastName,
    recordId,
    recordName,
  };
  // The first spread of `leadingFields` sets the key order, and the second sets their values.
  return JSON.stringify({ ...leadingFields, ...fields, ...leadingFields });
}
