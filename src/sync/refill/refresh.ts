// A refresh is a refill that sends only the records that a CRM already holds in an older state.
import { addCrmDemand } from '../../delivery/crm-demand.ts';
import type { OutgoingEvent } from '../../delivery/transport.ts';
import { findStaleRecords } from '../../destinations/find-stale-records.ts';
import { createStateStore } from '../../destinations/state-store.ts';
import { computeLookupKeys } from '../../events/lookup-keys.ts';
import type { Destination, Resource, Shop, Transaction } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import type { Platform } from '../../platform/platform.ts';
import { minDate } from '../../platform/time.ts';
import { lockShop } from '../../shops/find-shop.ts';
import { formatScanName } from '../backfill-plan.ts';
import type { ConnectedShop } from '../connected-shop.ts';
import { getUpdatedEventType } from '../ingest/decide-event.ts';
import { getCrmRecord, readLedger, type StreamKey } from '../ingest/ledger.ts';
import type { PreparedRecord } from '../ingest/prepare-records.ts';
import { listRequiredResources, type ShopWithDemand } from '../policies.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { resumeFailedRefreshes } from '../runs/repository/transitions.ts';
import { createRun } from '../runs/request-run.ts';

type Services = Pick<Platform, 'db' | 'queue' | 'clock'>;

/** Precedes every Shopify record. A buyer whom a CRM knows from a purchase may have unsubscribed at any time. */
const SHOPIFY_EPOCH = new Date('2004-01-01T00:00:00Z');

/** Returns those of `ids` with a delivery to `destinationId` that is pending, or dead and replayable. */
async function findUndeliveredIds(
  { services: { db, encryption } }: ActiveRun,
  { shopId, resource }: StreamKey,
  destinationId: string,
  ids: string[],
): Promise<Set<string>> {
  const keys = computeLookupKeys(
    encryption,
    ids.map((id) => [resource, id]),
  );
  const rows = await db.$queryRaw<{ id: string }[]>`
    SELECT record_id AS id FROM (SELECT * FROM events WHERE lookup_keys && ${toSqlArray(keys)}::bigint[] OFFSET 0) e
    WHERE shop_id = ${shopId} AND split_part(type, '.', 1) || 's' = ${resource}
      AND (SELECT status FROM deliveries WHERE event_seq = e.seq AND destination_id = ${destinationId}) IN ('pending', 'dead')`;
  return new Set(rows.map(({ id }) => id));
}

/** Returns those of `ids` that are checkouts with a stored recovery. */
async function findRecoveredIds(
  db: Transaction,
  { shopId, resource }: StreamKey,
  ids: string[],
): Promise<string[]> {
  if (resource !== 'checkouts') return [];
  const abandonments = await db.abandonment.findMany({
    where: { shopId, checkoutId: { in: ids }, recoveredAt: { not: null } },
    select: { checkoutId: true },
  });
  return abandonments.map(({ checkoutId }) => checkoutId);
}

/** Returns the `records` that `destination` holds in an older state, or will once its outbox is delivered. */
export async function selectStaleRecords(
  activeRun: ActiveRun,
  stream: StreamKey,
  destination: Destination,
  records: PreparedRecord[],
): Promise<PreparedRecord[]> {
  const { services, shop, now } = activeRun;
  const ids = records.map(({ id }) => id);
  const ledger = await readLedger(services.db, stream, ids);
  const changedIds = new Set(
    records
      .filter(
        ({ id, timestamps }) => timestamps.updatedAt > (ledger.get(id)?.entry?.version ?? shop.syncFrom),
      )
      .map(({ id }) => id),
  );
  for (const id of await findRecoveredIds(services.db, stream, ids))
    if (!getCrmRecord(ledger.get(id)).entry?.recovered) changedIds.add(id);
  // Query the outbox before the CRM state, so that a concurrent delivery appears in at least one of them.
  const undeliveredIds = await findUndeliveredIds(activeRun, stream, destination.id, [...changedIds]);
  const events = records.map(({ id, payload }): OutgoingEvent => ({
    id,
    type: getUpdatedEventType(stream.resource),
    backfill: true,
    deliveryId: id,
    isReplay: false,
    timestamp: now.toISOString(),
    shop: shop.domain,
    data: services.encryption.decrypt(payload),
  }));
  const staleEvents = await findStaleRecords(createStateStore(services, destination), events, ({ id }) =>
    changedIds.has(id),
  );
  const staleIds = new Set(staleEvents.map(({ id }) => id));
  return records.filter(({ id }) => staleIds.has(id) || (changedIds.has(id) && undeliveredIds.has(id)));
}

/** Returns a lower bound on the `updatedAt` of every record of `resource` that a CRM can hold. */
async function getRefreshStart(tx: Transaction, shop: Shop, resource: Resource): Promise<Date> {
  if (resource === 'customers') return SHOPIFY_EPOCH;
  const { _min } = await tx.ledgerEntry.aggregate({
    where: { shopId: shop.id, resource },
    _min: { version: true },
  });
  return minDate(shop.syncFrom, _min.version ?? shop.syncFrom);
}

/** Replaces each of the shop's refresh requests with a run. */
async function createRefreshRuns(services: Services, tx: Transaction, shop: ShopWithDemand): Promise<void> {
  const requests = await tx.$queryRaw<{ destinationId: string }[]>`
    DELETE FROM refresh_requests WHERE shop_id = ${shop.id} RETURNING destination_id AS "destinationId"`;
  if (requests.length === 0) return;
  const now = services.clock.now();
  const reached: Record<string, string> = {};
  let windowFrom = now;
  for (const resource of listRequiredResources(shop)) {
    const from = await getRefreshStart(tx, shop, resource);
    reached[formatScanName(resource, 'updatedAt')] = from.toISOString();
    windowFrom = minDate(windowFrom, from);
  }
  for (const { destinationId } of requests)
    await createRun(services, tx, shop, {
      kind: 'backfill',
      trigger: 'schedule',
      destinationId,
      isRefresh: true,
      windowFrom,
      windowTo: now,
      reached,
    });
}

/** Returns true if `queueRefreshes` would queue or resume a run. */
export async function hasRefreshWork({ services, shop }: ConnectedShop): Promise<boolean> {
  const rowCount = await services.db.$executeRaw`
    SELECT FROM refresh_requests WHERE shop_id = ${shop.id}
    UNION ALL
    SELECT FROM runs WHERE shop_id = ${shop.id} AND kind = 'backfill' AND is_refresh AND status = 'failed' AND error_code <> 'cancelled'
    LIMIT 1`;
  return rowCount > 0;
}

/** Queues the shop's requested refreshes, and resumes those that failed. */
export async function queueRefreshes(activeRun: ActiveRun): Promise<void> {
  const { services, shop } = activeRun;
  await activeRun.runTransaction(async (tx) => {
    const resumedCount = await resumeFailedRefreshes(tx, shop.id);
    if (resumedCount > 0) await services.queue.enqueue('backfill', [String(shop.id)], tx);
    await createRefreshRuns(services, tx, shop);
  });
}

/** Matches the refresh requests that no sweep will start. */
export const UNSCHEDULED_REFRESH_FILTER = { shop: { nextSweepAt: null, uninstalledAt: null } };

/** Queues the requested refreshes of a shop that has no scheduled sweep to do so, such as a paused one. */
export async function queueUnscheduledRefreshes(services: Services, shopId: number): Promise<void> {
  const where = { shopId, ...UNSCHEDULED_REFRESH_FILTER };
  if ((await services.db.refreshRequest.count({ where })) === 0) return;
  await services.db.$transaction(async (tx) => {
    const shop = await lockShop(tx, shopId);
    if (shop) await createRefreshRuns(services, tx, await addCrmDemand(tx, shop));
  });
}
