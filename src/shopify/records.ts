import { z } from 'zod';
import { timeOutput } from '../platform/time.ts';
import { markAddedIn } from './added-fields.ts';

// The API-independent schemas of an event's `data`. Their descriptions are the field reference.

const id = z.string().min(1).describe('Opaque text. It may not be digits, and says nothing of order');
const text = z.string().nullable();
export const money = z.string().regex(/^-?\d+\.\d{2,}$/);
const consent = z
  .enum(['subscribed', 'not_subscribed', 'pending', 'unsubscribed', 'invalid', 'redacted'])
  .nullable()
  .describe("Marketing consent, in Shopify's terms");
export const OPT_IN_LEVELS = ['single_opt_in', 'confirmed_opt_in', 'unknown'] as const;
const optInLevel = z.enum(OPT_IN_LEVELS).nullable().describe('How the consent was given');
const attributes = z.array(z.object({ name: z.string(), value: text }));
const consentUpdatedAt = timeOutput.nullable().describe('When the customer last changed this consent');
const timestamps = { id, createdAt: timeOutput, updatedAt: timeOutput };

const address = z.object({
  firstName: text,
  lastName: text,
  company: text,
  address1: text,
  address2: text,
  city: text,
  province: text,
  provinceCode: text,
  zip: text,
  country: text,
  countryCode: text,
  phone: text,
});

const person = { email: text, phone: text, firstName: text, lastName: text };
const lastOrderAt = timeOutput
  .nullable()
  .describe("The `processedAt` of the last order. Null in REST, and in an order's `customer`");

/** The customer embedded in an order or a checkout, as of the time that it was read. */
const buyer = z.object({
  id,
  ...person,
  ...markAddedIn('0.3.0', {
    updatedAt: timeOutput.nullable(),
    tags: z.array(z.string()),
    emailMarketing: consent,
    emailMarketingUpdatedAt: consentUpdatedAt,
    emailMarketingOptInLevel: optInLevel,
    smsMarketing: consent,
    smsMarketingUpdatedAt: consentUpdatedAt,
    smsMarketingOptInLevel: optInLevel,
    ordersCount: z.int().nullable().describe('Null in REST'),
    currency: text.describe('The currency of `totalSpent`'),
    totalSpent: money.nullable().describe('Null in REST'),
    lastOrderAt,
  }),
});

const lineItem = z.object({
  title: text,
  variantTitle: text,
  sku: text,
  quantity: z.int().describe('The quantity that was ordered'),
  price: money.nullable().describe('The price of one unit, before discounts'),
  ...markAddedIn('0.2.0', {
    id: id.nullable().describe("For a checkout, it differs between Shopify's two APIs"),
    productId: id
      .nullable()
      .describe('Needs read_products in GraphQL. Null for a custom item or a deleted product'),
    variantId: id
      .nullable()
      .describe('Needs read_products in GraphQL. Null for a custom item or a deleted product'),
    imageUrl: text.describe('Needs GraphQL and read_products'),
    productUrl: text.describe(
      'Needs GraphQL and read_products. Null if the product is not in the online store',
    ),
    vendor: text.describe('For a checkout, needs read_products in GraphQL'),
    properties: attributes.describe('What the buyer added, such as an engraving'),
    totalDiscount: money
      .nullable()
      .describe('Of this line alone, without its share of an order-wide discount'),
    currentQuantity: z
      .int()
      .nullable()
      .describe('What is left of `quantity` after edits and refunds. A removed line has 0'),
  }),
  ...markAddedIn('0.3.0', {
    allocatedDiscount: money
      .nullable()
      .describe('All discounts on the full `quantity`, including its share of order-wide discounts'),
    productType: text.describe('Needs GraphQL and read_products'),
  }),
});

const refund = z.object({
  id,
  createdAt: timeOutput.nullable(),
  amount: money.nullable(),
  currency: text.describe('In REST, the currency that the buyer paid in'),
});

const tracking = z.object({ company: text, number: text, url: text });

const fulfillment = z.object({
  id,
  createdAt: timeOutput.nullable(),
  status: text.describe('Such as `success` or `cancelled`'),
  shipmentStatus: text.describe('What the carrier last reported, such as `in_transit`'),
  tracking: z.array(tracking),
});

const visit = z.object({
  occurredAt: timeOutput.nullable(),
  landingPage: text,
  referrerUrl: text,
  source: text,
  utm: z.object({ source: text, medium: text, campaign: text, term: text, content: text }),
});

const optionalVisit = visit
  .nullable()
  .describe(
    'Needs the extra `visits`. Shopify computes it some time after the order, so it may be null at first',
  );

const metafields = z
  .record(z.string(), z.record(z.string(), text))
  .nullable()
  .describe('The values of the metafields that the shop names, by namespace and then by key');

const sale = {
  ...timestamps,
  name: text.describe('The name that the shop shows, such as #1042'),
  email: text.describe(
    "In GraphQL, a checkout has only its customer's, so one made from a draft order or by an app may have none",
  ),
  phone: text,
  locale: text,
  acceptsMarketing: z.boolean().nullable().describe('Whether the buyer agreed to marketing email'),
  note: text,
  attributes: attributes.describe("The cart's custom fields"),
  currency: text.describe("The shop's currency. For a checkout in REST, the buyer's"),
  totalPrice: money,
  subtotalPrice: money.nullable(),
  totalDiscounts: money.nullable(),
  totalTax: money.nullable(),
  taxesIncluded: z.boolean().nullable().describe('Whether the prices include tax'),
  presentmentCurrency: text,
  presentmentTotalPrice: money.nullable().describe('The total in `presentmentCurrency`, which the buyer saw'),
  discountCodes: z.array(z.string()),
  customer: buyer.nullable().describe('The customer as of the time that the record was read'),
  billingAddress: address.nullable(),
  shippingAddress: address.nullable(),
  lineItems: z.array(lineItem),
};

export const orderData = z
  .object({
    ...sale,
    totalShipping: money.nullable(),
    currentTotalPrice: money
      .nullable()
      .describe('The total after edits and returns. The other `current` amounts are its parts'),
    financialStatus: text.describe("Shopify's status in lower case, such as `paid`, `pending` or `refunded`"),
    fulfillmentStatus: z.enum(['unfulfilled', 'partial', 'fulfilled', 'restocked']),
    processedAt: timeOutput.nullable(),
    closedAt: timeOutput.nullable(),
    cancelledAt: timeOutput.nullable(),
    cancelReason: text,
    source: text.describe('The sales channel, such as `web`'),
    tags: z.array(z.string()),
    test: z.boolean().describe('True for a test order'),
    ...markAddedIn('0.2.0', {
      requiresFulfillment: z
        .boolean()
        .describe(
          'False if the order has nothing to ship, whatever its status. In REST, false only if nothing was shipped and no line has a quantity left',
        ),
      fulfillments: z.array(fulfillment),
      refunds: z.array(refund),
      totalRefunded: money
        .nullable()
        .describe("The sum of `refunds`. Null in REST if they are not in the shop's currency"),
      shippingMethod: text,
      paymentGateways: z.array(z.string()),
      checkoutToken: text.describe("Shopify's token for the checkout that became the order"),
      firstVisit: optionalVisit,
      lastVisit: optionalVisit,
      company: z
        .object({ id, name: text })
        .nullable()
        .describe('The B2B company that bought. Needs the extra `company`'),
      metafields,
    }),
    ...markAddedIn('0.3.0', {
      currentSubtotalPrice: money.nullable(),
      currentTotalDiscounts: money.nullable(),
      currentTotalTax: money.nullable(),
      totalOutstanding: money
        .nullable()
        .describe('The unpaid amount. Negative while a refund is due or pending'),
    }),
  })
  .meta({ id: 'Order' });

export const checkoutData = z
  .object({
    ...sale,
    recoveryUrl: text.describe('The link that takes the buyer back to the checkout'),
    completedAt: timeOutput.nullable().describe('When it was completed, or its buyer ordered'),
  })
  .meta({ id: 'Checkout' });

export const customerData = z
  .object({
    ...timestamps,
    ...person,
    locale: text.describe('Null in REST'),
    note: text,
    tags: z.array(z.string()),
    state: text.describe("The account's state: `enabled`, `disabled`, `invited` or `declined`"),
    verifiedEmail: z.boolean().nullable(),
    taxExempt: z.boolean().nullable(),
    emailMarketing: consent,
    smsMarketing: consent,
    ordersCount: z.int().nullable(),
    currency: text.describe('The currency of `totalSpent`'),
    totalSpent: money.nullable(),
    defaultAddress: address.nullable(),
    ...markAddedIn('0.2.0', {
      emailMarketingUpdatedAt: consentUpdatedAt,
      emailMarketingOptInLevel: optInLevel,
      smsMarketingUpdatedAt: consentUpdatedAt,
      smsMarketingOptInLevel: optInLevel,
      metafields,
    }),
    ...markAddedIn('0.3.0', {
      lastOrderAt,
    }),
  })
  .meta({ id: 'Customer' });

export const CHANNELS = ['email', 'sms'] as const;

/** The `data` of `order.refunded`. */
export const refundedOrderData = orderData
  .extend({ refund: refund.describe('The one of `refunds` that the event is about') })
  .meta({ id: 'RefundedOrder' });

const recoveryOrder = z.object({ id, name: text, totalPrice: money, currency: text });

/** The `data` of `checkout.recovered`. */
export const recoveredCheckoutData = checkoutData
  .extend(
    markAddedIn('0.3.0', {
      order: recoveryOrder
        .nullable()
        .describe(
          "The checkout's own order, or the buyer's first within 14 days. Null if Shopify shows none",
        ),
    }),
  )
  .meta({ id: 'RecoveredCheckout' });

/** The `data` of `customer.subscribed` and `customer.unsubscribed`. */
export const consentChangeData = customerData
  .extend({ channel: z.enum(CHANNELS).describe('The kind of marketing that the event is about') })
  .meta({ id: 'ConsentChange' });

/** The `data` of `order.deleted` and `customer.deleted`. */
export const deletionData = z.object({ id }).meta({ id: 'Deletion' });

/** The `data` of `customer.merged`. `id` identifies the deleted customer. */
export const mergeData = deletionData
  .extend({ mergedInto: id.describe('The id of the customer who was kept') })
  .meta({ id: 'Merge' });

export type Address = z.infer<typeof address>;
export type EmbeddedCustomer = z.infer<typeof buyer>;
export type RecoveryOrder = z.infer<typeof recoveryOrder>;
export type RecoveredCheckoutData = z.infer<typeof recoveredCheckoutData>;
export type Consent = z.infer<typeof consent>;
export type LineItem = z.infer<typeof lineItem>;
export type Refund = z.infer<typeof refund>;
export type Tracking = z.infer<typeof tracking>;
export type Fulfillment = z.infer<typeof fulfillment>;
export type Visit = z.infer<typeof visit>;
export type OrderData = z.infer<typeof orderData>;
export type CheckoutData = z.infer<typeof checkoutData>;
export type CustomerData = z.infer<typeof customerData>;
export type Channel = (typeof CHANNELS)[number];
export type RefundedOrderData = z.infer<typeof refundedOrderData>;
export type ConsentChangeData = z.infer<typeof consentChangeData>;
export type RecordData = OrderData | CheckoutData | CustomerData;

export { RESOURCES } from './resources.ts';

/** Default values of an order's extras, before the shop's enabled extras are merged. */
export const NO_EXTRAS = { firstVisit: null, lastVisit: null, company: null, metafields: null };
