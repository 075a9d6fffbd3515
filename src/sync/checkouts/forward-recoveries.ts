import { computeLookupKeys } from '../../events/lookup-keys.ts';
import { type Abandonment, Prisma } from '../../platform/database/prisma.ts';
import { addMilliseconds, HOUR, SECOND } from '../../platform/time.ts';
import { ShopifyError } from '../../shopify/errors.ts';
import { listOrderSummaries } from '../../shopify/order-summaries.ts';
import { MAX_PAGE_SIZE } from '../../shopify/page-size.ts';
import type { MappedRecord, RecordPage } from '../../shopify/reader.ts';
import type { CheckoutData } from '../../shopify/records.ts';
import type { ConnectedShop } from '../connected-shop.ts';
import { storePage } from '../forward.ts';
import { prepareRecords } from '../ingest/prepare-records.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import type { StreamFailure } from '../runs/stream-failures.ts';
import { isTrackingChanges, SWEEP_LOOKBACK_MS } from '../windows.ts';
import { computeBuyerKeys, findOpenAbandonments, linkOrders, RECOVERY_PERIOD_MS } from './abandonments.ts';

// An order does not update its buyer's other checkouts, so no poll would read them again.

/** The index lag to allow for in the order search that preceded an abandonment. */
const SEARCH_LAG_MS = HOUR;

type ScanKind = 'poll' | 'sweep';

const toInterval = (ms: number): Prisma.Sql => Prisma.sql`make_interval(secs => ${ms / SECOND}::float8)`;

/**
 * Returns the SQL condition for the abandonments that an order scan must cover, and each one's start time. A shop
 * that forwards orders links them as they are read, so only its sweeps scan, for orders that the first search missed.
 */
function buildScanScope(
  { shop }: ConnectedShop,
  kind: ScanKind,
): { condition: Prisma.Sql; from: Prisma.Sql } | null {
  const isOpen = Prisma.sql`shop_id = ${shop.id} AND cardinality(buyer_keys) > 0`;
  if (shop.resources.includes('orders')) {
    if (kind === 'poll') return null;
    return {
      condition: Prisma.sql`${isOpen} AND scanned_through < detected_at + ${toInterval(SEARCH_LAG_MS)}`,
      from: Prisma.sql`least(scanned_through, detected_at - ${toInterval(SEARCH_LAG_MS)})`,
    };
  }
  const lookbackMs = kind === 'poll' ? shop.overlapSeconds * SECOND : SWEEP_LOOKBACK_MS;
  const from = Prisma.sql`scanned_through - ${toInterval(lookbackMs)}`;
  return {
    condition: Prisma.sql`${isOpen} AND ${from} <= abandoned_at + ${toInterval(RECOVERY_PERIOD_MS)}`,
    from,
  };
}

/** Lists the shop's recent orders, and links those that recover an abandonment. */
async function scanOrders(activeRun: ActiveRun, kind: ScanKind): Promise<void> {
  const { services, shop, connection, now } = activeRun;
  const scope = buildScanScope(activeRun, kind);
  if (!scope) return;
  const [{ from }] = await services.db.$queryRaw<[{ from: Date | null }]>`
    SELECT min(greatest(checkout_created_at, ${scope.from})) AS "from" FROM abandonments WHERE ${scope.condition}`;
  if (!from || from >= now) return;
  for await (const orders of listOrderSummaries(connection, { from, to: now })) {
    const keys = orders.flatMap(({ buyer }) => computeBuyerKeys(services.encryption, buyer));
    const abandonments = await findOpenAbandonments(services.db, shop.id, keys);
    await activeRun.runTransaction((tx) => linkOrders(tx, activeRun, abandonments, orders));
  }
  await activeRun.runTransaction(
    (tx) => tx.$executeRaw`
      UPDATE abandonments SET scanned_through = greatest(scanned_through, ${now})
      WHERE ${scope.condition} AND greatest(checkout_created_at, ${scope.from}) >= ${from}`,
  );
}

/** Reads the checkouts of `abandonments`. REST has no id filter, so there each is read by its creation time. */
async function* readCheckouts(
  { reader, shop }: ActiveRun,
  abandonments: Abandonment[],
): AsyncGenerator<RecordPage> {
  if (shop.api === 'graphql') {
    yield* reader.fetchRecords(
      'checkouts',
      abandonments.map(({ checkoutId }) => checkoutId),
    );
    return;
  }
  for (const { checkoutId, checkoutCreatedAt: from } of abandonments) {
    const window = { field: 'createdAt', from, to: addMilliseconds(from, SECOND) } as const;
    for await (const { records, withheld } of reader.readRecords('checkouts', window))
      yield { records: records.filter(({ id }) => id === checkoutId), withheld };
  }
}

/** Returns the checkout `id` as it was last forwarded, or undefined if retention or an erasure removed its events. */
async function loadForwardedCheckout(
  { services, shop }: ActiveRun,
  id: string,
): Promise<MappedRecord | undefined> {
  const { db, encryption } = services;
  const event = await db.event.findFirst({
    where: { shopId: shop.id, lookupKeys: { hasSome: computeLookupKeys(encryption, [['checkouts', id]]) } },
    orderBy: { seq: 'desc' },
  });
  if (!event?.encryptedData) return undefined;
  const data = JSON.parse(encryption.decrypt(event.encryptedData)) as CheckoutData;
  const timestamps = {
    createdAt: new Date(data.createdAt),
    updatedAt: new Date(data.updatedAt),
    completedAt: null,
  };
  return { id, timestamps, data, mapping: 'stored', joinedFields: [] };
}

/** Ingests the checkouts with `isEventDue` again, which emits their `checkout.recovered`. */
async function forwardDueCheckouts(activeRun: ActiveRun): Promise<void> {
  const { db, encryption } = activeRun.services;
  const where = { shopId: activeRun.shop.id, isEventDue: true };
  const forwardPage = async (page: RecordPage): Promise<void> => {
    if (page.records.length === 0) return;
    await storePage(
      activeRun,
      { resource: 'checkouts' },
      await prepareRecords(encryption, 'checkouts', page),
      false,
    );
  };
  for (;;) {
    const abandonments = await db.abandonment.findMany({ where, take: MAX_PAGE_SIZE });
    if (abandonments.length === 0) return;
    const ids = abandonments.map(({ checkoutId }) => checkoutId);
    const missingIds = new Set(ids);
    for await (const { records, withheld } of readCheckouts(activeRun, abandonments))
      await forwardPage({
        records: records.filter((record) => 'data' in record && missingIds.delete(record.id)),
        withheld,
      });
    for (const id of missingIds) {
      const record = await loadForwardedCheckout(activeRun, id);
      if (record) await forwardPage({ records: [record] });
    }
    await activeRun.runTransaction((tx) =>
      tx.abandonment.updateMany({
        where: { ...where, checkoutId: { in: ids } },
        data: { isEventDue: false },
      }),
    );
  }
}

/** Returns true if a poll or a sweep must call `forwardRecoveries`, although no stream has changes. */
export async function hasRecoveryWork(connectedShop: ConnectedShop, kind: ScanKind): Promise<boolean> {
  const { services, shop } = connectedShop;
  const forwardsOrders = shop.resources.includes('orders');
  if (!shop.resources.includes('checkouts') || (forwardsOrders && !isTrackingChanges(shop))) return false;
  const condition = buildScanScope(connectedShop, kind)?.condition;
  const rowCount = await services.db.$executeRaw`
    SELECT FROM abandonments WHERE (shop_id = ${shop.id} AND is_event_due AND ${isTrackingChanges(shop)}) OR (${condition ?? Prisma.sql`false`}) LIMIT 1`;
  return rowCount > 0;
}

/** Emits `checkout.recovered` for the abandoned checkouts whose buyers have ordered. The next run retries a failure. */
export async function forwardRecoveries(activeRun: ActiveRun, failures: StreamFailure[]): Promise<void> {
  const { run, shop, services } = activeRun;
  if (!shop.resources.includes('checkouts') || failures.some(({ stream }) => stream.resource === 'checkouts'))
    return;
  try {
    if (run.kind === 'poll' || run.kind === 'sweep') await scanOrders(activeRun, run.kind);
    if (isTrackingChanges(shop)) await forwardDueCheckouts(activeRun);
  } catch (error) {
    if (!(error instanceof ShopifyError)) throw error;
    services.log.warn({ shop: shop.domain, error: error.message }, 'reading recovered checkouts failed');
  }
}
