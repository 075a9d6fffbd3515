import { Prisma, type Resource } from '../platform/database/prisma.ts';
import type { SqlTransaction } from '../platform/database/sql.ts';
import { minDate } from '../platform/time.ts';
import { MAX_PAGE_SIZE } from '../shopify/page-size.ts';
import {
  mayBeInWindow,
  type ListedRecord,
  type RecordTimestamps,
  type SortKey,
  type TimeRange,
  type Window,
} from '../shopify/reader.ts';
import { applyCheckoutRules } from './checkouts/checkout-rules.ts';
import type { ConnectedShop } from './connected-shop.ts';
import { readLedger } from './ingest/ledger.ts';
import { findOutdatedIds } from './ingest/report-entries.ts';
import { addPaymentTimes } from './milestones/payment-times.ts';
import { mergePages, prepareRecords, type PreparedPage } from './ingest/prepare-records.ts';
import { readAhead } from './read-ahead.ts';
import type { ActiveRun } from './runs/active-run.ts';
import {
  needsFullFetch,
  type EventDecider,
  type IngestResult,
  ingestRecords,
} from './ingest/ingest-records.ts';
import { recordMissedWebhook } from './missed-webhooks.ts';

/**
 * Pages that arrive within `lingerMs` share a transaction, because a statement's cost barely depends on its row
 * count.
 */
const PAGES_PER_TRANSACTION = { maxBatchSize: 4, lingerMs: 750 };

/** One pass over a time window of one resource. */
export interface Scan {
  resource: Resource;
  window: Window;
  /** Overrides `syncFrom` as the forwarding start, if it is earlier. */
  earliestTime?: Date;
  /** Records, in the page's transaction, that all records before `time` have been read. */
  commitCheckpoint?(tx: SqlTransaction, time: Date): Promise<void>;
  /** Awaited before each page is stored. While it is pending, at most one further request is sent. */
  beforePage?(): Promise<void>;
  onStored?(storeResult: IngestResult): void;
  decider?: EventDecider;
}

/** Caps `window.to` at the current time on Shopify's clock. */
const clampWindow = ({ now }: ConnectedShop, window: Window): Window => ({
  ...window,
  to: minDate(window.to, now),
});

/** Stores one page in a transaction and returns the number of records that produced events. */
export async function storePage(
  activeRun: ActiveRun,
  scan: Omit<Scan, 'window'>,
  { records, withheld, readThrough }: PreparedPage,
  bulk: boolean,
): Promise<number> {
  const { resource } = scan;
  const policy = activeRun.getPolicy(resource, scan.earliestTime);
  const recordsWithPaymentTimes = await addPaymentTimes(activeRun, policy, records);
  const checkoutRules = await applyCheckoutRules(activeRun, policy, recordsWithPaymentTimes);
  return activeRun.runSqlTransaction(async (tx) => {
    let newCount = 0;
    if (records.length > 0) {
      const storeResult = await ingestRecords(tx, activeRun, policy, checkoutRules.records, {
        bulk,
        decider: scan.decider,
      });
      await checkoutRules.commit(tx);
      newCount = storeResult.newOccurrences.length;
      activeRun.addCounts({
        fresh: newCount,
        duplicates: storeResult.duplicates,
        setAside: storeResult.setAside,
      });
      scan.onStored?.(storeResult);
      const withheldColumns = Prisma.sql`${withheld?.cause ?? null}::text, ${withheld ? JSON.stringify(withheld.fields) : null}::jsonb`;
      const sentWithheld = Prisma.sql`sent_withheld OR ${withheld !== undefined && newCount > 0}`;
      await tx.$executeRaw`
        UPDATE streams SET (withheld, denied_fields, sent_withheld) = (${withheldColumns}, ${sentWithheld})
        WHERE shop_id = ${activeRun.shop.id} AND resource = ${resource}::resource
          AND (withheld, denied_fields, sent_withheld) IS DISTINCT FROM (${withheldColumns}, ${sentWithheld})`;
      await recordMissedWebhook(tx, activeRun, resource, storeResult.newOccurrences);
    }
    if (readThrough) await scan.commitCheckpoint?.(tx, readThrough);
    return newCount;
  });
}

/**
 * Returns true for a backfill, or once a run has forwarded a full page, so that other shops' new records do not
 * queue behind it.
 */
const isBulk = ({ run }: ActiveRun, forwardedCount: number): boolean =>
  run.kind === 'backfill' || forwardedCount >= MAX_PAGE_SIZE;

/** Returns the time range that earlier polls have forwarded, whose records are almost all in the ledger. */
function getPolledRange({ shop }: ConnectedShop, resource: Resource): TimeRange {
  const stream = shop.streams.find((candidate) => candidate.resource === resource);
  const to = resource === 'checkouts' ? stream?.cutoff : stream?.watermark;
  return { from: shop.syncFrom, to: to ?? shop.syncFrom };
}

async function* readPreparedPages(activeRun: ActiveRun, scan: Scan): AsyncGenerator<PreparedPage> {
  const { from, to } = getPolledRange(activeRun, scan.resource);
  const wasPolled = ({ [scan.window.field]: time }: RecordTimestamps): boolean => time >= from && time < to;
  for await (const page of activeRun.reader.readRecords(scan.resource, scan.window)) {
    await scan.beforePage?.();
    // splice empties the page, which the reader references until the next one arrives, so the records are freed in
    // a young-generation GC.
    yield await prepareRecords(
      activeRun.services.encryption,
      scan.resource,
      {
        ...page,
        records: page.records.splice(0),
      },
      wasPolled,
    );
  }
}

/** Fetches every record in `scan.window` in full, and forwards those that are new. */
export async function forwardAllRecords(activeRun: ActiveRun, scan: Scan): Promise<void> {
  if (scan.window.from >= scan.window.to) return;
  let forwardedCount = 0;
  for await (const pages of readAhead(readPreparedPages(activeRun, scan), PAGES_PER_TRANSACTION)) {
    const window = clampWindow(activeRun, scan.window);
    const page = mergePages(pages);
    const records = page.records.filter((reading) => mayBeInWindow(window, reading));
    const readThrough = page.readThrough && minDate(page.readThrough, window.to);
    activeRun.addCounts({ pages: pages.length, read: records.length });
    if (records.length === 0 && !readThrough) continue;
    forwardedCount += await storePage(
      activeRun,
      scan,
      { ...page, records, readThrough },
      isBulk(activeRun, forwardedCount),
    );
  }
}

/** Partitions the listed records in `window` into those that events or reports require, and duplicates. */
export async function compareWithLedger(
  connectedShop: ConnectedShop,
  { resource, window, earliestTime }: Scan,
  listed: ListedRecord[],
): Promise<{ read: number; missingIds: string[]; duplicates: number }> {
  const bounds = clampWindow(connectedShop, window);
  const recordsInWindow = listed.filter((listedRecord) => mayBeInWindow(bounds, listedRecord));
  const ledger = await readLedger(
    connectedShop.services.db,
    { shopId: connectedShop.shop.id, resource },
    recordsInWindow.map(({ id }) => id),
  );
  const policy = connectedShop.getPolicy(resource, earliestTime);
  const outdatedIds = await findOutdatedIds(
    connectedShop.services.db,
    { shopId: connectedShop.shop.id, resource },
    recordsInWindow,
    policy.since,
  );
  const missingRecords = new Set(
    recordsInWindow.filter(
      ({ id, timestamps }) =>
        !timestamps || outdatedIds.has(id) || needsFullFetch(policy, timestamps, ledger.get(id)),
    ),
  );
  return {
    read: recordsInWindow.length,
    missingIds: [...missingRecords].map(({ id }) => id),
    duplicates: recordsInWindow.filter(
      (listedRecord) => !missingRecords.has(listedRecord) && ledger.has(listedRecord.id),
    ).length,
  };
}

/**
 * Lists the ids and timestamps in `scan.window`, and fetches in full only the versions that are missing from the
 * ledger.
 */
export async function forwardMissingRecords(
  activeRun: ActiveRun,
  scan: Scan,
  sortKey: SortKey = scan.window.field,
): Promise<void> {
  if (scan.window.from >= scan.window.to) return;
  let forwardedCount = 0;
  for await (const listing of activeRun.reader.listRecords(scan.resource, scan.window, sortKey)) {
    await scan.beforePage?.();
    const { missingIds, ...counts } = await compareWithLedger(activeRun, scan, listing.listed);
    activeRun.addCounts({ pages: 1, ...counts });
    if (missingIds.length === 0) {
      // This also throws if the run was cancelled, which stops a long listing.
      await activeRun.saveCounts(activeRun.services.db);
      continue;
    }
    for await (const page of listing.loadRecords(missingIds))
      forwardedCount += await storePage(
        activeRun,
        scan,
        await prepareRecords(activeRun.services.encryption, scan.resource, page),
        isBulk(activeRun, forwardedCount),
      );
  }
}
