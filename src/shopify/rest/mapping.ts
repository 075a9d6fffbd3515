import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import type { RecordPage, ListedRecord } from '../reader.ts';
import {
  type Address,
  type CheckoutData,
  type CustomerData,
  type EmbeddedCustomer,
  NO_EXTRAS,
  type OrderData,
  type RecordData,
} from '../records.ts';
import { parseRecord, toListedRecord } from '../parse-record.ts';
import * as wire from '../wire-values.ts';
import * as parts from './sale-parts.ts';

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
const MAPPING_VERSION = 'r1';
const JOINED_FIELDS = ['customer', 'acceptsMarketing'];

const timestamps = z
  .object({ created_at: time, updated_at: time, completed_at: wire.createNullableSchema(time) })
  .transform((raw) => ({
    createdAt: raw.created_at,
    updatedAt: raw.updated_at,
    completedAt: raw.completed_at,
  }));

const address = createLenientSchema(
  z
    .object({
      first_name: optionalText,
      last_name: optionalText,
      company: optionalText,
      address1: optionalText,
      address2: optionalText,
      city: optionalText,
      province: optionalText,
      province_code: optionalText,
      zip: optionalText,
      country: optionalText,
      country_code: optionalText,
      phone: optionalText,
    })
    .transform((raw): Address => ({
      firstName: raw.first_name,
      lastName: raw.last_name,
      company: raw.company,
      address1: raw.address1,
      address2: raw.address2,
      city: raw.city,
      province: raw.province,
      provinceCode: raw.province_code,
      zip: raw.zip,
      country: raw.country,
      countryCode: raw.country_code,
      phone: raw.phone,
    })),
);

const marketingConsent = createLenientSchema(
  z.object({ state: wire.consent, consent_updated_at: optionalTime, opt_in_level: wire.optInLevel }),
);

const person = z.object({
  id,
  email: optionalText,
  phone: optionalText,
  first_name: optionalText,
  last_name: optionalText,
  tags: wire.tags,
  email_marketing_consent: marketingConsent,
  sms_marketing_consent: marketingConsent,
  orders_count: createLenientSchema(z.int()),
  currency: optionalText,
  total_spent: createLenientSchema(money),
});

const mapPerson = (
  raw: z.output<typeof person>,
): Pick<EmbeddedCustomer, 'id' | 'email' | 'phone' | 'firstName' | 'lastName'> => ({
  id: raw.id,
  email: raw.email,
  phone: raw.phone,
  firstName: raw.first_name,
  lastName: raw.last_name,
});

const embeddedCustomer = person.extend({ updated_at: optionalTime });

const mapEmbeddedCustomer = (raw: z.output<typeof embeddedCustomer>): EmbeddedCustomer => ({
  ...mapPerson(raw),
  updatedAt: raw.updated_at,
  tags: raw.tags,
  emailMarketing: raw.email_marketing_consent?.state ?? null,
  emailMarketingUpdatedAt: raw.email_marketing_consent?.consent_updated_at ?? null,
  emailMarketingOptInLevel: raw.email_marketing_consent?.opt_in_level ?? null,
  smsMarketing: raw.sms_marketing_consent?.state ?? null,
  smsMarketingUpdatedAt: raw.sms_marketing_consent?.consent_updated_at ?? null,
  smsMarketingOptInLevel: raw.sms_marketing_consent?.opt_in_level ?? null,
  ordersCount: raw.orders_count,
  currency: raw.currency,
  totalSpent: raw.total_spent,
  lastOrderAt: null,
});

const sale = z.object({
  id,
  created_at: time,
  updated_at: time,
  name: optionalText,
  email: optionalText,
  phone: optionalText,
  customer_locale: optionalText,
  buyer_accepts_marketing: flag,
  note: optionalText,
  note_attributes: parts.attributes,
  currency: optionalText,
  total_price: money,
  subtotal_price: createLenientSchema(money),
  total_discounts: createLenientSchema(money),
  total_tax: createLenientSchema(money),
  taxes_included: flag,
  presentment_currency: optionalText,
  total_price_set: createLenientSchema(z.object({ presentment_money: z.object({ amount: money }) })),
  discount_codes: createLenientListSchema(z.object({ code: optionalText })),
  // A guest checkout can contain an unsaved customer, which has no id.
  customer: createLenientSchema(embeddedCustomer.extend({ id: createLenientSchema(id) })),
  billing_address: address,
  shipping_address: address,
  line_items: z.array(parts.line),
  discount_applications: parts.discountApplications,
});

function mapSale(raw: z.output<typeof sale>): Omit<CheckoutData, 'recoveryUrl' | 'completedAt'> {
  const inShopCurrency = raw.presentment_currency === raw.currency;
  return {
    id: raw.id,
    createdAt: formatWireTime(raw.created_at),
    updatedAt: formatWireTime(raw.updated_at),
    name: raw.name,
    email: raw.email,
    phone: raw.phone,
    locale: raw.customer_locale,
    acceptsMarketing: raw.buyer_accepts_marketing,
    note: raw.note,
    attributes: raw.note_attributes,
    currency: raw.currency,
    totalPrice: raw.total_price,
    subtotalPrice: raw.subtotal_price,
    totalDiscounts: raw.total_discounts,
    totalTax: raw.total_tax,
    taxesIncluded: raw.taxes_included,
    presentmentCurrency: raw.presentment_currency,
    presentmentTotalPrice:
      raw.total_price_set?.presentment_money.amount ?? (inShopCurrency ? raw.total_price : null),
    discountCodes: raw.discount_codes.flatMap(({ code }) => code ?? []),
    customer: raw.customer?.id ? mapEmbeddedCustomer({ ...raw.customer, id: raw.customer.id }) : null,
    billingAddress: raw.billing_address,
    shippingAddress: raw.shipping_address,
    lineItems: raw.line_items.map((line) => parts.mapLine(line, raw.discount_applications)),
  };
}

const order = sale
  .extend({
    total_shipping_price_set: createLenientSchema(z.object({ shop_money: z.object({ amount: money }) })),
    current_total_price: createLenientSchema(money),
    current_subtotal_price: createLenientSchema(money),
    current_total_discounts: createLenientSchema(money),
    current_total_tax: createLenientSchema(money),
    total_outstanding: createLenientSchema(money),
    financial_status: lowerCased,
    fulfillment_status: lowerCased,
    processed_at: optionalTime,
    closed_at: optionalTime,
    cancelled_at: optionalTime,
    cancel_reason: lowerCased,
    source_name: optionalText,
    tags: wire.tags,
    test: flag,
    fulfillments: createLenientListSchema(parts.fulfillment),
    refunds: createLenientListSchema(parts.refund),
    shipping_lines: createLenientListSchema(z.object({ title: optionalText, is_removed: flag })),
    payment_gateway_names: createLenientListSchema(z.string()),
    checkout_token: optionalText,
  })
  .transform((raw): OrderData => {
    const refunds = raw.refunds.map((refund) => parts.mapRefund(refund, raw.currency));
    // REST has no "fulfillment not required" status, so it is derived from `current_quantity`.
    const hasNothingToShip =
      raw.fulfillment_status === null && raw.line_items.every((line) => line.current_quantity === 0);
    return {
      ...mapSale(raw),
      totalShipping: raw.total_shipping_price_set?.shop_money.amount ?? null,
      currentTotalPrice: raw.current_total_price,
      financialStatus: raw.financial_status,
      fulfillmentStatus: wire.toFulfillmentStatus(raw.fulfillment_status),
      processedAt: raw.processed_at,
      closedAt: raw.closed_at,
      cancelledAt: raw.cancelled_at,
      cancelReason: raw.cancel_reason,
      source: raw.source_name,
      tags: raw.tags,
      test: raw.test ?? false,
      requiresFulfillment: !hasNothingToShip,
      fulfillments: raw.fulfillments,
      refunds,
      totalRefunded: parts.sumRefunds(refunds, raw.currency),
      shippingMethod: raw.shipping_lines.find((line) => !line.is_removed)?.title ?? null,
      paymentGateways: raw.payment_gateway_names,
      checkoutToken: raw.checkout_token,
      ...NO_EXTRAS,
      currentSubtotalPrice: raw.current_subtotal_price,
      currentTotalDiscounts: raw.current_total_discounts,
      currentTotalTax: raw.current_total_tax,
      totalOutstanding: raw.total_outstanding,
    };
  });

const checkout = sale
  .extend({ abandoned_checkout_url: optionalText, completed_at: wire.completionTime })
  .transform((raw): CheckoutData => ({
    ...mapSale(raw),
    // REST returns a checkout's amounts only in the presentment currency.
    currency: raw.presentment_currency ?? raw.currency,
    presentmentTotalPrice: raw.total_price,
    recoveryUrl: raw.abandoned_checkout_url,
    completedAt: raw.completed_at,
  }));

const customer = person
  .extend({
    created_at: time,
    updated_at: time,
    note: optionalText,
    state: lowerCased,
    verified_email: flag,
    tax_exempt: flag,
    default_address: address,
  })
  .transform((raw): CustomerData => ({
    ...mapPerson(raw),
    createdAt: formatWireTime(raw.created_at),
    updatedAt: formatWireTime(raw.updated_at),
    locale: null,
    note: raw.note,
    tags: raw.tags,
    state: raw.state,
    verifiedEmail: raw.verified_email,
    taxExempt: raw.tax_exempt,
    emailMarketing: raw.email_marketing_consent?.state ?? null,
    smsMarketing: raw.sms_marketing_consent?.state ?? null,
    ordersCount: raw.orders_count,
    currency: raw.currency,
    totalSpent: raw.total_spent,
    defaultAddress: raw.default_address,
    emailMarketingUpdatedAt: raw.email_marketing_consent?.consent_updated_at ?? null,
    emailMarketingOptInLevel: raw.email_marketing_consent?.opt_in_level ?? null,
    smsMarketingUpdatedAt: raw.sms_marketing_consent?.consent_updated_at ?? null,
    smsMarketingOptInLevel: raw.sms_marketing_consent?.opt_in_level ?? null,
    metafields: null,
    lastOrderAt: null,
  }));

const RECORD_SCHEMAS: Record<Resource, z.ZodType<RecordData>> = {
  orders: z.compile(order),
  checkouts: z.compile(checkout),
  customers: z.compile(customer),
};

export const parseListedRow = (raw: unknown): ListedRecord => toListedRecord(raw, timestamps);

/**
 * Returns whether `raw` lacks the `email` key. REST may omit a withheld field without an error, whereas an empty
 * field is null.
 */
const isPartial = (raw: unknown): boolean =>
  typeof raw === 'object' && raw !== null && 'id' in raw && !('email' in raw);

/**
 * Maps `rows` to records. A partial record's mapping tag gets the suffix `w`, so that a later approval is not
 * detected as an edit.
 */
export const mapRestRows = (resource: Resource, rows: unknown[]): RecordPage => ({
  records: rows.map((raw) =>
    parseRecord(
      raw,
      { timestamps, record: RECORD_SCHEMAS[resource] },
      { mapping: isPartial(raw) ? `${MAPPING_VERSION}w` : MAPPING_VERSION, joinedFields: JOINED_FIELDS },
    ),
  ),
  withheld: rows.some(isPartial) ? { cause: 'protected_data', fields: [] } : undefined,
});
