import { z } from 'zod';
import type { Fulfillment, LineItem, Refund } from '../records.ts';
import * as wire from '../wire-values.ts';

// GraphQL schemas for the nested lists of an order or checkout.

const { id, lowerCased, money, createLenientSchema, createLenientListSchema, optionalText, optionalTime } =
  wire;

export const amount = createLenientSchema(
  z.object({ shopMoney: z.object({ amount: money }) }).transform((moneyBag) => moneyBag.shopMoney.amount),
);
export const moneyWithCurrency = z.object({ amount: money, currencyCode: optionalText });

export const attributes = createLenientListSchema(
  z
    .object({ key: z.string(), value: wire.attributeValue })
    .transform(({ key, value }) => ({ name: key, value })),
);

const line = z.object({
  id: createLenientSchema(id),
  title: optionalText,
  variantTitle: optionalText,
  sku: optionalText,
  quantity: z.int(),
  originalUnitPriceSet: amount,
  customAttributes: attributes,
  image: createLenientSchema(z.object({ url: optionalText })),
  product: createLenientSchema(
    z.object({ id, onlineStoreUrl: optionalText, vendor: optionalText, productType: optionalText }),
  ),
  variant: createLenientSchema(z.object({ id })),
});

const mapLine = (
  raw: z.output<typeof line>,
  {
    vendor,
    totalDiscount,
    currentQuantity,
    allocatedDiscount,
  }: Pick<LineItem, 'vendor' | 'totalDiscount' | 'currentQuantity' | 'allocatedDiscount'>,
): LineItem => ({
  title: raw.title,
  variantTitle: raw.variantTitle,
  sku: raw.sku,
  quantity: raw.quantity,
  price: raw.originalUnitPriceSet,
  id: raw.id,
  productId: raw.product?.id ?? null,
  variantId: raw.variant?.id ?? null,
  imageUrl: raw.image?.url ?? null,
  productUrl: raw.product?.onlineStoreUrl ?? null,
  vendor,
  properties: raw.customAttributes,
  totalDiscount,
  currentQuantity,
  allocatedDiscount,
  productType: raw.product?.productType ?? null,
});

export const orderLine = line
  .extend({
    vendor: optionalText,
    totalDiscountSet: amount,
    currentQuantity: createLenientSchema(z.int()),
    discountAllocations: createLenientListSchema(z.object({ allocatedAmountSet: amount })),
  })
  .transform((raw) =>
    mapLine(raw, {
      vendor: raw.vendor,
      totalDiscount: raw.totalDiscountSet,
      currentQuantity: raw.currentQuantity,
      allocatedDiscount:
        raw.discountAllocations.length > 0
          ? wire.sumAmounts(
              raw.discountAllocations.flatMap(({ allocatedAmountSet }) => allocatedAmountSet ?? []),
            )
          : raw.totalDiscountSet,
    }),
  );

const negateAmount = (value: string): string => (value.startsWith('-') ? value.slice(1) : `-${value}`);

export const checkoutLine = line
  .extend({ originalTotalPriceSet: amount, discountedTotalPriceWithCodeDiscount: amount })
  .transform((raw) => {
    const { originalTotalPriceSet: before, discountedTotalPriceWithCodeDiscount: after } = raw;
    return mapLine(raw, {
      vendor: raw.product?.vendor ?? null,
      totalDiscount: before && after && wire.sumAmounts([before, negateAmount(after)]),
      currentQuantity: raw.quantity,
      // Set by `allocateOrderDiscount`, which needs all lines.
      allocatedDiscount: null,
    });
  });

export const refund = z
  .object({
    id,
    createdAt: optionalTime,
    totalRefundedSet: createLenientSchema(z.object({ shopMoney: moneyWithCurrency })),
  })
  .transform(({ id, createdAt, totalRefundedSet: total }): Refund => ({
    id,
    createdAt,
    amount: total?.shopMoney.amount ?? null,
    currency: total?.shopMoney.currencyCode ?? null,
  }));

export const fulfillment = z
  .object({
    id,
    createdAt: optionalTime,
    status: lowerCased,
    displayStatus: wire.shipmentStatus,
    trackingInfo: createLenientListSchema(
      z.object({ company: optionalText, number: optionalText, url: optionalText }),
    ),
  })
  .transform(({ displayStatus, trackingInfo, ...otherFields }): Fulfillment => ({
    ...otherFields,
    shipmentStatus: displayStatus,
    tracking: trackingInfo.filter(({ company, number, url }) => company ?? number ?? url),
  }));
