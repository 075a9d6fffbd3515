import type { OutgoingEvent } from '../../../delivery/transport.ts';
import { ADDRESS_FIELDS, type AddressField, getAddressOwner } from '../../../events/address-owner.ts';
import type {
  Address,
  CheckoutData,
  CustomerData,
  EmbeddedCustomer,
  OrderData,
  RecordData,
} from '../../../shopify/records.ts';
import { normalizeEmail, normalizePhone, normalizeText, omitBlankValues } from './normalize.ts';
import { type Fields, extractFieldValues, type FieldValues } from './fields.ts';

/** A buyer's attributes other than the email address. Unknown values are omitted. */
export interface BuyerDetails {
  firstName?: string;
  lastName?: string;
  /** The number of the customer record, which SMS consent applies to. All numbers are in E.164 format. */
  phone?: string;
  /** The number of a purchase or an address, if the customer has none. It must not replace another number. */
  fallbackPhone?: string;
  company?: string;
  locale?: string;
  /** The buyer's address, never a gift recipient's. */
  address?: Address;
}

export interface Buyer {
  shop: string;
  customerId: string | null;
  email: string | null;
  /** The number that identifies the buyer. An address's number does not, because it is often another person's. */
  identifyingPhone: string | null;
  details: BuyerDetails;
  /** When the buyer provided `details`, in epoch milliseconds. For an order this is `createdAt`, not `updatedAt`. */
  providedAt: number;
  fields: FieldValues;
}

export type Purchase = { key: string; fields: FieldValues } & (
  { kind: 'order'; data: OrderData } | { kind: 'checkout'; data: CheckoutData }
);

export type PartialCustomer = Partial<EmbeddedCustomer & Pick<CustomerData, 'createdAt'>>;

/** An event whose payload is a complete order, checkout or customer record. */
export interface ParsedEvent {
  event: OutgoingEvent;
  buyer: Buyer;
  /** The record's `updatedAt`, in epoch milliseconds. */
  version: number;
  purchase: Purchase | null;
  /** The customer record, or the subset of it that is embedded in `purchase`. Older events embed no consent. */
  customer: PartialCustomer | null;
  /** True if the payload contains only the consent withdrawal of an excluded record or an erased buyer. */
  isOnlyWithdrawal: boolean;
  /** True if that withdrawal applies only to a contact that exists in the CRM. */
  requiresContact?: boolean;
}

/** Returns a record key that is unique across shops. */
export const buildRecordKey = (shop: string, recordType: string, id: string): string =>
  `${shop}/${recordType}/${id}`;

function findBuyerAddress(record: RecordData): Address | undefined {
  const addresses: Partial<Record<AddressField, Address | null>> = record;
  const field = ADDRESS_FIELDS.find(
    (addressField) => addresses[addressField] && getAddressOwner(record, addressField) === 'buyer',
  );
  return (field && addresses[field]) ?? undefined;
}

function extractBuyer(
  record: RecordData,
): Pick<Buyer, 'customerId' | 'email' | 'identifyingPhone' | 'details'> {
  // A purchase retains its original email address, while `customer` has the current one.
  const customer = 'lineItems' in record ? record.customer : record;
  const address = findBuyerAddress(record);
  const nameSource = customer?.firstName || customer?.lastName ? customer : address;
  const country = address?.countryCode;
  const phone = normalizePhone(customer?.phone, country);
  const identifyingPhone = phone ?? normalizePhone(record.phone, country);
  return {
    identifyingPhone,
    customerId: customer?.id ?? null,
    email: normalizeEmail(customer?.email) ?? normalizeEmail(record.email),
    details: omitBlankValues({
      firstName: normalizeText(nameSource?.firstName),
      lastName: normalizeText(nameSource?.lastName),
      phone,
      fallbackPhone: phone ? null : (identifyingPhone ?? normalizePhone(address?.phone, country)),
      company: normalizeText(address?.company),
      locale: normalizeText(record.locale),
      address,
    }),
  };
}

/** Adds default values for array fields that are missing from events stored by older versions. */
function applyListDefaults<Data extends OrderData | CheckoutData>(data: Data, lists: object = {}): Data {
  const lineDefaults: object = { properties: [] };
  return { ...lists, ...data, lineItems: data.lineItems.map((line) => ({ ...lineDefaults, ...line })) };
}

const ORDER_LIST_DEFAULTS = { refunds: [], fulfillments: [], paymentGateways: [] };

/** Parses `event`. Returns null if its payload is not a complete record, as for a deletion or a digest. */
export function parseEvent(event: OutgoingEvent, fields: Fields | null): ParsedEvent | null {
  const { id, type, timestamp, shop } = event;
  const data = JSON.parse(event.data) as object;
  if (shop === null || !('updatedAt' in data)) return null;

  const record = data as RecordData;
  const payload = { id, type, timestamp, shop, backfill: event.backfill, data };
  const buildPurchaseBase = <Kind extends Purchase['kind']>(kind: Kind) => ({
    kind,
    key: buildRecordKey(shop, kind, record.id),
    fields: extractFieldValues(fields, kind, payload),
  });
  let purchase: Purchase | null = null;
  if ('fulfillmentStatus' in record)
    purchase = { ...buildPurchaseBase('order'), data: applyListDefaults(record, ORDER_LIST_DEFAULTS) };
  else if ('lineItems' in record)
    purchase = { ...buildPurchaseBase('checkout'), data: applyListDefaults(record) };

  return {
    event,
    buyer: {
      ...extractBuyer(record),
      shop,
      providedAt: Date.parse(purchase?.kind === 'order' ? record.createdAt : record.updatedAt),
      fields: extractFieldValues(fields, 'contact', payload),
    },
    version: Date.parse(record.updatedAt),
    purchase,
    customer: 'lineItems' in record ? record.customer : record,
    isOnlyWithdrawal: 'isOnlyWithdrawal' in data,
    requiresContact: 'requiresContact' in data,
  };
}

/** Returns true if `address` has a street. Such an address replaces all parts of the previous one. */
export const isCompleteAddress = (address: Address | undefined): boolean =>
  Boolean(address?.address1?.trim());
