import { computeLookupKeys } from '../../events/lookup-keys.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import { type Abandonment, Prisma, type Shop } from '../../platform/database/prisma.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import { addMilliseconds, DAY, SECOND } from '../../platform/time.ts';
import { type BuyerIdentity, getBuyerIdentity, type OrderSummary } from '../../shopify/order-summaries.ts';
import type { CheckoutData, RecoveryOrder } from '../../shopify/records.ts';
import type { ShopWithDemand } from '../policies.ts';
import { isTrackingChanges } from '../windows.ts';

/** An order recovers an abandoned checkout if its buyer places it within this time of the abandonment. */
export const RECOVERY_PERIOD_MS = 14 * DAY;

/** When and by which order a checkout was recovered. `order` is null if Shopify shows none. */
export interface Recovery {
  at: Date;
  order: RecoveryOrder | null;
}

type RecoveryColumn = 'recoveredAt' | 'orderId' | 'orderName' | 'orderTotal' | 'orderCurrency';
type NewAbandonment = Omit<Abandonment, RecoveryColumn | 'isEventDue'> &
  Partial<Pick<Abandonment, RecoveryColumn>>;

type OpenAbandonment = Pick<Abandonment, 'checkoutId' | 'checkoutCreatedAt' | 'abandonedAt' | 'buyerKeys'>;

export const computeBuyerKeys = (
  encryption: EncryptionService,
  { customerId, emails }: BuyerIdentity,
): bigint[] =>
  computeLookupKeys(encryption, [
    ['customers', customerId],
    ...emails.map((email): ['email', string] => ['email', email]),
  ]);

/** Returns the row for a checkout whose abandonment no poll has recorded. Order searches start at `now`. */
export const buildReportOnlyAbandonment = (
  encryption: EncryptionService,
  shop: Shop,
  checkout: CheckoutData,
  now: Date,
): NewAbandonment => ({
  shopId: shop.id,
  checkoutId: checkout.id,
  checkoutCreatedAt: new Date(checkout.createdAt),
  lastActivityAt: new Date(checkout.updatedAt),
  abandonedAt: addMilliseconds(new Date(checkout.updatedAt), shop.abandonAfterSeconds * SECOND),
  amount: checkout.totalPrice,
  currency: checkout.currency,
  buyerKeys: computeBuyerKeys(encryption, getBuyerIdentity(checkout)),
  detectedAt: now,
  scannedThrough: now,
  isReportOnly: true,
});

export const toRecovery = ({ id, name, totalPrice, currency, placedAt }: OrderSummary): Recovery => ({
  at: placedAt,
  order: { id, name, totalPrice, currency },
});

export function getStoredRecovery(abandonment: Abandonment | undefined): Recovery | undefined {
  if (!abandonment?.recoveredAt) return undefined;
  const { recoveredAt, orderId: id, orderName: name, orderTotal, orderCurrency: currency } = abandonment;
  return { at: recoveredAt, order: id && orderTotal ? { id, name, totalPrice: orderTotal, currency } : null };
}

/** Returns the columns for `recovery`. Without an order, `buyerKeys` stay, so that it can be linked later. */
export const toRecoveryColumns = ({ at, order }: Recovery): Partial<NewAbandonment> => ({
  recoveredAt: at,
  ...(order && {
    orderId: order.id,
    orderName: order.name,
    orderTotal: order.totalPrice,
    orderCurrency: order.currency,
    buyerKeys: [],
  }),
});

/** Inserts `abandonments`, skipping those that exist. */
export async function insertAbandonments(tx: SqlTransaction, abandonments: NewAbandonment[]): Promise<void> {
  if (abandonments.length === 0) return;
  const rows = abandonments.map((row) => ({ ...row, buyerKeys: toSqlArray(row.buyerKeys) }));
  await tx.$executeRaw`
    INSERT INTO abandonments (shop_id, checkout_id, checkout_created_at, last_activity_at, abandoned_at,
      amount, currency, buyer_keys, detected_at, scanned_through, is_report_only,
      recovered_at, order_id, order_name, order_total, order_currency)
    SELECT * FROM json_to_recordset(${JSON.stringify(rows)}::json) AS input (
      "shopId" int, "checkoutId" text, "checkoutCreatedAt" timestamptz, "lastActivityAt" timestamptz, "abandonedAt" timestamptz,
      amount text, currency text, "buyerKeys" bigint[], "detectedAt" timestamptz, "scannedThrough" timestamptz, "isReportOnly" boolean,
      "recoveredAt" timestamptz, "orderId" text, "orderName" text, "orderTotal" text, "orderCurrency" text)
    ON CONFLICT DO NOTHING`;
}

/** Clears `isReportOnly` for the checkouts with `ids`, once `checkout.abandoned` was emitted for them. */
export async function markAbandonmentsForwarded(
  tx: SqlTransaction,
  shopId: number,
  ids: string[],
): Promise<void> {
  if (ids.length === 0) return;
  await tx.$executeRaw`
    UPDATE abandonments SET is_report_only = false
    WHERE shop_id = ${shopId} AND checkout_id = ANY(${toSqlArray(ids)}::text[]) AND is_report_only`;
}

/** Updates the columns of `toRecoveryColumns`. Unless `replacesOrder` is true, skips an abandonment that has an order. */
export async function saveRecovery(
  tx: SqlTransaction,
  { shopId, checkoutId }: Pick<Abandonment, 'shopId' | 'checkoutId'>,
  { at, order }: Recovery,
  { isEventDue, replacesOrder }: { isEventDue: boolean; replacesOrder: boolean },
): Promise<void> {
  const orderColumns = order
    ? Prisma.sql`, order_id = ${order.id}, order_name = ${order.name}, order_total = ${order.totalPrice},
        order_currency = ${order.currency}, buyer_keys = '{}'`
    : Prisma.empty;
  await tx.$executeRaw`
    UPDATE abandonments SET recovered_at = ${at}, is_event_due = ${isEventDue} ${orderColumns}
    WHERE shop_id = ${shopId} AND checkout_id = ${checkoutId} AND (${replacesOrder} OR order_id IS NULL)`;
}

/** Returns the earliest of `orders` placed from `checkoutCreatedAt` on, and within the period after `abandonedAt`. */
export function findFirstOrder(
  orders: OrderSummary[],
  checkoutCreatedAt: Date,
  abandonedAt?: Date,
): OrderSummary | undefined {
  const end = abandonedAt && addMilliseconds(abandonedAt, RECOVERY_PERIOD_MS);
  return orders
    .filter(({ placedAt }) => placedAt >= checkoutCreatedAt && (!end || placedAt <= end))
    .sort((a, b) => a.placedAt.getTime() - b.placedAt.getTime())[0];
}

/** Indexes `orders`, and returns a function that lists those of the buyer with `buyerKeys`. */
export function indexOrdersByBuyer(
  encryption: EncryptionService,
  orders: OrderSummary[],
): (buyerKeys: bigint[]) => OrderSummary[] {
  const entries = orders.flatMap((order) =>
    computeBuyerKeys(encryption, order.buyer).map((key) => ({ key, order })),
  );
  const entriesByKey = Map.groupBy(entries, ({ key }) => key);
  return (buyerKeys) => buyerKeys.flatMap((key) => entriesByKey.get(key) ?? []).map(({ order }) => order);
}

/** Returns the abandonments without an order that have any of `keys`. */
export const findOpenAbandonments = (
  tx: SqlTransaction,
  shopId: number,
  keys: bigint[],
): Promise<OpenAbandonment[]> => tx.$queryRaw`
  SELECT DISTINCT checkout_id AS "checkoutId", checkout_created_at AS "checkoutCreatedAt",
    abandoned_at AS "abandonedAt", buyer_keys AS "buyerKeys"
  FROM abandonments, unnest(buyer_keys) AS buyer_key
  WHERE shop_id = ${shopId} AND cardinality(buyer_keys) > 0
    AND buyer_key IN (SELECT unnest(${toSqlArray(keys)}::bigint[]))
  ORDER BY checkout_id`;

/** Links each of `abandonments` to its buyer's first order among `orders`. `isEventDue` schedules the event. */
export async function linkOrders(
  tx: SqlTransaction,
  { services, shop }: { services: { encryption: EncryptionService }; shop: ShopWithDemand },
  abandonments: OpenAbandonment[],
  orders: OrderSummary[],
  { isEventDue } = { isEventDue: isTrackingChanges(shop) },
): Promise<void> {
  const listBuyerOrders = indexOrdersByBuyer(services.encryption, orders);
  for (const { checkoutId, checkoutCreatedAt, abandonedAt, buyerKeys } of abandonments) {
    const order = findFirstOrder(listBuyerOrders(buyerKeys), checkoutCreatedAt, abandonedAt);
    if (!order) continue;
    await saveRecovery(tx, { shopId: shop.id, checkoutId }, toRecovery(order), {
      isEventDue,
      replacesOrder: false,
    });
  }
}
