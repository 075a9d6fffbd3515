import { z } from 'zod';
import type { Fulfillment, LineItem, Refund } from '../records.ts';
import * as wire from '../wire-values.ts';

// REST schemas for the nested lists of an order or checkout.

const { id, lowerCased, money, createLenientSchema, createLenientListSchema, optionalText, optionalTime } =
  wire;

export const attributes = createLenientListSchema(z.object({ name: z.string(), value: wire.attributeValue }));

/** A checkout line item may encode its properties as an object instead of an array. */
const properties = z.preprocess(
  (raw) =>
    raw && typeof raw === 'object' && !Array.isArray(raw)
      ? Object.entries(raw).map(([name, value]: [string, unknown]) => ({ name, value }))
      : raw,
  attributes,
);

/** An order's allocation has `discount_application_index`; a checkout's has `discount_class`. */
const allocation = z.object({
  amount: money,
  discount_application_index: createLenientSchema(z.int()),
  discount_class: lowerCased,
});

export const discountApplications = createLenientSchema(z.array(z.object({ target_selection: lowerCased })));

export const line = z.object({
  id: createLenientSchema(id),
  key: createLenientSchema(id),
  title: optionalText,
  variant_title: optionalText,
  sku: optionalText,
  quantity: z.int(),
  current_quantity: createLenientSchema(z.int()),
  price: createLenientSchema(money),
  product_id: createLenientSchema(id),
  variant_id: createLenientSchema(id),
  vendor: optionalText,
  properties: properties.default([]),
  total_discount: createLenientSchema(money),
  discount_allocations: createLenientListSchema(allocation),
});

type Applications = z.output<typeof discountApplications>;

/**
 * Sums a line item's discounts, excluding order-level ones as GraphQL does. REST's `total_discount` omits most
 * line-level ones too.
 */
function computeLineDiscount(raw: z.output<typeof line>, applications: Applications): string {
  const lineAllocations = raw.discount_allocations.filter(
    ({ discount_class, discount_application_index: index }) =>
      discount_class !== 'order' && applications?.[index ?? -1]?.target_selection !== 'all',
  );
  return lineAllocations.length > 0
    ? wire.sumAmounts(lineAllocations.map(({ amount }) => amount))
    : (raw.total_discount ?? '0.00');
}

export const mapLine = (raw: z.output<typeof line>, applications: Applications): LineItem => ({
  title: raw.title,
  variantTitle: raw.variant_title,
  sku: raw.sku,
  quantity: raw.quantity,
  price: raw.price,
  id: raw.id ?? raw.key,
  productId: raw.product_id,
  variantId: raw.variant_id,
  imageUrl: null,
  productUrl: null,
  vendor: raw.vendor,
  properties: raw.properties,
  totalDiscount: computeLineDiscount(raw, applications),
  currentQuantity: raw.current_quantity ?? raw.quantity,
  allocatedDiscount:
    raw.discount_allocations.length > 0
      ? wire.sumAmounts(raw.discount_allocations.map(({ amount }) => amount))
      : (raw.total_discount ?? '0.00'),
  productType: null,
});

const transaction = z.object({
  kind: lowerCased,
  status: lowerCased,
  amount: createLenientSchema(money),
  currency: optionalText,
});

export const refund = z.object({
  id,
  created_at: optionalTime,
  transactions: createLenientListSchema(transaction),
});

/**
 * Maps a refund. REST has no refund total, so it is summed from the transactions, which are in the presentment
 * currency.
 */
export function mapRefund(raw: z.output<typeof refund>, shopCurrency: string | null): Refund {
  const refundTransactions = raw.transactions.filter(
    ({ kind, status }) => kind === 'refund' && status === 'success',
  );
  const amounts = refundTransactions.map(({ amount }) => amount);
  return {
    id: raw.id,
    createdAt: raw.created_at,
    amount: amounts.every((amount) => amount !== null) ? wire.sumAmounts(amounts) : null,
    currency: refundTransactions[0]?.currency ?? shopCurrency,
  };
}

/** Returns the sum of `refunds`, or null if any amount is unknown or not in `shopCurrency`. */
export function sumRefunds(refunds: Refund[], shopCurrency: string | null): string | null {
  const amounts = refunds.map(({ amount, currency }) => (currency === shopCurrency ? amount : null));
  return amounts.every((amount) => amount !== null) ? wire.sumAmounts(amounts) : null;
}

const texts = createLenientSchema(z.array(optionalText));

export const fulfillment = z
  .object({
    id,
    created_at: optionalTime,
    status: lowerCased,
    shipment_status: wire.shipmentStatus,
    tracking_company: optionalText,
    tracking_numbers: texts,
    tracking_urls: texts,
  })
  .transform((raw): Fulfillment => {
    const { tracking_company: company, tracking_numbers: numbers, tracking_urls: urls } = raw;
    const length = Math.max(numbers?.length ?? 0, urls?.length ?? 0, company ? 1 : 0);
    return {
      id: raw.id,
      createdAt: raw.created_at,
      status: raw.status,
      shipmentStatus: raw.shipment_status,
      tracking: Array.from({ length }, (_, index) => ({
        company,
        number: numbers?.[index] ?? null,
        url: urls?.[index] ?? null,
      })),
    };
  });
