import type { Event, Shop, Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { toOrderSummary } from '../shopify/order-summaries.ts';
import type { CheckoutData, CustomerData, OrderData } from '../shopify/records.ts';
import {
  buildReportOnlyAbandonment,
  computeBuyerKeys,
  findOpenAbandonments,
  linkOrders,
} from '../sync/checkouts/abandonments.ts';
import { lockLedger, type StreamKey } from '../sync/ingest/ledger.ts';
import {
  getOrderAmounts,
  markOrdersDeleted,
  type ReportedRecord,
  writeReportEntries,
} from '../sync/ingest/report-entries.ts';
import { RunEndedError } from '../sync/runs/active-run.ts';

const BATCH_SIZE = 500;

type Services = Pick<Platform, 'db' | 'encryption' | 'clock'>;
type StoredEvent<Data> = Pick<Event, 'type' | 'createdAt'> & { data: Data };

/** Yields the shop's unerased events of `types` in batches, oldest first. */
async function* readEvents<Data>(
  { db, encryption }: Services,
  shop: Shop,
  types: string[],
): AsyncGenerator<StoredEvent<Data>[]> {
  for (let lastSeq: bigint | undefined = -1n; lastSeq !== undefined;) {
    const events: Event[] = await db.event.findMany({
      where: { shopId: shop.id, seq: { gt: lastSeq }, type: { in: types } },
      orderBy: { seq: 'asc' },
      take: BATCH_SIZE,
    });
    if (events.length === 0) return;
    yield events.flatMap(({ type, createdAt, encryptedData }) =>
      encryptedData ? { type, createdAt, data: JSON.parse(encryption.decrypt(encryptedData)) as Data } : [],
    );
    lastSeq = events[BATCH_SIZE - 1]?.seq;
  }
}

const toReportedRecord = ({ data }: StoredEvent<OrderData | CustomerData>): ReportedRecord => ({
  id: data.id,
  timestamps: { createdAt: new Date(data.createdAt), updatedAt: new Date(data.updatedAt) },
  orderAmounts: getOrderAmounts(data),
});

/** Throws a `RunEndedError` if the shop was removed, as a process that has already finished this step can do. */
const withLedgerLock = (
  { db }: Services,
  stream: StreamKey,
  callback: (tx: Transaction) => Promise<unknown>,
): Promise<void> =>
  db.$transaction(async (tx) => {
    await lockLedger(tx, stream);
    await callback(tx);
  });

const storeReportEntries = (
  services: Services,
  stream: StreamKey,
  events: StoredEvent<OrderData | CustomerData>[],
  since: Date,
): Promise<void> =>
  withLedgerLock(services, stream, (tx) =>
    writeReportEntries(tx, stream, events.map(toReportedRecord), { since, now: services.clock.now() }),
  );

async function fillAbandonments(services: Services, shop: Shop): Promise<void> {
  const { db, encryption, clock } = services;
  for await (const events of readEvents<CheckoutData>(services, shop, ['checkout.abandoned']))
    await withLedgerLock(services, { shopId: shop.id, resource: 'checkouts' }, (tx) =>
      tx.abandonment.createMany({
        skipDuplicates: true,
        data: events.map(({ data }) => buildReportOnlyAbandonment(encryption, shop, data, clock.now())),
      }),
    );
  for await (const events of readEvents<CheckoutData>(services, shop, ['checkout.recovered']))
    for (const { data } of events)
      await db.abandonment.updateMany({
        where: { shopId: shop.id, checkoutId: data.id, recoveredAt: null },
        data: { recoveredAt: new Date(data.completedAt ?? data.updatedAt) },
      });
}

async function fillOrders(services: Services, shop: Shop): Promise<void> {
  const { db, encryption } = services;
  const stream = { shopId: shop.id, resource: 'orders' } as const;
  // An `order.created` from before `syncFrom` came from a backfill, so it is included.
  for await (const events of readEvents<OrderData>(services, shop, ['order.created'])) {
    await storeReportEntries(services, stream, events, new Date(0));
    const orders = events.map(({ data }) => toOrderSummary(data));
    const keys = orders.flatMap(({ buyer }) => computeBuyerKeys(encryption, buyer));
    const abandonments = await findOpenAbandonments(db, shop.id, keys);
    await linkOrders(db, { services, shop }, abandonments, orders, { isEventDue: false });
  }
  const changeTypes = ['order.updated', 'order.paid', 'order.fulfilled', 'order.cancelled', 'order.refunded'];
  for await (const events of readEvents<OrderData>(services, shop, changeTypes))
    await storeReportEntries(services, stream, events, shop.syncFrom);
  for await (const events of readEvents<{ id: string }>(services, shop, ['order.deleted']))
    await markOrdersDeleted(
      db,
      shop.id,
      events.map(({ data, createdAt }) => ({ id: data.id, to: createdAt })),
    );
}

async function fillCustomers(services: Services, shop: Shop): Promise<void> {
  for await (const events of readEvents<CustomerData>(services, shop, ['customer.created']))
    await storeReportEntries(services, { shopId: shop.id, resource: 'customers' }, events, new Date(0));
}

/** Fills `report_entries` and `abandonments` from the stored events. It emits no event. */
export async function fillReportEntries(services: Services): Promise<void> {
  for (const shop of await services.db.shop.findMany({ where: { events: { some: {} } } })) {
    try {
      await fillAbandonments(services, shop);
      await fillOrders(services, shop);
      await fillCustomers(services, shop);
    } catch (error) {
      if (!(error instanceof RunEndedError)) throw error;
    }
  }
}
