import { countRecords } from '../events/count-records.ts';
import { CREATION_TYPES } from '../events/event.ts';
import type { Resource, Shop, ShopifyCount, Stream } from '../platform/database/prisma.ts';
import { minDate, floorToSecond, maxDate } from '../platform/time.ts';
import { fetchRecordCount, supportsExactCountRange } from '../shopify/count.ts';
import { mayBeInWindow, type ListedRecord, type TimeRange } from '../shopify/reader.ts';
import {
  getEventTypeFromTimestamps,
  isBeforeSyncStart,
  type ForwardingPolicy,
} from './ingest/decide-event.ts';
import { forwardMissingRecords, type Scan } from './forward.ts';
import { readLedger, wasSent } from './ingest/ledger.ts';
import { isSuperseded } from './milestones/state.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { type StreamFailure, forEachStream } from './runs/stream-failures.ts';

type CountResult = Omit<
  ShopifyCount,
  'shopId' | 'rangeFrom' | 'rangeTo' | 'resource' | 'through' | 'countedAt'
>;
type StatusTally = Record<'forwarded' | 'missing' | 'setAside' | 'notAbandoned' | 'beforeStart', number>;

const NO_DIFFERENCE = {
  caught: 0,
  beforeStart: 0,
  notAbandoned: 0,
  setAside: 0,
  notStored: 0,
  unexplained: 0,
};

/**
 * Returns the range end, capped at the latest watermark: later records are not missing yet, and a paused shop must
 * not be read.
 */
export function getCountRangeEnd(
  shop: Pick<Shop, 'syncFrom'>,
  streams: Stream[],
  { from, to }: TimeRange,
): Date {
  const latestWatermark = streams.flatMap(({ watermark }) => watermark ?? []).reduce(maxDate, shop.syncFrom);
  return maxDate(from, minDate(to, floorToSecond(latestWatermark)));
}

function getNotForwardedReason(policy: ForwardingPolicy, { timestamps }: ListedRecord): keyof StatusTally {
  if (!timestamps || getEventTypeFromTimestamps(policy, timestamps, undefined)) return 'missing';
  return policy.resource === 'checkouts' && !isBeforeSyncStart(policy, timestamps)
    ? 'notAbandoned'
    : 'beforeStart';
}

/** Lists the records in `window` and counts them by forwarding status. */
async function tallyListedRecords(activeRun: ActiveRun, { resource, window }: Scan): Promise<StatusTally> {
  const { db } = activeRun.services;
  const stream = { shopId: activeRun.shop.id, resource };
  const tally = { forwarded: 0, missing: 0, setAside: 0, notAbandoned: 0, beforeStart: 0 };
  const seenIds = new Set<string>();
  for await (const { listed } of activeRun.reader.listRecords(resource, window, window.field)) {
    const recordsInWindow = listed.filter(
      (listedRecord) => mayBeInWindow(window, listedRecord) && !seenIds.has(listedRecord.id),
    );
    const ids = recordsInWindow.map(({ id }) => id);
    const ledger = await readLedger(db, stream, ids);
    const quarantinedRecords = await db.quarantinedRecord.findMany({
      where: { ...stream, recordId: { in: ids } },
    });
    for (const listedRecord of recordsInWindow) {
      seenIds.add(listedRecord.id);
      if (wasSent(ledger.get(listedRecord.id))) tally.forwarded++;
      else if (isSuperseded(ledger.get(listedRecord.id)?.state)) tally.notAbandoned++;
      else if (quarantinedRecords.some(({ recordId }) => recordId === listedRecord.id)) tally.setAside++;
      else tally[getNotForwardedReason(activeRun.getPolicy(resource), listedRecord)]++;
    }
    activeRun.addCounts({ pages: 1, read: recordsInWindow.length });
    await activeRun.saveCounts(db);
  }
  return tally;
}

async function reconcileResource(
  activeRun: ActiveRun,
  resource: Resource,
  range: TimeRange,
): Promise<CountResult> {
  const { shop, services, connection } = activeRun;
  if (range.from >= range.to) return { ...NO_DIFFERENCE, count: 0, read: 0 };
  const countStoredRecords = async (): Promise<number> =>
    (await countRecords(services.db, shop.id, resource, range)).read;
  const shopifyCount = await fetchRecordCount(connection, shop.api, resource, range);
  if (shopifyCount === (await countStoredRecords()))
    return { ...NO_DIFFERENCE, count: shopifyCount, read: shopifyCount };

  let caught = 0;
  const scan: Scan = {
    resource,
    window: { field: 'createdAt', ...range },
    onStored({ newOccurrences }) {
      const createdCount = newOccurrences.filter(({ type }) => CREATION_TYPES.includes(type)).length;
      caught += createdCount;
      activeRun.addCounts({ caught: createdCount });
    },
  };
  let tally = await tallyListedRecords(activeRun, scan);
  if (tally.missing > 0) {
    await forwardMissingRecords(activeRun, scan);
    tally = await tallyListedRecords(activeRun, scan);
  }
  const { forwarded, missing, ...reasons } = tally;
  const read = await countStoredRecords();
  const notStored = Math.max(0, forwarded - read);
  const explainedCount = reasons.beforeStart + reasons.notAbandoned + reasons.setAside;
  // Shopify's count endpoint may lag behind its list endpoint.
  const count = Math.max(
    forwarded + missing + explainedCount,
    supportsExactCountRange(shop.api, resource) ? (shopifyCount ?? 0) : 0,
  );
  const unexplained = Math.max(missing, count - read - notStored - explainedCount);
  return { ...reasons, count, read, caught, notStored, unexplained };
}

/**
 * Compares Shopify's record count for the run's window with the stored count, and sweeps the window if they differ.
 */
export async function reconcileCounts(activeRun: ActiveRun): Promise<StreamFailure[]> {
  const { run, shop, services } = activeRun;
  const { windowFrom: rangeFrom, windowTo: rangeTo } = run;
  if (!rangeFrom || !rangeTo) throw new Error(`Count run ${run.id} is missing windowFrom or windowTo`);
  const through = getCountRangeEnd(shop, activeRun.streams, { from: rangeFrom, to: rangeTo });

  return forEachStream(activeRun, async ({ resource }) => {
    const countResult = await reconcileResource(activeRun, resource, { from: rangeFrom, to: through });
    const stream = { shopId: shop.id, resource };
    await activeRun.runTransaction(async (tx) => {
      // Replace the unexplained counts of contained ranges, so that their incident can resolve.
      await tx.shopifyCount.deleteMany({
        where: {
          ...stream,
          rangeFrom: { gte: rangeFrom },
          rangeTo: { lte: rangeTo },
          OR: [{ unexplained: { gt: 0 } }, { rangeFrom, rangeTo }],
        },
      });
      await tx.shopifyCount.create({
        data: { ...stream, rangeFrom, rangeTo, through, ...countResult, countedAt: services.clock.now() },
      });
    });
  });
}
