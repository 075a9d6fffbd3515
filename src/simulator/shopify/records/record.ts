import { getIdRank } from './ids.ts';

export type Resource = 'orders' | 'customers' | 'checkouts';

export interface Address {
  firstName: string | null;
  lastName: string | null;
  company: string | null;
  address1: string | null;
  address2: string | null;
  city: string | null;
  province: string | null;
  provinceCode: string | null;
  zip: string | null;
  country: string | null;
  countryCode: string | null;
  phone: string | null;
}

export interface Line {
  id: string;
  title: string | null;
  variantTitle: string | null;
  sku: string | null;
  vendor: string | null;
  productType: string;
  quantity: number;
  price: string;
  /** Null for a custom item, which also has no variant or image. */
  productId: string | null;
  variantId: string | null;
  properties: Attribute[];
  /** The line-level discount. `discountCodes` apply to the whole purchase. */
  discount: string;
  /** The number of units of `quantity` removed by an edit or refund. */
  removed: number;
}

interface Attribute {
  key: string;
  value: string | null;
}

export interface Refund {
  id: string;
  createdAt: Time;
  /** Zero for an edit or an even exchange, which has no transaction. */
  amount: string;
  /** If true, the transaction has not succeeded yet, and Shopify reports a total of zero. */
  isPending?: boolean;
  /** For an even exchange, the value of the replaced line, which `totalPrice` counts twice. */
  exchangedAmount?: number;
}

export interface Fulfillment {
  id: string;
  createdAt: Time;
  status: 'success' | 'cancelled';
  shipmentStatus: 'in_transit' | 'out_for_delivery' | 'delivered' | null;
  carrier: string | null;
  trackingNumbers: string[];
}

export interface Visit {
  occurredAt: Time;
  landingPage: string;
  referrerUrl: string | null;
  source: string;
}

export interface Consent {
  updatedAt: Time;
  optInLevel: 'single_opt_in' | 'confirmed_opt_in' | 'unknown';
}

/** Keyed by `namespace.key`. */
type Metafields = Record<string, string>;

interface Contact {
  email: string | null;
  phone: string | null;
  note: string | null;
  locale: string;
  acceptsMarketing: boolean;
}

export interface CustomerDetails extends Contact {
  firstName: string | null;
  lastName: string | null;
  tags: string[];
  state: 'enabled' | 'disabled' | 'invited' | 'declined';
  verifiedEmail: boolean;
  taxExempt: boolean;
  acceptsSms: boolean;
  /** The latest consent update. If it is set and `acceptsMarketing` is false, the customer is unsubscribed. */
  emailConsent: Consent | null;
  smsConsent: Consent | null;
  metafields: Metafields;
  ordersCount: number;
  totalSpent: string;
  /** The `processedAt` of the customer's last order. */
  lastOrderAt: Time | null;
  address: Address | null;
}

/** Fields shared by orders and checkouts. Amounts are serialized verbatim, even if not numeric. */
export interface Purchase extends Contact {
  name: string;
  customer: SimulatedCustomer | null;
  billingAddress: Address | null;
  shippingAddress: Address | null;
  lineItems: Line[];
  discountCodes: string[];
  attributes: Attribute[];
  taxesIncluded: boolean;
  /** The presentment currency and its units per unit of the shop's currency. Null if it is the shop's currency. */
  presentment: { currency: string; rate: number } | null;
  subtotalPrice: string;
  totalDiscounts: string;
  totalShipping: string;
  totalTax: string;
  totalPrice: string;
}

export interface OrderDetails extends Purchase {
  tags: string[];
  test: boolean;
  sourceName: string;
  /** Earlier than `createdAt` for an order imported from another platform. */
  processedAt: Time;
  financialStatus:
    'pending' | 'authorized' | 'partially_paid' | 'paid' | 'partially_refunded' | 'refunded' | 'voided';
  fulfillmentStatus: 'unfulfilled' | 'partially_fulfilled' | 'fulfilled' | 'restocked';
  cancelReason: 'customer' | 'declined' | 'fraud' | 'inventory' | 'staff' | 'other' | null;
  /** The payment transaction's timestamp, used once the order is paid. Null for an order without a transaction. */
  paidAt: Time | null;
  cancelledAt: Time | null;
  closedAt: Time | null;
  refunds: Refund[];
  fulfillments: Fulfillment[];
  shippingMethod: string | null;
  paymentGateways: string[];
  checkoutToken: string | null;
  /** The buyer's visits, oldest first. Null until Shopify has computed the attribution. */
  visits: Visit[] | null;
  company: { id: string; name: string } | null;
  metafields: Metafields;
}

export interface CheckoutDetails extends Purchase {
  token: string;
  recoveryUrl: string;
  completedAt: Time | null;
}

export interface Details {
  orders: OrderDetails;
  customers: CustomerDetails;
  checkouts: CheckoutDetails;
}

/** `lineItems` is a number of lines to generate, or partial lines whose missing fields are generated. */
export type PurchaseOverrides<Base = Purchase> = Partial<Omit<Base, 'lineItems'>> & {
  lineItems?: number | Partial<Line>[];
};

export interface Overrides {
  orders: PurchaseOverrides<OrderDetails>;
  customers: Partial<CustomerDetails>;
  checkouts: PurchaseOverrides<CheckoutDetails>;
}

export interface RecordSource<Kind extends Resource> {
  resource: Kind;
  generateDetails(record: SimulatedRecord<Kind>): Details[Kind];
}

/**
 * Stores mainly an id and timestamps, so that a million records fit in memory. `details` is generated from a seed.
 */
export class SimulatedRecord<Kind extends Resource = Resource> {
  readonly #source: RecordSource<Kind>;
  readonly id: string;
  /** The sort key for ordering by id. */
  readonly rank: bigint;
  /** The 1-based sequence number among the shop's records of this resource. */
  readonly serial: number;
  readonly createdSecond: number;
  updatedSecond: number;
  /** The update time in the search index. It is behind `updatedSecond` while the index lags. */
  indexedSecond: number;
  /** If false, searches omit the record and only a read by id returns it. */
  listed = true;
  overrides: Overrides[Kind] | undefined;

  constructor(source: RecordSource<Kind>, id: string, serial: number, created: number, updated: number) {
    this.#source = source;
    this.id = id;
    this.rank = getIdRank(id);
    this.serial = serial;
    this.createdSecond = created;
    this.updatedSecond = updated;
    this.indexedSecond = updated;
  }

  get resource(): Kind {
    return this.#source.resource;
  }

  get createdAt(): string {
    return formatUtcTime(this.createdSecond);
  }

  get updatedAt(): string {
    return formatUtcTime(this.updatedSecond);
  }

  /** Regenerated on each access. */
  get details(): Details[Kind] {
    return this.#source.generateDetails(this);
  }
}

export type SimulatedOrder = SimulatedRecord<'orders'>;
export type SimulatedCustomer = SimulatedRecord<'customers'>;
export type SimulatedCheckout = SimulatedRecord<'checkouts'>;

/** A Date, an ISO 8601 string, or milliseconds. */
export type Time = Date | string | number;

export function toSecond(time: Time): number {
  const second = Math.floor(new Date(time).getTime() / 1000);
  if (Number.isNaN(second))
    throw new RangeError(`time must be a Date, an ISO 8601 string or milliseconds, got "${String(time)}".`);
  return second;
}

export function formatUtcTime(second: number): string {
  return `${new Date(second * 1000).toISOString().slice(0, 19)}Z`;
}

/** A deleted record and its deletion time in Unix seconds. */
export interface Removal {
  record: SimulatedRecord;
  second: number;
}

/** Returns the scope required to read `resource`, or undefined if `scopes` grants it. */
export function findMissingScope({ scopes }: { scopes: string[] }, resource: Resource): string | undefined {
  const subject = resource === 'customers' ? 'customers' : 'orders';
  return scopes.includes(`read_${subject}`) || scopes.includes(`write_${subject}`)
    ? undefined
    : `read_${subject}`;
}
