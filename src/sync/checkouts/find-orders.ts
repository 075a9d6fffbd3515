import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { addMilliseconds, HOUR, MINUTE, minDate } from '../../platform/time.ts';
import { hasErrorCode, isShopLevelCode, ShopifyError } from '../../shopify/errors.ts';
import {
  type BuyerIdentity,
  getBuyerIdentity,
  listOrderSummaries,
  type OrderSummary,
  toOrderSummary,
} from '../../shopify/order-summaries.ts';
import type { TimeRange } from '../../shopify/reader.ts';
import type { CheckoutData, OrderData } from '../../shopify/records.ts';
import type { ConnectedShop } from '../connected-shop.ts';
import { decryptRecordData } from '../ingest/prepare-records.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { computeBuyerKeys, indexOrdersByBuyer } from './abandonments.ts';

const BUYERS_PER_QUERY = 100;
/** The maximum difference between a checkout's `completedAt` and the time of its own order. */
const COMPLETION_TOLERANCE_MS = 2 * MINUTE;

const hasBuyer = (checkout: CheckoutData): boolean => checkout.customer !== null || checkout.email !== null;

/** A checkout's token is available only in its recovery URL. */
const hasSameToken = ({ recoveryUrl }: CheckoutData, { checkoutToken }: OrderSummary): boolean =>
  !!checkoutToken && !!recoveryUrl?.split(/[/?]/).includes(checkoutToken);

/** Returns the order that the completed `checkout` became: the one with its token, or the closest in time. */
export function findOwnOrder(checkout: CheckoutData, orders: OrderSummary[]): OrderSummary | undefined {
  if (!checkout.completedAt) return undefined;
  const completedMs = Date.parse(checkout.completedAt);
  const getDistanceMs = ({ placedAt }: OrderSummary): number => Math.abs(placedAt.getTime() - completedMs);
  return (
    orders.find((order) => hasSameToken(checkout, order)) ??
    orders
      .filter((order) => getDistanceMs(order) <= COMPLETION_TOLERANCE_MS)
      .sort((a, b) => getDistanceMs(a) - getDistanceMs(b))[0]
  );
}

/** Adds the matching ones of `orders` to the list of each checkout in `ordersByCheckout`. */
function addMatchingOrders(
  encryption: EncryptionService,
  ordersByCheckout: [CheckoutData, OrderSummary[]][],
  orders: OrderSummary[],
): void {
  if (orders.length === 0) return;
  const listBuyerOrders = indexOrdersByBuyer(encryption, orders);
  for (const [checkout, matchingOrders] of ordersByCheckout)
    matchingOrders.push(
      ...(hasBuyer(checkout)
        ? listBuyerOrders(computeBuyerKeys(encryption, getBuyerIdentity(checkout)))
        : orders.filter((order) => hasSameToken(checkout, order))),
    );
}

const getEarliestCreationTime = (checkouts: CheckoutData[]): Date =>
  checkouts.map(({ createdAt }) => new Date(createdAt)).reduce(minDate);

/** Returns the orders in stored events that the buyers of `checkouts` may have placed since. */
async function loadForwardedOrders(
  { services: { db, encryption }, shop }: ConnectedShop,
  checkouts: CheckoutData[],
): Promise<OrderSummary[]> {
  const keys = checkouts.flatMap((checkout) => computeBuyerKeys(encryption, getBuyerIdentity(checkout)));
  const events = await db.event.findMany({
    where: {
      shopId: shop.id,
      type: { startsWith: 'order.' },
      lookupKeys: { hasSome: keys },
      recordCreatedAt: { gte: getEarliestCreationTime(checkouts) },
    },
    select: { encryptedData: true },
  });
  return events.flatMap(({ encryptedData: payload }) =>
    payload ? toOrderSummary(decryptRecordData(encryption, { payload }) as OrderData) : [],
  );
}

async function collectOrders(
  { connection, services: { encryption } }: ConnectedShop,
  ordersByCheckout: [CheckoutData, OrderSummary[]][],
  range: TimeRange,
  buyers?: BuyerIdentity[],
): Promise<void> {
  for await (const page of listOrderSummaries(connection, range, buyers))
    addMatchingOrders(encryption, ordersByCheckout, page);
}

async function searchOrders(
  connectedShop: ConnectedShop,
  ordersByCheckout: [CheckoutData, OrderSummary[]][],
): Promise<void> {
  const identified = ordersByCheckout.filter(([checkout]) => hasBuyer(checkout));
  for (let start = 0; start < identified.length; start += BUYERS_PER_QUERY) {
    const batch = identified.slice(start, start + BUYERS_PER_QUERY);
    const range = {
      from: getEarliestCreationTime(batch.map(([checkout]) => checkout)),
      // Also covers the orders placed since the run started.
      to: addMilliseconds(connectedShop.now, HOUR),
    };
    const buyers = batch.map(([checkout]) => getBuyerIdentity(checkout));
    await collectOrders(connectedShop, batch, range, buyers).catch((error: unknown) => {
      if (!hasErrorCode(error, 'refused')) throw error;
      return collectOrders(connectedShop, batch, range);
    });
  }
  for (const [checkout, orders] of ordersByCheckout) {
    if (hasBuyer(checkout) || !checkout.completedAt) continue;
    const completedAt = new Date(checkout.completedAt);
    await collectOrders(connectedShop, [[checkout, orders]], {
      from: addMilliseconds(completedAt, -COMPLETION_TOLERANCE_MS),
      to: addMilliseconds(completedAt, COMPLETION_TOLERANCE_MS),
    });
  }
}

/** Returns true if `error` must fail the checkouts stream, so that the next poll repeats the search. */
function isFatalSearchError({ shop, run }: ActiveRun, { code }: ShopifyError): boolean {
  if (code === 'throttled' || isShopLevelCode(code)) return true;
  // Without `orders` in `resources`, no stored event can replace the search. History starts no flow.
  return code === 'unavailable' && !shop.resources.includes('orders') && run.kind !== 'backfill';
}

/**
 * Searches Shopify for the orders of the buyers of `checkouts`, so the result does not depend on which orders the
 * shop forwards. If the search fails, `isComplete` is false and the orders come from stored events, because an outage
 * of the orders stream must not delay the checkouts.
 */
export async function findBuyerOrders(
  activeRun: ActiveRun,
  checkouts: CheckoutData[],
): Promise<{ ordersByCheckoutId: Map<string, OrderSummary[]>; isComplete: boolean }> {
  const ordersByCheckout = checkouts.map((checkout): [CheckoutData, OrderSummary[]] => [checkout, []]);
  const ordersByCheckoutId = new Map(ordersByCheckout.map(([{ id }, orders]) => [id, orders]));
  try {
    await searchOrders(activeRun, ordersByCheckout);
    return { ordersByCheckoutId, isComplete: true };
  } catch (error) {
    if (!(error instanceof ShopifyError) || isFatalSearchError(activeRun, error)) throw error;
    const { services, shop } = activeRun;
    services.log.warn(
      { shop: shop.domain, error: error.message },
      'order search failed; using stored order events',
    );
    addMatchingOrders(services.encryption, ordersByCheckout, await loadForwardedOrders(activeRun, checkouts));
    return { ordersByCheckoutId, isComplete: false };
  }
}
