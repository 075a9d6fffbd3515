import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import type { Connection } from '../connection.ts';
import { MAX_PAGE_SIZE, PageSize } from '../page-size.ts';
import {
  followCursors,
  type PageFetcher,
  type PageFetcherFactory,
  type ListPage,
  omitProgress,
} from '../paging.ts';
import { hasErrorCode, ShopifyError } from '../errors.ts';
import type {
  RecordPage,
  Extras,
  Listing,
  Reader,
  ShopProfile,
  ListedRecord,
  SortedWindow,
  SortKey,
  Window,
} from '../reader.ts';
import type { PartialPage, PartialResource } from '../partial-records.ts';
import { readInSlices } from '../slices.ts';
import { fetchByValidIds } from '../parse-record.ts';
import { ALL_TIME, paginateWindow, type WithProgress } from '../paginate.ts';
import { text } from '../wire-values.ts';
import { type Filter, buildRestFilter, fetchRestJson, createRestList } from './client.ts';
import { addExtras } from './extras.ts';
import { mapRestRows, parseListedRow } from './mapping.ts';
import { WithheldDataDetector } from './withheld-values.ts';

/** Keeps the URL well below proxy length limits. */
const IDS_PER_REQUEST = 100;

/** Checkouts have no status `any`. They transition from open to closed, so reading in that order misses none. */
const STATUSES: Record<Resource, Filter[]> = {
  orders: [{ status: 'any' }],
  customers: [{}],
  checkouts: [{ status: 'open' }, { status: 'closed' }],
};

const shopResponse = z.object({
  shop: z.object({
    myshopify_domain: z.string(),
    name: z.string(),
    iana_timezone: z.string(),
    currency: text,
  }),
});
const scopesResponse = z.object({ access_scopes: z.array(z.object({ handle: z.string() })) });

interface PrefetchOptions {
  prefetch: boolean;
}

const createPageSizes = (): Record<Resource, PageSize> => ({
  checkouts: new PageSize(),
  orders: new PageSize(),
  customers: new PageSize(),
});

async function* paginateEachStatus<Page extends ListPage>(
  resource: Resource,
  createList: (filter: Filter) => PageFetcher<Page>,
  window: Window,
  sortKey: SortKey,
): AsyncGenerator<WithProgress<Page>> {
  for (const status of STATUSES[resource]) {
    const createPageFetcher: PageFetcherFactory<Page> = (search) =>
      createList({ ...status, ...buildRestFilter(search) });
    const pages = paginateWindow({ createPageFetcher, guaranteesOrder: false }, window, sortKey);
    yield* STATUSES[resource].length > 1 ? omitProgress(pages) : pages;
  }
}

export class RestReader implements Reader {
  readonly #connection: Connection;
  readonly #extras: Extras;
  readonly #withheld: WithheldDataDetector;
  readonly #recordSizes = createPageSizes();
  readonly #timestampSizes = createPageSizes();

  constructor(connection: Connection, extras: Extras) {
    this.#connection = connection;
    this.#extras = extras;
    this.#withheld = new WithheldDataDetector(connection);
  }

  async fetchProfile(): Promise<ShopProfile> {
    const { shop } = (await fetchRestJson(this.#connection, 'shop', shopResponse)).body;
    const scopes = await fetchRestJson(this.#connection, 'admin/oauth/access_scopes', scopesResponse).then(
      ({ body }) => body.access_scopes.map(({ handle }) => handle),
      (error: unknown) => {
        if (hasErrorCode(error, 'gone', 'blocked', 'refused')) return null;
        throw error;
      },
    );
    return {
      domain: shop.myshopify_domain,
      name: shop.name,
      timezone: shop.iana_timezone,
      currency: shop.currency,
      scopes,
    };
  }

  readRecords(resource: Resource, window: Window): AsyncIterable<RecordPage> {
    return readInSlices(window, (slice) =>
      this.#paginateRecords(resource, slice, slice.field, { prefetch: true }),
    );
  }

  /** Reads whole records, because a REST request costs the same for any fields. */
  readPartialRecords(resource: PartialResource, window: Window): AsyncIterable<PartialPage> {
    return this.readRecords(resource, window);
  }

  async *listRecords(resource: Resource, window: Window, sortKey: SortKey): AsyncGenerator<Listing> {
    // The checkouts endpoint supports neither `fields` nor `ids`, so full records are fetched.
    if (resource === 'checkouts') {
      for await (const { records, withheld } of this.#paginateRecords(resource, window, sortKey)) {
        yield {
          listed: records,
          loadRecords: (ids) => [{ records: records.filter(({ id }) => ids.includes(id)), withheld }],
        };
      }
    } else {
      const pages = paginateEachStatus(
        resource,
        (filter) => this.#createTimestampList(resource, filter),
        window,
        sortKey,
      );
      for await (const { listed } of pages)
        yield { listed, loadRecords: (ids) => this.fetchRecords(resource, ids) };
    }
  }

  fetchRecords(resource: Resource, ids: string[]): AsyncIterable<RecordPage> {
    return fetchByValidIds(ids, (validIds) =>
      resource === 'checkouts' ? this.#fetchCheckoutsByIds(validIds) : this.#fetchByIds(resource, validIds),
    );
  }

  /** Lists each resource separately and concurrently, because REST has no multi-resource request. */
  async listInBatch(windows: Map<Resource, SortedWindow>): ReturnType<Reader['listInBatch']> {
    const recordsByResource = new Map<Resource, ListedRecord[]>();
    const listResource = async ([resource, window]: [Resource, SortedWindow]): Promise<void> => {
      const listedRecords: ListedRecord[] = [];
      for await (const { listed } of this.listRecords(resource, window, window.sortKey ?? window.field))
        if (listedRecords.push(...listed) >= MAX_PAGE_SIZE) return;
      recordsByResource.set(resource, listedRecords);
    };
    await Promise.all([...windows].map(listResource));
    return recordsByResource;
  }

  #paginateRecords(
    resource: Resource,
    window: Window,
    sortKey: SortKey,
    prefetchOptions?: PrefetchOptions,
  ): AsyncIterable<RecordPage> {
    return paginateEachStatus(
      resource,
      (filter) => this.#createRecordList(resource, () => filter, prefetchOptions),
      window,
      sortKey,
    );
  }

  async *#fetchByIds(resource: Resource, ids: string[]): AsyncGenerator<RecordPage> {
    const size = this.#recordSizes[resource];
    for (let start = 0; start < ids.length;) {
      let requestedIds: string[] = [];
      const list = this.#createRecordList(resource, () => {
        requestedIds = ids.slice(start, start + Math.min(IDS_PER_REQUEST, size.value));
        return { ...STATUSES[resource][0], ids: requestedIds.join(',') };
      });
      const isComplete = yield* followCursors(async (after) => {
        const page = await list(after);
        return { ...page, readings: page.records.filter(({ id }) => requestedIds.includes(id)) };
      });
      if (!isComplete)
        throw new ShopifyError(
          'refused',
          `Shopify stopped paging before the end of a list of ${requestedIds.length} ${resource} ids`,
        );
      start += requestedIds.length;
    }
  }

  /** Scans the checkout lists until all `ids` are found, because the endpoint has no id filter. */
  async *#fetchCheckoutsByIds(ids: string[]): AsyncGenerator<RecordPage> {
    const missing = new Set(ids);
    if (missing.size === 0) return;
    const pages = this.#paginateRecords('checkouts', { ...ALL_TIME, field: 'createdAt' }, 'createdAt');
    for await (const { records, withheld } of pages) {
      const found = records.filter(({ id }) => missing.delete(id));
      if (found.length > 0) yield { records: found, withheld };
      if (missing.size === 0) return;
    }
  }

  #createRecordList(
    resource: Resource,
    filter: () => Filter,
    prefetchOptions?: PrefetchOptions,
  ): PageFetcher<ListPage & RecordPage> {
    const list = createRestList(this.#connection, resource, filter, {
      ...prefetchOptions,
      size: this.#recordSizes[resource],
    });
    return async (after) => {
      const { rows, next } = await list(after);
      // `splice` empties `rows`; this long-lived async function would otherwise retain them until the next major GC.
      const marked = await this.#withheld.markWithheld(resource, mapRestRows(resource, rows.splice(0)));
      const page = await addExtras(this.#connection, resource, marked, this.#extras);
      return { ...page, listed: page.records.map(({ id, timestamps }) => ({ id, timestamps })), next };
    };
  }

  #createTimestampList(resource: Resource, filter: Filter): PageFetcher<ListPage> {
    const buildFilter = (): Filter => ({ ...filter, fields: 'id,created_at,updated_at' });
    const list = createRestList(this.#connection, resource, buildFilter, {
      size: this.#timestampSizes[resource],
    });
    return async (after) => {
      const { rows, next } = await list(after);
      return { listed: rows.map(parseListedRow), next };
    };
  }
}
