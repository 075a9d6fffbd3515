export const ADDRESS_FIELDS = ['billingAddress', 'shippingAddress', 'defaultAddress'] as const;

export type AddressField = (typeof ADDRESS_FIELDS)[number];

interface PersonName {
  firstName?: string | null;
  lastName?: string | null;
}

/** The name fields of an order, checkout or customer. */
export type RecordNames = PersonName & Partial<Record<'customer' | AddressField, PersonName | null>>;

const tokenizeName = (person: PersonName | null | undefined): string[] =>
  `${person?.firstName ?? ''} ${person?.lastName ?? ''}`
    .normalize('NFKD')
    .replace(/\p{Diacritic}/gu, '')
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];

/** Compares name tokens, allowing for an omitted middle name or surname and for swapped first and last names. */
const isSameName = (left: string[], right: string[]): boolean =>
  left.every((token) => right.includes(token)) ||
  right.every((token) => left.includes(token)) ||
  left.join('') === right.join('');

/**
 * Returns the owner of the address in `field` by comparing names, which may be missing. Any address can be a gift
 * recipient's: a buyer may select "billing is the same as shipping", and a customer's default address may come from
 * such an order.
 */
export function getAddressOwner(record: RecordNames, field: AddressField): 'buyer' | 'other' | 'unknown' {
  const buyer = [record, record.customer, record.billingAddress]
    .map(tokenizeName)
    .find(({ length }) => length > 0);
  const addressee = tokenizeName(record[field]);
  if (!buyer || addressee.length === 0) return field === 'shippingAddress' ? 'unknown' : 'buyer';
  return isSameName(buyer, addressee) ? 'buyer' : 'other';
}
