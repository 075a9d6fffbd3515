import { computeDiscountAllocations } from './generate-purchase.ts';
import type { Fulfillment, Line, OrderDetails, Overrides, Refund } from './record.ts';

// Order mutations. Each `OrderChange` takes the order and a timestamp and returns the changed fields.

export type OrderChange = (order: OrderDetails, at: string) => Overrides['orders'];

/** Returns the id of the order's next refund or fulfillment. */
const buildNextId = ({ name }: OrderDetails, existingItems: unknown[]): string =>
  `9${name.replace(/\D/g, '')}${String(existingItems.length + 1).padStart(3, '0')}`;

export const getSettledAmount = ({ amount, isPending }: Refund): string => (isPending ? '0.00' : amount);

export const computeTotalRefunded = ({ refunds }: OrderDetails): string =>
  refunds.reduce((sum, refund) => sum + Number(getSettledAmount(refund)), 0).toFixed(2);

/** Returns `totalPrice` minus the price of removed line item units. */
export function computeCurrentTotal({ totalPrice, lineItems }: OrderDetails): string {
  const removedAmount = lineItems.reduce(
    (sum, { price, removed }) => sum + (Number(price) || 0) * removed,
    0,
  );
  if (removedAmount === 0) return totalPrice;
  return (lineItems.every(isRemoved) ? 0 : Math.max(0, Number(totalPrice) - removedAmount)).toFixed(2);
}

/** Returns the amount charged at checkout. An even exchange raises `totalPrice` without a charge. */
const computeChargedAmount = ({ totalPrice, refunds }: OrderDetails): number =>
  Number(
    refunds
      .reduce((total, { exchangedAmount = 0 }) => total - exchangedAmount, Number(totalPrice))
      .toFixed(2),
  );

/** Returns the amount that the buyer owes, or a negative one while a refund is due or pending. */
export function computeOutstandingAmount(order: OrderDetails): string {
  const currentTotal = Number(computeCurrentTotal(order)) || 0;
  if (order.financialStatus === 'voided') return '0.00';
  if (!/^paid$|refunded$/.test(order.financialStatus)) return currentTotal.toFixed(2);
  const refundDue = computeChargedAmount(order) - Number(computeTotalRefunded(order)) - currentTotal;
  return refundDue >= 0.005 ? (-refundDue).toFixed(2) : '0.00';
}

/** Returns the subtotal, discounts and tax of the line item units that were not removed. */
export function computeCurrentAmounts(order: OrderDetails): Record<'subtotal' | 'discounts' | 'tax', string> {
  const { lineItems, subtotalPrice, totalDiscounts, totalTax } = order;
  if (lineItems.every(({ removed }) => removed === 0))
    return { subtotal: subtotalPrice, discounts: totalDiscounts, tax: totalTax };
  let [subtotal, discounts] = [0, 0];
  for (const line of lineItems.filter((line) => !isRemoved(line))) {
    const currentQuantity = line.quantity - line.removed;
    const allocated = computeDiscountAllocations(line, order).reduce(
      (sum, { amount }) => sum + Number(amount),
      0,
    );
    const discount = (allocated * currentQuantity) / line.quantity;
    subtotal += Number(line.price) * currentQuantity - discount;
    discounts += discount;
  }
  return {
    subtotal: subtotal.toFixed(2),
    discounts: discounts.toFixed(2),
    tax: subtotal > 0 ? totalTax : '0.00',
  };
}

const isRemoved = ({ quantity, removed }: Line): boolean => removed >= quantity;

export const hasNothingToShip = ({ fulfillmentStatus, lineItems }: OrderDetails): boolean =>
  fulfillmentStatus === 'unfulfilled' && lineItems.every(isRemoved);

export const buildTrackingUrl = (number: string): string => `https://carrier.example/track/${number}`;

export const applyPayment: OrderChange = (_order, paidAt) => ({ financialStatus: 'paid', paidAt });

export type Shipment = Partial<Fulfillment> & { partly?: boolean };

export const createShipmentChange =
  ({ partly = false, ...overrides }: Shipment): OrderChange =>
  (order, createdAt) => {
    const id = buildNextId(order, order.fulfillments);
    const generated: Fulfillment = {
      id,
      createdAt,
      status: 'success',
      shipmentStatus: null,
      carrier: 'Sample Post',
      trackingNumbers: [`SP${id}`],
    };
    return {
      fulfillments: [...order.fulfillments, { ...generated, ...overrides }],
      fulfillmentStatus: partly ? 'partially_fulfilled' : 'fulfilled',
    };
  };

/** Creates a change that refunds `amount`, by default the remaining unrefunded total. */
export const createRefundChange =
  (amount?: string): OrderChange =>
  (order, createdAt) => {
    const remainingAmount = order.refunds
      .reduce((total, refund) => total - Number(refund.amount), computeChargedAmount(order))
      .toFixed(2);
    const newRefund = { id: buildNextId(order, order.refunds), createdAt, amount: amount ?? remainingAmount };
    return {
      refunds: [...order.refunds, newRefund],
      financialStatus:
        Number(newRefund.amount) >= Number(remainingAmount) ? 'refunded' : 'partially_refunded',
    };
  };

/** Creates a change that adds a refund of `amount` whose transaction is pending. */
export const createPendingRefundChange =
  (amount: string): OrderChange =>
  (order, createdAt) => ({
    refunds: [
      ...order.refunds,
      { id: buildNextId(order, order.refunds), createdAt, amount, isPending: true },
    ],
  });

export const applyRefundSettlement: OrderChange = (order) => {
  const refunds = order.refunds.map((refund) => ({ ...refund, isPending: false }));
  const isFullRefund = Number(computeTotalRefunded({ ...order, refunds })) >= computeChargedAmount(order);
  return { refunds, financialStatus: isFullRefund ? 'refunded' : 'partially_refunded' };
};

/**
 * Creates an edit that replaces line `index` with a line of the same value. As in Shopify, it adds a refund of zero,
 * and `totalPrice` counts both lines.
 */
export const createExchangeChange =
  (index: number): OrderChange =>
  (order, createdAt) => {
    const line = getLine(order, index);
    const id = buildNextId(order, order.refunds);
    const quantity = line.quantity - line.removed;
    const exchangedAmount = Number(line.price) * quantity;
    const addedLine = {
      ...line,
      id: `2${id}`,
      variantTitle: 'Exchanged',
      quantity,
      removed: 0,
      discount: '0.00',
    };
    return {
      lineItems: [...order.lineItems.with(index, { ...line, removed: line.quantity }), addedLine],
      refunds: [...order.refunds, { id, createdAt, amount: '0.00', exchangedAmount }],
      totalPrice: (Number(order.totalPrice) + exchangedAmount).toFixed(2),
      totalShipping: order.totalShipping,
      totalTax: order.totalTax,
    };
  };

function getLine({ lineItems }: OrderDetails, index: number): Line {
  const line = lineItems[index];
  if (!line)
    throw new RangeError(
      `Line index ${String(index)} is out of range: the order has ${lineItems.length} line items.`,
    );
  return line;
}

/**
 * Creates a change that removes `count` units of line `index`. As in Shopify, the line keeps its original
 * `quantity`.
 */
export const createLineRemovalChange =
  (index: number, count?: number): OrderChange =>
  (order) => {
    const line = getLine(order, index);
    const removed = Math.min(line.quantity, line.removed + (count ?? line.quantity));
    return { lineItems: order.lineItems.with(index, { ...line, removed }) };
  };

/** Creates a change that cancels the order. It voids a pending or authorized payment and creates no refund. */
export const createCancellationChange =
  (cancelReason: OrderDetails['cancelReason']): OrderChange =>
  ({ financialStatus, fulfillmentStatus, lineItems }, cancelledAt) => ({
    cancelledAt,
    cancelReason,
    ...(['pending', 'authorized'].includes(financialStatus) && { financialStatus: 'voided' }),
    ...(fulfillmentStatus === 'unfulfilled' && {
      lineItems: lineItems.map((line) => ({ ...line, removed: line.quantity })),
    }),
  });
