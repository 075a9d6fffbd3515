import type { Extra, Resource } from '../platform/database/prisma.ts';
import { SECOND } from '../platform/time.ts';
import type { PartialPage, PartialResource } from './partial-records.ts';
import type { RecordData } from './records.ts';

/** Short, because one slow resource delays all resources in the batch. */
export const BATCH_LIST_TIMEOUT_MS = 3 * SECOND;

export type TimeField = 'createdAt' | 'updatedAt';
export type SortKey = TimeField | 'id';

/** The half-open interval `[from, to)`. */
export interface TimeRange {
  from: Date;
  to: Date;
}

export interface Window extends TimeRange {
  field: TimeField;
}

export interface SortedWindow extends Window {
  /** Defaults to `field`. */
  sortKey?: SortKey;
}

export interface RecordTimestamps {
  createdAt: Date;
  updatedAt: Date;
  /** Checkouts only. */
  completedAt: Date | null;
}

/** A record's id and timestamps. `timestamps` is null if they could not be parsed. */
export interface ListedRecord {
  id: string;
  timestamps: RecordTimestamps | null;
}

export interface MappedRecord extends ListedRecord {
  timestamps: RecordTimestamps;
  data: RecordData;
  /** Identifies the API and mapping version. `data` is comparable only between equal values. */
  mapping: string;
  /** Fields of `data` joined from another object, which can change without an update to this record. */
  joinedFields: readonly string[];
  /** Identifies the extras selection, if any. Extras are comparable only between equal values. */
  extras?: string;
}

export interface InvalidRecord extends ListedRecord {
  /** The error message. It contains the field name and no field value. */
  fault: string;
}

export type FetchedRecord = MappedRecord | InvalidRecord;

/** The reason that Shopify returned null for some fields. */
export type WithheldCause = 'protected_data' | 'plan_limit' | 'missing_scope';

export interface DeniedField {
  /** The field's path within a record, using Shopify's field names. */
  name: string;
  cause: WithheldCause;
  /** The required scope, if Shopify's error specifies one. */
  scope: string | null;
}

export interface Withheld {
  cause: WithheldCause;
  /** The denied fields that Shopify identified. May be incomplete. */
  fields: DeniedField[];
}

export interface RecordPage {
  /** The consumer may empty this array. */
  records: FetchedRecord[];
  withheld?: Withheld;
  /** All records of the window before this time are in this page or an earlier one. */
  readThrough?: Date;
}

export interface Listing extends Pick<RecordPage, 'readThrough'> {
  listed: ListedRecord[];
  /** Loads the full records for `ids`, a subset of `listed`. */
  loadRecords(ids: string[]): AsyncIterable<RecordPage> | Iterable<RecordPage>;
}

export type BatchListing = ListedRecord[] | 'truncated';

export interface ShopProfile {
  domain: string;
  name: string;
  timezone: string;
  currency: string | null;
  scopes: string[] | null;
}

/** Optional fields that a shop has enabled. They increase the query cost. */
export interface Extras {
  extras: Extra[];
  /** Each as `namespace.key`. */
  metafields: string[];
}

export interface ReaderOptions extends Extras {
  /** The last known scopes. They determine whether product fields are selected. */
  scopes: string[] | null;
  /** Called when Shopify reports scopes that differ from `scopes`. */
  onScopes?(scopes: string[]): Promise<void>;
}

/**
 * A reader for one Shopify API. Shopify's filters are imprecise, so any method may return records outside the
 * window.
 */
export interface Reader {
  fetchProfile(): Promise<ShopProfile>;
  /** Yields every record in `window`, or throws. */
  readRecords(resource: Resource, window: Window): AsyncIterable<RecordPage>;
  /** Yields the same records as `readRecords`, with only the fields of a `PartialRecord` if that costs less. */
  readPartialRecords(resource: PartialResource, window: Window): AsyncIterable<PartialPage>;
  /** Lists the same records as `readRecords` at minimum cost, sorted by `sortKey` if the API supports it. */
  listRecords(resource: Resource, window: Window, sortKey: SortKey): AsyncIterable<Listing>;
  /** Fetches the records with `ids`. Deleted records are omitted. */
  fetchRecords(resource: Resource, ids: string[]): AsyncIterable<RecordPage>;
  /**
   * Lists all `windows` in as few requests as possible. A result that exceeds one page is `truncated`, and an
   * inconclusive one is omitted.
   */
  listInBatch(windows: Map<Resource, SortedWindow>, timeoutMs?: number): Promise<Map<Resource, BatchListing>>;
}

/** Returns whether the record is in the window. Returns true if its timestamps are unknown. */
export const mayBeInWindow = ({ field, from, to }: Window, { timestamps }: ListedRecord): boolean =>
  !timestamps || (timestamps[field] >= from && timestamps[field] < to);

/**
 * Returns the progress time of a list sorted by `field` after `page`. A stale search index can sort a record by an
 * older `updatedAt` than it reports, so for `updatedAt` this is the page's minimum, or undefined if that is at or
 * after `end`.
 */
export function getPageProgress(page: ListedRecord[], field: TimeField, end: Date): Date | undefined {
  const times = page.flatMap(({ timestamps }) => timestamps?.[field].getTime() ?? []);
  if (times.length === 0) return undefined;
  if (field === 'createdAt') return new Date(Math.max(...times));
  const earliest = new Date(Math.min(...times));
  return earliest < end ? earliest : undefined;
}
