import { hash } from 'node:crypto';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { MappedRecord } from '../../shopify/reader.ts';
import type { CheckoutData, CustomerData, LineItem, OrderData } from '../../shopify/records.ts';
import { isPartialMapping } from '../../shopify/withholding.ts';

// A content hash has up to three `name:hash` parts, and only parts with the same name are compared. A ledger entry
// that lacks one part therefore still detects edits in the others, and fetching more fields does not count as an
// edit.

type HashPart = 'first' | 'details' | 'extras' | 'none';

/**
 * The part that hashes each field. Stored ledger entries and event ids depend on each part's fields and their order,
 * so a new field is `none` unless the version of each mapping is incremented.
 */
const HASH_PART_BY_FIELD = {
  id: 'first',
  createdAt: 'first',
  updatedAt: 'first',
  name: 'first',
  email: 'first',
  phone: 'first',
  locale: 'first',
  acceptsMarketing: 'first',
  note: 'first',
  attributes: 'first',
  currency: 'first',
  totalPrice: 'first',
  subtotalPrice: 'first',
  totalDiscounts: 'first',
  totalTax: 'first',
  taxesIncluded: 'first',
  presentmentCurrency: 'first',
  presentmentTotalPrice: 'first',
  discountCodes: 'first',
  customer: 'first',
  billingAddress: 'first',
  shippingAddress: 'first',
  lineItems: 'first',
  totalShipping: 'first',
  currentTotalPrice: 'first',
  financialStatus: 'first',
  fulfillmentStatus: 'first',
  processedAt: 'first',
  closedAt: 'first',
  cancelledAt: 'first',
  cancelReason: 'first',
  source: 'first',
  tags: 'first',
  test: 'first',
  recoveryUrl: 'first',
  completedAt: 'first',
  firstName: 'first',
  lastName: 'first',
  state: 'first',
  verifiedEmail: 'first',
  taxExempt: 'first',
  emailMarketing: 'first',
  smsMarketing: 'first',
  ordersCount: 'first',
  totalSpent: 'first',
  defaultAddress: 'first',
  requiresFulfillment: 'details',
  fulfillments: 'details',
  refunds: 'details',
  totalRefunded: 'details',
  shippingMethod: 'details',
  paymentGateways: 'details',
  checkoutToken: 'details',
  emailMarketingUpdatedAt: 'details',
  emailMarketingOptInLevel: 'details',
  smsMarketingUpdatedAt: 'details',
  smsMarketingOptInLevel: 'details',
  firstVisit: 'extras',
  lastVisit: 'extras',
  metafields: 'extras',
  // Not hashed: renaming a company is not an edit of its orders.
  company: 'none',
  // Not hashed: these change only together with `currentTotalPrice` or `ordersCount`.
  currentSubtotalPrice: 'none',
  currentTotalDiscounts: 'none',
  currentTotalTax: 'none',
  lastOrderAt: 'none',
  // Not hashed: it is derived from the current total and the transactions.
  totalOutstanding: 'none',
} as const satisfies Record<keyof OrderData | keyof CheckoutData | keyof CustomerData, HashPart>;

/** The product's fields are not hashed, because they change with the catalog and the granted scopes. */
const HASH_PART_BY_LINE_FIELD = {
  title: 'first',
  variantTitle: 'first',
  sku: 'first',
  quantity: 'first',
  price: 'first',
  properties: 'details',
  totalDiscount: 'details',
  currentQuantity: 'details',
  id: 'none',
  productId: 'none',
  variantId: 'none',
  imageUrl: 'none',
  productUrl: 'none',
  vendor: 'none',
  productType: 'none',
  allocatedDiscount: 'none',
} as const satisfies Record<keyof LineItem, Exclude<HashPart, 'extras'>>;

const listFields = <Field extends string>(table: Record<Field, HashPart>, ...parts: HashPart[]): Field[] =>
  (Object.keys(table) as Field[]).filter((field) => parts.includes(table[field]));

const FIRST_LINE_FIELDS = listFields(HASH_PART_BY_LINE_FIELD, 'first');
const DETAIL_LINE_FIELDS = listFields(HASH_PART_BY_LINE_FIELD, 'details');
const HASH_PARTS = new Map<string, HashPart>(Object.entries(HASH_PART_BY_FIELD));

/** Sets the other parts' fields to undefined, which `JSON.stringify` omits. */
const FIRST_PART_EXCLUSIONS = Object.fromEntries(
  listFields(HASH_PART_BY_FIELD, 'details', 'extras', 'none').map((field) => [field, undefined]),
);

function pickPartFields(part: HashPart, data: Record<string, unknown>): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const field in data) if (HASH_PARTS.get(field) === part) fields[field] = data[field];
  return fields;
}

function pickFirstLineFields(line: LineItem): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const field of FIRST_LINE_FIELDS) fields[field] = line[field];
  return fields;
}

/**
 * Returns a hash that distinguishes versions with the same `updatedAt` second. The hash is keyed, so the ledger
 * reveals no content.
 */
export function computeContentHash(
  encryption: EncryptionService,
  { mapping, data, joinedFields, extras }: MappedRecord,
): string {
  const firstPartFields: Record<string, unknown> = { ...data, ...FIRST_PART_EXCLUSIONS };
  const details = pickPartFields('details', data);
  for (const field of joinedFields) firstPartFields[field] = null;
  if ('lineItems' in data) {
    firstPartFields.lineItems = data.lineItems.map(pickFirstLineFields);
    details.lineItems = data.lineItems.map((line) => DETAIL_LINE_FIELDS.map((field) => line[field]));
  }

  const hashPart = (name: string, content: object): string =>
    `${name}:${encryption.fingerprint(`content:${JSON.stringify(content)}`).toString(36)}`;
  const contentHash = `${hashPart(mapping, firstPartFields)} ${hashPart(`${mapping}+`, details)}`;
  return extras
    ? `${contentHash} ${hashPart(`${mapping}+${hash('sha256', extras).slice(0, 6)}`, pickPartFields('extras', data))}`
    : contentHash;
}

export const splitHashParts = (contentHashes: string): string[] => contentHashes.split(' ');

// The functions below accept one content hash or a ledger entry's `contentHashes`, whose first hash is the
// forwarded one.

export const getFirstHashPart = (contentHashes: string): string => splitHashParts(contentHashes)[0] ?? '';

export const getMappingTag = (contentHashes: string): string => contentHashes.split(':')[0] ?? '';

export const hasWithheldFields = (contentHashes: string): boolean =>
  isPartialMapping(getMappingTag(contentHashes));

export const isRestMapping = (contentHashes: string): boolean => getMappingTag(contentHashes).startsWith('r');
