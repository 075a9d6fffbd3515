import type { Resource } from '../platform/database/prisma.ts';
import { addMilliseconds, maxDate, minDate, SECOND } from '../platform/time.ts';
import { hasErrorCode } from '../shopify/errors.ts';
import { IDS_PER_PAGE_COST, isPagingCheaper, MAX_PAGE_SIZE } from '../shopify/page-size.ts';
import { type ListedRecord, mayBeInWindow, type RecordPage, type Window } from '../shopify/reader.ts';
import { fetchTimestamps } from '../shopify/record-timestamps.ts';
import { needsFullFetch } from './ingest/ingest-records.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { isTrackingChanges } from './windows.ts';

/** How long before the batch's first webhook the search starts. Allows for Shopify's delivery delay. */
const SEARCH_LOOKBACK_MS = 30 * SECOND;
/** Smaller batches skip the search while the budget allows it, because the search index lags. */
const MIN_SEARCH_BATCH_SIZE = 25;
/** A typical cost of one order fetched by id. */
const POINTS_PER_ID = 15;

/** Errors that can be specific to an optional query. The fetch by id reports them if they are not. */
function suppressQueryError(error: unknown): void {
  if (!hasErrorCode(error, 'unavailable', 'too_heavy', 'refused')) throw error;
}

/**
 * Reads one resource's records from a batch of webhooks through GraphQL, at the lowest query cost. A record costs about
 * 20 times as much by id as on a full page, so a large batch is read through a search.
 */
export class WebhookBatchReader {
  /** Records that cannot produce an event. */
  readonly skippedIds = new Set<string>();
  /** Records left to the next batch, because the search lacked them and the rate budget is low. */
  readonly deferredIds = new Set<string>();
  readonly #activeRun: ActiveRun;
  readonly #resource: Resource;
  readonly #updatedIds: Set<string>;
  #pendingIds = new Set<string>();

  /** `updatedIds` are the records that only an update webhook named, which may predate `syncFrom`. */
  constructor(activeRun: ActiveRun, resource: Resource, updatedIds: string[]) {
    this.#activeRun = activeRun;
    this.#resource = resource;
    this.#updatedIds = new Set(updatedIds);
  }

  /** Yields the records with `ids` that are neither skipped nor deferred. A search can yield other records too. */
  async *readPages(ids: string[]): AsyncGenerator<RecordPage> {
    this.#pendingIds = new Set(ids);
    if (ids.length >= Math.min(MIN_SEARCH_BATCH_SIZE, this.#getAffordableIdCount() + 1)) {
      try {
        yield* this.#searchRecords();
      } catch (error) {
        suppressQueryError(error);
      }
    }
    await this.#checkUpdatedIds().catch(suppressQueryError);
    const remainingIds = [...this.#pendingIds];
    for (const id of remainingIds.splice(this.#getAffordableIdCount())) this.deferredIds.add(id);
    yield* this.#activeRun.reader.fetchRecords(this.#resource, remainingIds);
  }

  /** Never below `IDS_PER_PAGE_COST`, so that each batch makes progress. */
  #getAffordableIdCount(): number {
    const sparePoints = this.#activeRun.connection.getSpareCapacity('graphql');
    return Math.max(IDS_PER_PAGE_COST, Math.floor(sparePoints / POINTS_PER_ID));
  }

  #skipIfEventless({ id, timestamps }: ListedRecord): void {
    const activeRun = this.#activeRun;
    // With change tracking, every update can produce an event. Without it, a pending record has no ledger entry.
    if (isTrackingChanges(activeRun.shop) || !timestamps) return;
    if (!needsFullFetch(activeRun.getPolicy(this.#resource), timestamps) && this.#pendingIds.delete(id))
      this.skippedIds.add(id);
  }

  async #checkUpdatedIds(): Promise<void> {
    const { shop, connection } = this.#activeRun;
    if (isTrackingChanges(shop)) return;
    const ids = [...this.#pendingIds.intersection(this.#updatedIds)];
    for (const record of await fetchTimestamps(connection, this.#resource, ids))
      this.#skipIfEventless(record);
  }

  /** Lists the recent updates. Returns the window that contains the pending ones, if paging through it costs less. */
  async #findSearchWindow(): Promise<Window | undefined> {
    const { run, shop, reader, now } = this.#activeRun;
    const field = 'updatedAt';
    const from = addMilliseconds(run.createdAt, shop.clockSkewSeconds * SECOND - SEARCH_LOOKBACK_MS);
    const recentWindow = { field, from, to: addMilliseconds(now, SECOND) } as const;
    const recentRecords: ListedRecord[] = [];
    const maxListedCount = this.#pendingIds.size * MAX_PAGE_SIZE;
    for await (const { listed } of reader.listRecords(this.#resource, recentWindow, field)) {
      recentRecords.push(...listed);
      for (const record of listed) this.#skipIfEventless(record);
      if (recentRecords.length >= maxListedCount) break;
    }
    const times = recentRecords.flatMap(({ id, timestamps }) =>
      timestamps && this.#pendingIds.has(id) ? timestamps.updatedAt : [],
    );
    if (times.length === 0) return undefined;
    const to = addMilliseconds(times.reduce(maxDate), SECOND);
    const window = { field, from: times.reduce(minDate), to } as const;
    const windowSize = recentRecords.filter((record) => mayBeInWindow(window, record)).length;
    return isPagingCheaper(times.length, windowSize) ? window : undefined;
  }

  async *#searchRecords(): AsyncGenerator<RecordPage> {
    const window = await this.#findSearchWindow();
    if (!window) return;
    for await (const { records, withheld } of this.#activeRun.reader.readRecords(this.#resource, window)) {
      for (const { id } of records) this.#pendingIds.delete(id);
      yield { records, withheld };
    }
  }
}
