import { DAY, HOUR, SECOND } from '../platform/time.ts';
import { Random } from '../simulator/random.ts';
import type { SimulatedShop } from '../simulator/shopify/shop.ts';

/** The demo shop with a month of history, so that its report has a full chart. */
export const REPORT_SHOP_INDEX = 4;
export const REPORT_HISTORY_MS = 30 * DAY;

/** Adds orders and checkouts for the days of `REPORT_HISTORY_MS` before the past day. */
export function addReportHistory(shop: SimulatedShop): void {
  const random = new Random(shop.id);
  for (let ageMs = REPORT_HISTORY_MS - HOUR; ageMs > DAY; ageMs -= random.between(2, 8) * HOUR) {
    const timing = { ageSeconds: ageMs / SECOND };
    if (random.chance(0.7)) shop.addOrder(timing);
    else shop.addCheckout(timing);
  }
}

/** Adds an order after every fourth old checkout. Call it once the checkouts have been read as abandoned. */
export function addRecoveryOrders(shop: SimulatedShop): void {
  const oldCheckouts = shop.checkouts.filter(({ createdAt }) => Date.parse(createdAt) < shop.now() - 2 * DAY);
  for (const { createdAt, details } of oldCheckouts.filter((_, index) => index % 4 === 0)) {
    const { customer, email, lineItems } = details;
    const order = shop.addOrder({
      customer,
      email,
      lineItems,
      createdAt: new Date(Date.parse(createdAt) + DAY),
    });
    // The payment updates the order, so the next poll reads it.
    shop.pay(order);
  }
}
