import type { Resource } from '../platform/database/prisma.ts';
import type { MappedRecord, RecordPage } from '../shopify/reader.ts';
import type { DedupeEntry } from './ingest/decide-event.ts';
import { storePage } from './forward.ts';
import { getCrmRecord, readLedger } from './ingest/ledger.ts';
import { prepareRecords } from './ingest/prepare-records.ts';
import type { ActiveRun } from './runs/active-run.ts';
import type { EventDecider } from './ingest/ingest-records.ts';
import { isCrmPolicy } from './policies.ts';

interface ForwardByIdOptions {
  /** Returns true if the record with this ledger `entry` must be fetched. */
  shouldFetch(entry: DedupeEntry | undefined): boolean;
  /** Returns the decider for `page`. Called before each page is stored. */
  createDecider(page: MappedRecord[]): EventDecider | Promise<EventDecider>;
  /** Replaces the fetch by id. */
  readPages?(ids: string[]): AsyncIterable<RecordPage>;
  bulk: boolean;
}

const isSameEntry = (firstEntry?: DedupeEntry, secondEntry?: DedupeEntry): boolean =>
  firstEntry?.version.getTime() === secondEntry?.version.getTime() &&
  firstEntry?.contentHashes === secondEntry?.contentHashes;

/**
 * Fetches `ids` directly, bypassing Shopify's search index, and forwards them. Returns the ids that were missing or
 * invalid.
 */
export async function forwardById(
  activeRun: ActiveRun,
  resource: Resource,
  ids: string[],
  options: ForwardByIdOptions,
): Promise<string[]> {
  const { db, encryption } = activeRun.services;
  const ledgerSnapshot = await readLedger(db, { shopId: activeRun.shop.id, resource }, ids);
  const missingIds = new Set(
    ids.filter(
      (id) =>
        options.shouldFetch(ledgerSnapshot.get(id)?.entry) ||
        options.shouldFetch(getCrmRecord(ledgerSnapshot.get(id)).entry),
    ),
  );
  activeRun.addCounts({
    duplicates: ids.filter((id) => ledgerSnapshot.has(id) && !missingIds.has(id)).length,
  });

  const pages =
    options.readPages?.([...missingIds]) ?? activeRun.reader.fetchRecords(resource, [...missingIds]);
  for await (const page of pages) {
    const records = page.records.filter((record) => 'data' in record);
    const decider = await options.createDecider(records);
    const decideUnlessStale: EventDecider = (policy, record, entry) => {
      // Timestamps have second precision, so a version that was stored concurrently may be newer than this one.
      const mayBeOlder = entry && entry.version >= record.timestamps.updatedAt;
      const snapshot = ledgerSnapshot.get(record.id);
      return mayBeOlder &&
        !isSameEntry(entry, (isCrmPolicy(policy) ? getCrmRecord(snapshot) : snapshot)?.entry)
        ? {}
        : decider(policy, record, entry);
    };
    activeRun.addCounts({ pages: 1, read: records.length });
    await storePage(
      activeRun,
      { resource, decider: decideUnlessStale },
      await prepareRecords(encryption, resource, { ...page, records }),
      options.bulk,
    );
    for (const { id } of records) missingIds.delete(id);
  }
  return [...missingIds];
}
