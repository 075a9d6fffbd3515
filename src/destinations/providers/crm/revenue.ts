// Defines which orders count as revenue, with which amount and at which time. CRMs and reports share it.
import type { OrderAmounts } from '../../../shopify/partial-records.ts';
import type { CrmSettings } from './settings.ts';

export type RevenueSettings = Pick<CrmSettings, 'includeTestOrders'>;

/** Returns true if `order` is a test order that `settings` exclude from the CRM. */
export const isExcludedTestOrder = (order: OrderAmounts, settings: RevenueSettings): boolean =>
  order.test && !settings.includeTestOrders;

/**
 * Returns false for an excluded test order, a cancelled order and a wholly refunded one, whose current total may stay
 * above 0 if the refund names no line items. An unpaid order counts until it is cancelled, also if its authorization
 * was voided or has expired.
 */
export const countsAsRevenue = (order: OrderAmounts, settings: RevenueSettings): boolean =>
  !isExcludedTestOrder(order, settings) && !order.cancelledAt && order.financialStatus !== 'refunded';

/** Returns the total after edits and refunds. `totalPrice` counts both the removed and the added lines of an edit. */
export const getCurrentTotal = (order: OrderAmounts): string => order.currentTotalPrice ?? order.totalPrice;

/** Returns the decimal amount, in `order.currency`, that `order` contributes to revenue. */
export const getOrderRevenue = (order: OrderAmounts, settings: RevenueSettings): string =>
  countsAsRevenue(order, settings) ? getCurrentTotal(order) : '0.00';

/** Returns the time of the sale. The `createdAt` of an imported order is the time of the import. */
export const getOrderTime = (order: OrderAmounts): string => order.processedAt ?? order.createdAt;
