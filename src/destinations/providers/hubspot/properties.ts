// Maps record fields to HubSpot properties.
import type { Address } from '../../../shopify/records.ts';
import { normalizeText, omitBlankValues } from '../crm/normalize.ts';
import type { ContactValues } from '../crm/contact.ts';
import { type Fields, parseFieldName } from '../crm/fields.ts';

export type Properties = Record<string, string>;

/**
 * A unique property on contacts, orders and carts, which makes writes idempotent. HubSpot's external id properties are not
 * unique.
 */
export const KEY_PROPERTY_NAME = 'tidemark_key';
/**
 * The contact property with the timestamp of its values. It is the only state shared by destinations of the same
 * account.
 */
export const AS_OF_PROPERTY_NAME = 'tidemark_as_of';

export const OBJECT_TYPE_BY_OWNER = { contact: 'contacts', order: 'orders', checkout: 'carts' } as const;

const MAX_TEXT_LENGTH = 65_536;

/** Returns the property names that `fields` maps for the object `type`. */
export function listMappedProperties(type: string, fields: Fields | null): string[] {
  const names = Object.keys(fields ?? {}).map(parseFieldName);
  return [
    ...new Set(
      names.filter(({ owner }) => OBJECT_TYPE_BY_OWNER[owner] === type).map(({ property }) => property),
    ),
  ];
}

function serializeValue(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  // HubSpot separates the options of a multi-select property with semicolons.
  return Array.isArray(value) ? value.map(serializeValue).join(';') : JSON.stringify(value);
}

/**
 * Serializes `values` to strings, the only type HubSpot accepts. Omits empty strings, which would clear a property.
 */
export const toProperties = (values: Record<string, unknown>): Properties =>
  omitBlankValues(
    Object.fromEntries(
      Object.entries(values).map(([name, value]) => [
        name,
        normalizeText(serializeValue(value), MAX_TEXT_LENGTH),
      ]),
    ),
  ) as Properties;

export const joinNonEmpty = (parts: (string | null | undefined)[], separator = ', '): string =>
  parts.filter(Boolean).join(separator);

export const CONTACT_ADDRESS_PROPERTIES = ['address', 'city', 'state', 'zip', 'country'];

export const buildContactProperties = ({
  firstName,
  lastName,
  phone,
  fallbackPhone,
  company,
  address,
  fields,
}: ContactValues): Properties =>
  toProperties({
    firstname: firstName,
    lastname: lastName,
    phone: phone ?? fallbackPhone,
    company,
    address: joinNonEmpty([address?.address1, address?.address2]),
    city: address?.city,
    state: address?.province,
    zip: address?.zip,
    country: address?.country,
    ...fields,
  });

export const buildAddressValues = (kind: 'billing' | 'shipping', address: Address | null): object => ({
  [`hs_${kind}_address_street`]: joinNonEmpty([address?.address1, address?.address2]),
  [`hs_${kind}_address_city`]: address?.city,
  [`hs_${kind}_address_state`]: address?.province,
  [`hs_${kind}_address_postal_code`]: address?.zip,
  [`hs_${kind}_address_country`]: address?.country,
});

const ADDRESS_PROPERTIES = Object.keys({
  ...buildAddressValues('billing', null),
  ...buildAddressValues('shipping', null),
});

/** The properties that contain buyer data or link to a page that does. */
export const PERSONAL_PROPERTIES = {
  orders: [...ADDRESS_PROPERTIES, 'hs_shipping_tracking_number', 'hs_shipping_status_url'],
  carts: [...ADDRESS_PROPERTIES, 'hs_cart_url'],
};

export const CURRENCY_PROPERTY_NAMES = ['hs_currency_code', 'hs_line_item_currency_code'];

/** The properties that HubSpot reads in the account's currency if the object has no currency code. */
export const AMOUNT_PROPERTY_NAMES = [
  'hs_total_price',
  'hs_subtotal_price',
  'hs_tax',
  'hs_shipping_cost',
  'hs_order_discount',
  'hs_cart_discount',
  'hs_refund_amount',
  'price',
  'discount',
];

export const LINE_PROPERTY_NAMES = [
  'name',
  'quantity',
  'hs_sku',
  'hs_images',
  'hs_url',
  'price',
  'discount',
  'hs_line_item_currency_code',
];

/** Returns `properties` with empty amounts, which also clears amounts that were written without a currency. */
export const clearAmounts = (properties: Properties): Properties =>
  Object.fromEntries(
    Object.entries(properties).map(([name, value]) => [
      name,
      AMOUNT_PROPERTY_NAMES.includes(name) ? '' : value,
    ]),
  );
