import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import type { FetchedRecord, ListedRecord } from '../reader.ts';
import {
  type Address,
  type CheckoutData,
  type CustomerData,
  type EmbeddedCustomer,
  type LineItem,
  NO_EXTRAS,
  type OrderData,
  type RecordData,
} from '../records.ts';
import { parseRecord, toListedRecord } from '../parse-record.ts';
import * as wire from '../wire-values.ts';
import { allocateOrderDiscount } from './allocate-discount.ts';
import {
  amount,
  attributes,
  checkoutLine,
  fulfillment,
  orderLine,
  moneyWithCurrency,
  refund,
} from './sale-parts.ts';

const {
  flag,
  id,
  lowerCased,
  money,
  createLenientSchema,
  createLenientListSchema,
  optionalText,
  optionalTime,
  time,
  formatWireTime,
} = wire;

/**
 * Increment when a field's value or path changes; otherwise the change is detected as an edit in Shopify. See
 * sync/ingest/content-hash.ts.
 */
const MAPPING_VERSION = 'g1';

const JOINED_FIELDS: Record<Resource, string[]> = {
  orders: ['customer', 'acceptsMarketing'],
  checkouts: ['customer', 'email', 'phone', 'locale', 'acceptsMarketing'],
  customers: [],
};

const timestamps = z.object({
  createdAt: time,
  updatedAt: time,
  completedAt: wire.createNullableSchema(time),
});

const address = createLenientSchema(
  z
    .object({
      firstName: optionalText,
      lastName: optionalText,
      company: optionalText,
      address1: optionalText,
      address2: optionalText,
      city: optionalText,
      province: optionalText,
      provinceCode: optionalText,
      zip: optionalText,
      country: optionalText,
      countryCodeV2: optionalText,
      phone: optionalText,
    })
    .transform(({ countryCodeV2, phone, ...otherFields }): Address => ({
      ...otherFields,
      countryCode: countryCodeV2,
      phone,
    })),
);

const person = z.object({
  id,
  firstName: optionalText,
  lastName: optionalText,
  locale: optionalText,
  tags: wire.tags,
  numberOfOrders: createLenientSchema(z.coerce.number().int()),
  amountSpent: createLenientSchema(moneyWithCurrency.extend({ amount: createLenientSchema(money) })),
  lastOrder: createLenientSchema(z.object({ processedAt: optionalTime })),
  defaultEmailAddress: createLenientSchema(
    z.object({
      emailAddress: optionalText,
      marketingState: wire.consent,
      marketingUpdatedAt: optionalTime,
      marketingOptInLevel: wire.optInLevel,
    }),
  ),
  defaultPhoneNumber: createLenientSchema(
    z.object({
      phoneNumber: optionalText,
      smsMarketingConsent: createLenientSchema(
        z.object({ state: wire.consent, updatedAt: optionalTime, optInLevel: wire.optInLevel }),
      ),
    }),
  ),
});

const mapPerson = (
  raw: z.output<typeof person>,
): Pick<EmbeddedCustomer, 'id' | 'email' | 'phone' | 'firstName' | 'lastName'> => ({
  id: raw.id,
  email: raw.defaultEmailAddress?.emailAddress ?? null,
  phone: raw.defaultPhoneNumber?.phoneNumber ?? null,
  firstName: raw.firstName,
  lastName: raw.lastName,
});

const embeddedCustomer = person.extend({ updatedAt: optionalTime });

const mapEmbeddedCustomer = (raw: z.output<typeof embeddedCustomer>): EmbeddedCustomer => ({
  ...mapPerson(raw),
  updatedAt: raw.updatedAt,
  tags: raw.tags,
  emailMarketing: raw.defaultEmailAddress?.marketingState ?? null,
  emailMarketingUpdatedAt: raw.defaultEmailAddress?.marketingUpdatedAt ?? null,
  emailMarketingOptInLevel: raw.defaultEmailAddress?.marketingOptInLevel ?? null,
  smsMarketing: raw.defaultPhoneNumber?.smsMarketingConsent?.state ?? null,
  smsMarketingUpdatedAt: raw.defaultPhoneNumber?.smsMarketingConsent?.updatedAt ?? null,
  smsMarketingOptInLevel: raw.defaultPhoneNumber?.smsMarketingConsent?.optInLevel ?? null,
  ordersCount: raw.numberOfOrders,
  currency: raw.amountSpent?.currencyCode ?? null,
  totalSpent: raw.amountSpent?.amount ?? null,
  lastOrderAt: raw.lastOrder?.processedAt ?? null,
});

const sale = z.object({
  id,
  createdAt: time,
  updatedAt: time,
  name: optionalText,
  note: optionalText,
  customAttributes: attributes,
  totalPriceSet: z.object({
    shopMoney: moneyWithCurrency,
    presentmentMoney: createLenientSchema(moneyWithCurrency),
  }),
  subtotalPriceSet: amount,
  totalTaxSet: amount,
  taxesIncluded: flag,
  discountCodes: createLenientListSchema(z.string()),
  customer: createLenientSchema(embeddedCustomer),
  billingAddress: address,
  shippingAddress: address,
});

type SaleData = Omit<CheckoutData, 'recoveryUrl' | 'completedAt'>;
type Contact = Pick<SaleData, 'email' | 'phone' | 'locale' | 'acceptsMarketing'>;

function mapSale(
  raw: z.output<typeof sale> & { lineItems: { nodes: LineItem[] } },
  contact: Contact,
  totalDiscounts: string | null,
): SaleData {
  const { shopMoney, presentmentMoney } = raw.totalPriceSet;
  return {
    id: raw.id,
    createdAt: formatWireTime(raw.createdAt),
    updatedAt: formatWireTime(raw.updatedAt),
    name: raw.name,
    ...contact,
    note: raw.note,
    attributes: raw.customAttributes,
    currency: shopMoney.currencyCode,
    totalPrice: shopMoney.amount,
    subtotalPrice: raw.subtotalPriceSet,
    totalDiscounts,
    totalTax: raw.totalTaxSet,
    taxesIncluded: raw.taxesIncluded,
    presentmentCurrency: presentmentMoney?.currencyCode ?? null,
    presentmentTotalPrice: presentmentMoney?.amount ?? null,
    discountCodes: raw.discountCodes,
    customer: raw.customer && mapEmbeddedCustomer(raw.customer),
    billingAddress: raw.billingAddress,
    shippingAddress: raw.shippingAddress,
    lineItems: raw.lineItems.nodes,
  };
}

const order = sale
  .extend({
    email: optionalText,
    phone: optionalText,
    customerLocale: optionalText,
    customerAcceptsMarketing: flag,
    totalDiscountsSet: amount,
    totalShippingPriceSet: amount,
    currentTotalPriceSet: amount,
    currentSubtotalPriceSet: amount,
    currentTotalDiscountsSet: amount,
    currentTotalTaxSet: amount,
    totalOutstandingSet: amount,
    displayFinancialStatus: lowerCased,
    displayFulfillmentStatus: lowerCased,
    processedAt: optionalTime,
    closedAt: optionalTime,
    cancelledAt: optionalTime,
    cancelReason: lowerCased,
    sourceName: optionalText,
    tags: wire.tags,
    test: flag,
    lineItems: z.object({ nodes: z.array(orderLine) }),
    fulfillments: createLenientListSchema(fulfillment),
    refunds: createLenientListSchema(refund),
    totalRefundedSet: amount,
    shippingLine: createLenientSchema(z.object({ title: optionalText })),
    paymentGatewayNames: createLenientListSchema(z.string()),
    checkoutToken: optionalText,
  })
  .transform((raw): OrderData => {
    const contact = {
      email: raw.email,
      phone: raw.phone,
      locale: raw.customerLocale,
      acceptsMarketing: raw.customerAcceptsMarketing,
    };
    return {
      ...mapSale(raw, contact, raw.totalDiscountsSet),
      totalShipping: raw.totalShippingPriceSet,
      currentTotalPrice: raw.currentTotalPriceSet,
      financialStatus: raw.displayFinancialStatus,
      fulfillmentStatus: wire.toFulfillmentStatus(raw.displayFulfillmentStatus),
      processedAt: raw.processedAt,
      closedAt: raw.closedAt,
      cancelledAt: raw.cancelledAt,
      cancelReason: raw.cancelReason,
      source: raw.sourceName,
      tags: raw.tags,
      test: raw.test ?? false,
      requiresFulfillment: raw.displayFulfillmentStatus !== 'fulfillment_not_required',
      fulfillments: raw.fulfillments,
      refunds: raw.refunds,
      totalRefunded: raw.totalRefundedSet,
      shippingMethod: raw.shippingLine?.title ?? null,
      paymentGateways: raw.paymentGatewayNames,
      checkoutToken: raw.checkoutToken,
      ...NO_EXTRAS,
      currentSubtotalPrice: raw.currentSubtotalPriceSet,
      currentTotalDiscounts: raw.currentTotalDiscountsSet,
      currentTotalTax: raw.currentTotalTaxSet,
      totalOutstanding: raw.totalOutstandingSet,
    };
  });

const checkout = sale
  .extend({
    totalDiscountSet: amount,
    abandonedCheckoutUrl: optionalText,
    completedAt: wire.completionTime,
    lineItems: z.object({ nodes: z.array(checkoutLine) }),
  })
  .transform((raw): CheckoutData => {
    // A GraphQL checkout has no contact fields, so they are taken from its customer.
    const { defaultEmailAddress: email, defaultPhoneNumber: phone, locale = null } = raw.customer ?? {};
    const contact = {
      email: email?.emailAddress ?? null,
      phone: phone?.phoneNumber ?? null,
      locale,
      acceptsMarketing: email ? email.marketingState === 'subscribed' : null,
    };
    return {
      ...mapSale(raw, contact, raw.totalDiscountSet),
      lineItems: allocateOrderDiscount(raw.lineItems.nodes, raw.subtotalPriceSet),
      recoveryUrl: raw.abandonedCheckoutUrl,
      completedAt: raw.completedAt,
    };
  });

const customer = person
  .extend({
    createdAt: time,
    updatedAt: time,
    note: optionalText,
    state: lowerCased,
    verifiedEmail: flag,
    taxExempt: flag,
    defaultAddress: address,
  })
  .transform((raw): CustomerData => ({
    ...mapPerson(raw),
    createdAt: formatWireTime(raw.createdAt),
    updatedAt: formatWireTime(raw.updatedAt),
    locale: raw.locale,
    note: raw.note,
    tags: raw.tags,
    state: raw.state,
    verifiedEmail: raw.verifiedEmail,
    taxExempt: raw.taxExempt,
    emailMarketing: raw.defaultEmailAddress?.marketingState ?? null,
    smsMarketing: raw.defaultPhoneNumber?.smsMarketingConsent?.state ?? null,
    ordersCount: raw.numberOfOrders,
    currency: raw.amountSpent?.currencyCode ?? null,
    totalSpent: raw.amountSpent?.amount ?? null,
    defaultAddress: raw.defaultAddress,
    emailMarketingUpdatedAt: raw.defaultEmailAddress?.marketingUpdatedAt ?? null,
    emailMarketingOptInLevel: raw.defaultEmailAddress?.marketingOptInLevel ?? null,
    smsMarketingUpdatedAt: raw.defaultPhoneNumber?.smsMarketingConsent?.updatedAt ?? null,
    smsMarketingOptInLevel: raw.defaultPhoneNumber?.smsMarketingConsent?.optInLevel ?? null,
    metafields: null,
    lastOrderAt: raw.lastOrder?.processedAt ?? null,
  }));

const RECORD_SCHEMAS: Record<Resource, z.ZodType<RecordData>> = {
  orders: z.compile(order),
  checkouts: z.compile(checkout),
  customers: z.compile(customer),
};

export const parseListedNode = (raw: unknown): ListedRecord => toListedRecord(raw, timestamps);

/**
 * Maps `raw` to a record. If `isPartial`, the mapping tag gets the suffix `w`, so that a later approval is not
 * detected as an edit.
 */
export const mapNode = (resource: Resource, raw: unknown, isPartial: boolean): FetchedRecord =>
  parseRecord(
    raw,
    { timestamps, record: RECORD_SCHEMAS[resource] },
    { mapping: isPartial ? `${MAPPING_VERSION}w` : MAPPING_VERSION, joinedFields: JOINED_FIELDS[resource] },
  );
