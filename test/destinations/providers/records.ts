// Builders for event payload records. `buildBuyer` derives a buyer's id, email and name from `buyerIndex`.
import { createSampleEvent } from '../../../src/destinations/sample-event.ts';

const START_TIME_MS = Date.now() - 3_600_000;

/** Returns the ISO timestamp `seconds` after `START_TIME_MS`, which is one hour ago. */
export const getTimestamp = (seconds) => new Date(START_TIME_MS + seconds * 1000).toISOString();

export const buildBuyer = (buyerIndex, overrides = {}) => ({
  id: `c${buyerIndex}`,
  email: `buyer${buyerIndex}@example.com`,
  phone: null,
  firstName: 'Ada',
  lastName: `Number${buyerIndex}`,
  ...overrides,
});

const buildRecord = (type, seconds, data) => ({
  ...createSampleEvent(type, new Date()).data,
  type,
  createdAt: getTimestamp(seconds),
  updatedAt: getTimestamp(seconds),
  ...data,
});

export const buildCustomer = (buyer, seconds, overrides = {}) =>
  buildRecord('customer.updated', seconds, {
    createdAt: getTimestamp(0),
    defaultAddress: null,
    ...buyer,
    ...overrides,
  });

/** Creates a builder for purchase events of `type`. A buyer without an `id` is a guest. */
const createPurchaseBuilder =
  (type) =>
  (id, buyer, seconds, overrides = {}) =>
    buildRecord(type, seconds, {
      id,
      email: buyer.email,
      phone: buyer.phone,
      customer: buyer.id ? buyer : null,
      billingAddress: null,
      shippingAddress: null,
      fulfillments: [],
      refunds: [],
      ...overrides,
    });

/** Builds a live order. Unless overridden, `processedAt` is `createdAt` and `currentTotalPrice` is `totalPrice`. */
export function buildOrder(id, buyer, seconds, overrides = {}) {
  const order = createPurchaseBuilder('order.created')(id, buyer, seconds, overrides);
  return {
    ...order,
    test: false,
    processedAt: order.createdAt,
    currentTotalPrice: order.totalPrice,
    ...overrides,
  };
}

export const buildCheckout = createPurchaseBuilder('checkout.abandoned');

export const buildConsent = (state, seconds) => ({
  emailMarketing: state,
  emailMarketingUpdatedAt: getTimestamp(seconds),
});
