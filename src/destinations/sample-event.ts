import type { EventView, RecordEventType } from '../events/event.ts';
import { generateId } from '../platform/ids.ts';
import type { Address, CheckoutData, CustomerData, OrderData, Visit } from '../shopify/records.ts';

const SAMPLE_TIMESTAMP = '2027-01-04T09:12:44.000Z';
const name = { firstName: 'Sample', lastName: 'Buyer' };
const contact = { email: 'sample.buyer@example.com', phone: '+12025550123' };
const common = {
  id: '0',
  createdAt: SAMPLE_TIMESTAMP,
  updatedAt: SAMPLE_TIMESTAMP,
  ...contact,
  locale: 'en',
  note: 'A sample from a Tidemark test send. It is not a real record.',
  currency: 'USD',
};

const address: Address = {
  ...name,
  company: null,
  address1: '1 Sample Street',
  address2: null,
  city: 'Washington',
  province: 'District of Columbia',
  provinceCode: 'DC',
  zip: '20001',
  country: 'United States',
  countryCode: 'US',
  phone: contact.phone,
};

const customerSummary = {
  tags: ['sample'],
  emailMarketing: 'not_subscribed',
  emailMarketingUpdatedAt: SAMPLE_TIMESTAMP,
  emailMarketingOptInLevel: 'single_opt_in',
  smsMarketing: 'not_subscribed',
  smsMarketingUpdatedAt: SAMPLE_TIMESTAMP,
  smsMarketingOptInLevel: 'single_opt_in',
  ordersCount: 1,
  currency: 'USD',
  totalSpent: '40.00',
  lastOrderAt: SAMPLE_TIMESTAMP,
} satisfies Partial<CustomerData>;

const sale = {
  ...common,
  name: '#SAMPLE',
  acceptsMarketing: false,
  attributes: [],
  totalPrice: '40.00',
  subtotalPrice: '40.00',
  totalDiscounts: '0.00',
  totalTax: '0.00',
  taxesIncluded: false,
  presentmentCurrency: 'USD',
  presentmentTotalPrice: '40.00',
  discountCodes: [],
  customer: { id: '0', ...contact, ...name, updatedAt: SAMPLE_TIMESTAMP, ...customerSummary },
  billingAddress: address,
  shippingAddress: address,
  lineItems: [
    {
      title: 'Sample product',
      variantTitle: 'Blue',
      sku: 'SAMPLE-1',
      quantity: 2,
      price: '20.00',
      id: '0',
      productId: '0',
      variantId: '0',
      imageUrl: 'https://example.com/sample-product.png',
      productUrl: 'https://example.com/products/sample-product',
      vendor: 'Sample Goods',
      properties: [{ name: 'Engraving', value: 'Sample' }],
      totalDiscount: '0.00',
      currentQuantity: 2,
      allocatedDiscount: '0.00',
      productType: 'Samples',
    },
  ],
};

const visit: Visit = {
  occurredAt: SAMPLE_TIMESTAMP,
  landingPage: 'https://example.com/?utm_source=newsletter&utm_medium=email&utm_campaign=sample',
  referrerUrl: 'https://mail.example.com/',
  source: 'email',
  utm: { source: 'newsletter', medium: 'email', campaign: 'sample', term: null, content: null },
};

const order: OrderData = {
  ...sale,
  totalShipping: '0.00',
  currentTotalPrice: '40.00',
  financialStatus: 'paid',
  fulfillmentStatus: 'unfulfilled',
  processedAt: SAMPLE_TIMESTAMP,
  closedAt: null,
  cancelledAt: null,
  cancelReason: null,
  source: 'web',
  tags: ['sample'],
  test: true,
  requiresFulfillment: true,
  fulfillments: [
    {
      id: '0',
      createdAt: SAMPLE_TIMESTAMP,
      status: 'success',
      shipmentStatus: 'in_transit',
      tracking: [
        { company: 'Sample Post', number: 'SAMPLE0001', url: 'https://example.com/track/SAMPLE0001' },
      ],
    },
  ],
  refunds: [{ id: '0', createdAt: SAMPLE_TIMESTAMP, amount: '0.00', currency: 'USD' }],
  totalRefunded: '0.00',
  shippingMethod: 'Standard',
  paymentGateways: ['manual'],
  checkoutToken: 'sample',
  firstVisit: visit,
  lastVisit: visit,
  company: { id: '0', name: 'Sample Company' },
  metafields: null,
  currentSubtotalPrice: '40.00',
  currentTotalDiscounts: '0.00',
  currentTotalTax: '0.00',
  totalOutstanding: '0.00',
};

const checkout: CheckoutData = { ...sale, recoveryUrl: 'https://example.com/recover', completedAt: null };

const customer: CustomerData = {
  ...common,
  ...name,
  ...customerSummary,
  state: 'enabled',
  verifiedEmail: true,
  taxExempt: false,
  defaultAddress: address,
  metafields: null,
};

const refund = { id: '0', createdAt: SAMPLE_TIMESTAMP, amount: '20.00', currency: 'USD' };

const SAMPLE_DATA_BY_TYPE: Record<RecordEventType, EventView['data']> = {
  'checkout.abandoned': checkout,
  'checkout.updated': checkout,
  'checkout.recovered': {
    ...checkout,
    completedAt: SAMPLE_TIMESTAMP,
    order: { id: order.id, name: order.name, totalPrice: order.totalPrice, currency: order.currency },
  },
  'order.created': order,
  'order.updated': order,
  'order.paid': order,
  'order.fulfilled': { ...order, fulfillmentStatus: 'fulfilled' },
  'order.cancelled': { ...order, cancelledAt: SAMPLE_TIMESTAMP, cancelReason: 'customer' },
  'order.refunded': {
    ...order,
    financialStatus: 'partially_refunded',
    refunds: [refund],
    totalRefunded: refund.amount,
    refund,
  },
  'order.deleted': { id: order.id },
  'customer.created': customer,
  'customer.updated': customer,
  'customer.subscribed': { ...customer, emailMarketing: 'subscribed', channel: 'email' },
  'customer.unsubscribed': { ...customer, emailMarketing: 'unsubscribed', channel: 'email' },
  'customer.merged': { id: customer.id, mergedInto: '1' },
  'customer.deleted': { id: customer.id },
};

/** Returns a sample event with every field of a real one, so that a CRM's field mapping can be configured from it. */
export const createSampleEvent = (type: RecordEventType, now: Date): EventView => ({
  id: generateId('evt_test'),
  type,
  backfill: false,
  timestamp: now.toISOString(),
  shop: 'sample.myshopify.com',
  data: SAMPLE_DATA_BY_TYPE[type],
});
