// Finds the records whose difference from Shopify is intended or temporary.
import { z } from 'zod';
import type { OutgoingEvent } from '../../delivery/transport.ts';
import { findExcludedOrders } from '../../destinations/find-excluded-orders.ts';
import { buildRecordKey } from '../../destinations/providers/crm/parse-event.ts';
import { CRM_PROCESSING_MS } from '../../destinations/providers/read-back.ts';
import { createStateStore } from '../../destinations/state-store.ts';
import { computeLookupKeys } from '../../events/lookup-keys.ts';
import type { Delivery, Destination } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import { addMilliseconds, SECOND } from '../../platform/time.ts';
import type { MappedRecord } from '../../shopify/reader.ts';
import { getUpdatedEventType } from '../ingest/decide-event.ts';
import { filterErasedBuyers } from '../ingest/erased-buyers.ts';
import { getCrmRecord, readLedger } from '../ingest/ledger.ts';
import { type PreparedRecord, prepareRecords } from '../ingest/prepare-records.ts';
import { buildRecordEvent } from '../ingest/record-event.ts';
import { listOccurrences } from '../refill/list-occurrences.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import type { VerifiedResource } from './plan-verification.ts';
import type { ExclusionReason } from './result.ts';

export interface ComparisonContext {
  activeRun: ActiveRun;
  destination: Destination;
  resource: VerifiedResource;
  /** The time before the first request that read these records from the CRM. */
  readAt: Date;
}

type RecordDelivery = Pick<Delivery, 'status' | 'finishedAt'> & { id: string };

/** Returns the deliveries of each record in `ids` to the destination, oldest first. */
async function loadDeliveries(
  { activeRun: { services, shop }, destination, resource }: ComparisonContext,
  ids: string[],
): Promise<Map<string, RecordDelivery[]>> {
  const keys = computeLookupKeys(
    services.encryption,
    ids.map((id) => [resource, id]),
  );
  const rows = await services.db.$queryRaw<RecordDelivery[]>`
    SELECT record_id AS id, status::text, finished_at AS "finishedAt"
    FROM (SELECT * FROM events WHERE lookup_keys && ${toSqlArray(keys)}::bigint[] OFFSET 0) e, LATERAL (
      SELECT status, finished_at FROM deliveries WHERE event_seq = e.seq AND destination_id = ${destination.id} LIMIT 1) delivery
    WHERE shop_id = ${shop.id} AND split_part(type, '.', 1) || 's' = ${resource} ORDER BY e.seq`;
  return Map.groupBy(rows, ({ id }) => id);
}

async function findErasedIds(
  { activeRun: { services, shop }, resource }: ComparisonContext,
  records: PreparedRecord[],
): Promise<Set<string>> {
  const { db, encryption } = services;
  const candidates = records.map((record) => ({
    event: buildRecordEvent(encryption, shop.domain, { type: getUpdatedEventType(resource), record }),
    createdAt: record.timestamps.createdAt,
  }));
  const retainedEvents = await filterErasedBuyers(encryption, db, { shopId: shop.id, resource }, candidates);
  return new Set(records.map(({ id }) => id)).difference(
    new Set(retainedEvents.map(({ recordId }) => recordId)),
  );
}

/** Returns the `orders` that the destination's state has no write for. */
async function selectUnwrittenOrders(
  { activeRun: { services, shop }, destination }: ComparisonContext,
  orders: PreparedRecord[],
): Promise<PreparedRecord[]> {
  if (orders.length === 0) return [];
  const buildKey = ({ id }: PreparedRecord): string => buildRecordKey(shop.domain, 'order', id);
  const states = await createStateStore(services, destination).read(z.unknown(), orders.map(buildKey));
  return orders.filter((order) => !states.has(buildKey(order)));
}

/** Returns, by order id, the setting that excludes each of `orders` from the destination. */
async function findSettingExclusions(
  { activeRun, destination }: ComparisonContext,
  orders: PreparedRecord[],
): Promise<Map<string, ExclusionReason>> {
  const { services, shop, now } = activeRun;
  const reasons = new Map<string, ExclusionReason>();
  const events: OutgoingEvent[] = [];
  for (const order of orders) {
    const { id, payload, timestamps } = order;
    const [occurrence] = listOccurrences(
      activeRun,
      { destination, resource: 'orders', isUpdate: false },
      order,
      {},
    );
    const isUnchanged = timestamps.updatedAt <= timestamps.createdAt;
    if (timestamps.createdAt < shop.syncFrom) reasons.set(id, 'before_sync_from');
    else if (!occurrence || (occurrence.type === 'order.updated' && isUnchanged)) reasons.set(id, 'events');
    else
      events.push({
        id,
        type: occurrence.type,
        backfill: false,
        deliveryId: id,
        isReplay: false,
        timestamp: now.toISOString(),
        shop: shop.domain,
        data: services.encryption.decrypt(payload),
      });
  }
  return new Map([...reasons, ...(await findExcludedOrders(services, destination, events))]);
}

/**
 * Returns, by record id, why each of `differingRecords` is not expected to match. `absentOrderIds` are those without
 * a copy in the CRM. Call it after reading the CRM, so that it detects concurrent polls and deliveries.
 */
export async function explainDifferences(
  context: ComparisonContext,
  differingRecords: MappedRecord[],
  absentOrderIds = new Set<string>(),
): Promise<Map<string, ExclusionReason>> {
  const reasons = new Map<string, ExclusionReason>();
  if (differingRecords.length === 0) return reasons;
  const { activeRun, destination, resource, readAt } = context;
  const { services, shop, run } = activeRun;
  const page = await prepareRecords(services.encryption, resource, { records: differingRecords });
  const records = page.records.filter((record) => 'payload' in record);
  const ids = records.map(({ id }) => id);
  // A record moves from the ledger to the outbox, so query them in that order.
  const ledger = await readLedger(services.db, { shopId: shop.id, resource }, ids);
  const deliveriesById = await loadDeliveries(context, ids);
  const erasedIds = await findErasedIds(context, records);
  const unwrittenOrders = await selectUnwrittenOrders(
    context,
    records.filter(({ id }) => absentOrderIds.has(id)),
  );
  const unwrittenIds = new Set(unwrittenOrders.map(({ id }) => id));
  const settingExclusions = await findSettingExclusions(context, unwrittenOrders);

  const watermark = shop.streams.find((stream) => stream.resource === resource)?.watermark;
  const nextPollFrom = watermark ? addMilliseconds(watermark, -shop.overlapSeconds * SECOND) : shop.syncFrom;
  // Only a daily run allows for the processing time, because nobody reviews it before it alerts.
  const processedBefore = addMilliseconds(readAt, run.trigger === 'schedule' ? -CRM_PROCESSING_MS : 0);
  const settingsChangedAt = Math.max(
    Number(destination.filterChangedAt),
    Number(destination.accountChangedAt),
  );

  function getProgressReason({ id, timestamps: { updatedAt } }: PreparedRecord): ExclusionReason | undefined {
    const deliveries = deliveriesById.get(id) ?? [];
    const version = getCrmRecord(ledger.get(id)).entry?.version;
    // If `version` is newer, the record changed after this run fetched it.
    const isOutdated = version !== undefined && version > updatedAt;
    if (isOutdated || deliveries.some(({ finishedAt }) => !finishedAt || finishedAt > processedBefore))
      return 'in_outbox';
    if ((!version || version < updatedAt) && updatedAt >= nextPollFrom && updatedAt >= shop.syncFrom)
      return 'not_read';
    const latest = deliveries.at(-1);
    const isSkipped = latest?.status === 'skipped' && Number(latest.finishedAt) > settingsChangedAt;
    return isSkipped && unwrittenIds.has(id) ? 'skipped' : undefined;
  }

  for (const record of records) {
    const { id } = record;
    const reason = erasedIds.has(id) ? 'erased' : (settingExclusions.get(id) ?? getProgressReason(record));
    if (reason) reasons.set(id, reason);
  }
  return reasons;
}
