// A CRM can accept every request and still get no contacts, for example if Shopify withholds buyers' details.
import { z } from 'zod';
import { type Database, Prisma } from '../platform/database/prisma.ts';
import { buildShopMatchCondition } from './routing.ts';

const { sql } = Prisma;

/** A shop's delivery is failing if a CRM identified the buyer of none of this many newest online orders. */
const ORDER_WINDOW_SIZE = 20;

export const UNIDENTIFIED_BUYERS_CAUSE = `could identify the buyer of none of the last ${ORDER_WINDOW_SIZE} online orders`;
export const UNIDENTIFIED_BUYERS_FIX =
  "Grant the app access to protected customer data, so that Shopify returns buyers' email addresses and phone numbers. Then repair the shop's records.";

/** A query for each `shop_id` and `destination_id` of an enabled CRM that identifies none of the shop's buyers. */
export const UNIDENTIFIED_BUYERS_QUERY = sql`
  SELECT shop_id, destination_id FROM buyer_identifications identification WHERE is_failing AND (
    SELECT NOT d.disabled AND ${buildShopMatchCondition(sql`shop.id`, sql`shop.domain`)}
    FROM destinations d, shops shop WHERE d.id = identification.destination_id AND shop.id = identification.shop_id)`;

export interface OrderIdentification {
  shop: string;
  orderId: string;
  /** The order's creation time in epoch milliseconds. */
  createdAt: number;
  isIdentified: boolean;
}

const creationTimesByOrderId = z.record(z.string(), z.number());

/** Merges `orders` into the stored state of their shops. A CRM sends one batch at a time, so no lock is needed. */
export async function recordIdentifications(
  db: Database,
  destinationId: string,
  orders: OrderIdentification[],
): Promise<void> {
  if (orders.length === 0) return;
  const ordersByShop = Map.groupBy(orders, ({ shop }) => shop);
  const storedRows = await db.$queryRaw<{ id: number; domain: string; time: Date | null; orders: unknown }[]>`
    SELECT id, domain, last_identified_at AS time, coalesce(unidentified_orders, '{}') AS orders
    FROM shops LEFT JOIN buyer_identifications ON shop_id = id AND destination_id = ${destinationId}
    WHERE domain = ANY(${[...ordersByShop.keys()]}::text[])`;
  const rows = storedRows.map((stored) => {
    const creationTimes = creationTimesByOrderId.parse(stored.orders);
    let lastIdentifiedAt = stored.time?.getTime() ?? 0;
    for (const { orderId, createdAt, isIdentified } of ordersByShop.get(stored.domain) ?? []) {
      if (isIdentified) lastIdentifiedAt = Math.max(lastIdentifiedAt, createdAt);
      else creationTimes[orderId] = createdAt;
    }
    const newestOrders = Object.entries(creationTimes)
      .filter(([, createdAt]) => createdAt > lastIdentifiedAt)
      .sort(([, a], [, b]) => b - a)
      .slice(0, ORDER_WINDOW_SIZE);
    return {
      id: stored.id,
      time: lastIdentifiedAt > 0 ? new Date(lastIdentifiedAt) : null,
      orders: Object.fromEntries(newestOrders),
      failing: newestOrders.length === ORDER_WINDOW_SIZE,
    };
  });
  // SKIP LOCKED omits a shop or destination that is being deleted.
  await db.$executeRaw`
    INSERT INTO buyer_identifications (destination_id, shop_id, last_identified_at, unidentified_orders, is_failing)
    SELECT destinations.id, shops.id, given.time, given.orders, given.failing
    FROM json_to_recordset(${JSON.stringify(rows)}::json) AS given (id int, time timestamptz, orders jsonb, failing boolean)
      JOIN shops ON shops.id = given.id JOIN destinations ON destinations.id = ${destinationId}
    FOR KEY SHARE OF shops, destinations SKIP LOCKED
    ON CONFLICT (shop_id, destination_id) DO UPDATE SET last_identified_at = excluded.last_identified_at,
      unidentified_orders = excluded.unidentified_orders, is_failing = excluded.is_failing`;
}
