// Publishes records as history for one destination. History is not written to the ledger, so it affects no other.
import { publishEvents } from '../../delivery/repository/publish.ts';
import type { Destination, Resource } from '../../platform/database/prisma.ts';
import { floorToSecond } from '../../platform/time.ts';
import { applyCheckoutRules } from '../checkouts/checkout-rules.ts';
import { storePage } from '../forward.ts';
import type { DedupeEntry } from '../ingest/decide-event.ts';
import { filterErasedBuyers } from '../ingest/erased-buyers.ts';
import { getCrmRecord, type LedgerRecord, lockLedger, readLedger } from '../ingest/ledger.ts';
import { type PreparedPage, type PreparedRecord, prepareRecords } from '../ingest/prepare-records.ts';
import { buildRecordEvent } from '../ingest/record-event.ts';
import { writeReportEntries } from '../ingest/report-entries.ts';
import { isDeletedSince } from '../milestones/state.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { acceptsResource, listOccurrences, type RefillTarget } from './list-occurrences.ts';

const IDS_PER_FETCH = 250;
/** Bounds the refetches of a record that keeps changing. Polls forward each of those changes. */
const MAX_FETCH_ATTEMPTS = 3;

/** Returns true if a version that was forwarded concurrently, as `entry` shows, may be newer than `record`. */
type StalenessCheck = (record: PreparedRecord, entry: DedupeEntry) => boolean;

interface PublishResult {
  sentIds: string[];
  /** The records that were not published, because an older version must not follow a newer one. */
  staleIds: string[];
}

function getNewestEntry(ledgerRecord: LedgerRecord = {}): DedupeEntry | undefined {
  const { entry } = ledgerRecord;
  const crmEntry = getCrmRecord(ledgerRecord).entry;
  return entry && crmEntry && entry.version > crmEntry.version ? entry : crmEntry;
}

/** A page without its invalid records. */
type ValidPage = Pick<PreparedPage, 'withheld'> & { records: PreparedRecord[] };

/**
 * Forwards the versions after the watermark as the next poll would. A CRM that got one as history first would start
 * no flow for the live event.
 */
async function forwardUnpolledChanges(
  activeRun: ActiveRun,
  { destination, resource }: RefillTarget,
  page: ValidPage,
): Promise<void> {
  const { shop, run } = activeRun;
  // A refresh also runs for a paused shop, whose webhooks must get nothing.
  if (!destination.isCrm || run.isRefresh) return;
  const watermark = shop.streams.find((stream) => stream.resource === resource)?.watermark ?? shop.syncFrom;
  const records = page.records.filter(({ timestamps }) => timestamps.updatedAt >= watermark);
  if (records.length > 0) await storePage(activeRun, { resource }, { ...page, records }, false);
}

async function publishRecords(
  activeRun: ActiveRun,
  target: RefillTarget,
  page: ValidPage,
  mayBeStale: StalenessCheck,
): Promise<PublishResult> {
  const { services, shop, run } = activeRun;
  const { destination, resource } = target;
  const stream = { shopId: shop.id, resource };
  const policy = activeRun.getPolicy(resource, run.windowFrom ?? undefined);
  await forwardUnpolledChanges(activeRun, target, page);
  const checkoutRules = await applyCheckoutRules(activeRun, policy, page.records);
  const records = checkoutRules.records.filter((record) => 'payload' in record);
  return activeRun.runSqlTransaction(async (tx) => {
    await lockLedger(tx, stream);
    // A refresh reads only what a CRM already holds, so it would fill earlier days partially.
    await writeReportEntries(tx, stream, records, run.isRefresh ? activeRun.getPolicy(resource) : policy);
    if (!run.isRefresh) await checkoutRules.commitTotals(tx);
    const ledger = await readLedger(
      tx,
      stream,
      records.map(({ id }) => id),
    );
    const staleIds: string[] = [];
    const occurrences = records.flatMap((record) => {
      const ledgerRecord = getCrmRecord(ledger.get(record.id));
      if (isDeletedSince(ledgerRecord.state, record.timestamps)) return [];
      const entry = getNewestEntry(ledger.get(record.id));
      if (!entry || !mayBeStale(record, entry))
        return listOccurrences(activeRun, target, record, ledgerRecord);
      staleIds.push(record.id);
      return [];
    });
    const candidates = occurrences.map((occurrence) => ({
      // With the run's id, a resumed run repeats its event ids and another run does not.
      event: buildRecordEvent(services.encryption, shop.domain, {
        ...occurrence,
        variant: `${occurrence.variant ?? ''} ${run.id}`,
        audience: destination.id,
      }),
      createdAt: occurrence.record.timestamps.createdAt,
    }));
    const events = await filterErasedBuyers(services.encryption, tx, stream, candidates);
    const storedCount = await publishEvents(services, tx, shop, events, {
      bulk: true,
      backfill: true,
      refill: {
        runSeq: run.seq,
        isForced: !run.isRefresh,
        includeConsent: run.includeConsent,
        isRepair: run.repair,
      },
    });
    const sentIds = [...new Set(events.flatMap(({ recordId }) => recordId ?? []))];
    activeRun.addCounts({ fresh: Math.min(storedCount, sentIds.length) });
    return { sentIds, staleIds };
  });
}

async function fetchAndPublish(activeRun: ActiveRun, target: RefillTarget, ids: string[]): Promise<string[]> {
  const { services, shop, reader } = activeRun;
  const { resource } = target;
  const sentIds: string[] = [];
  let remainingIds = ids;
  for (let attempt = 0; attempt < MAX_FETCH_ATTEMPTS && remainingIds.length > 0; attempt++) {
    const snapshot = await readLedger(services.db, { shopId: shop.id, resource }, remainingIds);
    // A CRM provider ignores outdated values itself, and must get an unsubscribe from any version that Shopify returns.
    const mayBeStale: StalenessCheck = ({ id, timestamps }, { version, contentHashes }) =>
      (version > timestamps.updatedAt && !target.destination.isCrm) ||
      (version >= timestamps.updatedAt && contentHashes !== getNewestEntry(snapshot.get(id))?.contentHashes);
    const staleIds: string[] = [];
    for await (const page of reader.fetchRecords(resource, remainingIds)) {
      const { records, withheld } = await prepareRecords(services.encryption, resource, page);
      const validPage = { records: records.filter((record) => 'payload' in record), withheld };
      const result = await publishRecords(activeRun, target, validPage, mayBeStale);
      sentIds.push(...result.sentIds);
      staleIds.push(...result.staleIds);
    }
    remainingIds = staleIds;
  }
  return sentIds;
}

/** Publishes a scanned `page`, and refetches the records that a poll may have forwarded in a newer version since. */
export async function sendScannedRecords(
  activeRun: ActiveRun,
  target: RefillTarget,
  page: ValidPage,
): Promise<void> {
  const { staleIds } = await publishRecords(
    activeRun,
    target,
    page,
    // Timestamps have second precision, so an equal version from during this run may be newer too.
    ({ timestamps }, { version }) =>
      version > timestamps.updatedAt || version >= floorToSecond(activeRun.now),
  );
  await fetchAndPublish(activeRun, target, staleIds);
}

/**
 * Fetches `ids` from Shopify and queues them as history for `destination` alone, which writes them even if its stored
 * state says that it has. Returns the queued ids: deleted, invalid and erased records are omitted. A run queues each
 * record once.
 */
export async function sendRecordsToDestination(
  activeRun: ActiveRun,
  destination: Destination,
  resource: Resource,
  ids: string[],
): Promise<string[]> {
  if (resource !== 'customers' && !acceptsResource(destination, resource)) return [];
  const target = { destination, resource, isUpdate: false };
  const sentIds: string[] = [];
  for (let start = 0; start < ids.length; start += IDS_PER_FETCH)
    sentIds.push(...(await fetchAndPublish(activeRun, target, ids.slice(start, start + IDS_PER_FETCH))));
  return sentIds;
}
