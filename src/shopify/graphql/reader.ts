import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import type { Connection } from '../connection.ts';
import type { Search } from '../paging.ts';
import { ShopifyError } from '../errors.ts';
import {
  BATCH_LIST_TIMEOUT_MS,
  type BatchListing,
  type Listing,
  type Reader,
  type ReaderOptions,
  type RecordPage,
  type ShopProfile,
  type SortedWindow,
  type SortKey,
  type Window,
} from '../reader.ts';
import type { PartialPage, PartialResource } from '../partial-records.ts';
import { readInSlices } from '../slices.ts';
import { createNullableSchema, text } from '../wire-values.ts';
import { queryGraphql } from './client.ts';
import { buildBatchListDocument, PROFILE_DOCUMENT } from './documents.ts';
import { parseListedNode } from './mapping.ts';
import { LIST_RESPONSES } from './pages.ts';
import { GraphqlResourceReader } from './resource-reader.ts';
import { getSupportedSortKey, buildSearchVariables } from './search.ts';
import { hasPassedLowerBound, buildNewestFirstSearch } from './paginate-customers.ts';

const installation = createNullableSchema(
  z
    .object({ accessScopes: z.array(z.object({ handle: z.string() })) })
    .transform(({ accessScopes }) => accessScopes.map(({ handle }) => handle)),
);

const profileResponse = z.object({
  shop: z.object({
    name: z.string(),
    myshopifyDomain: z.string(),
    ianaTimezone: z.string(),
    currencyCode: text,
  }),
  currentAppInstallation: installation,
});

const anyData = z.looseObject({});

function buildSearch(resource: Resource, { field, from, to, sortKey = field }: SortedWindow): Search {
  if (resource !== 'customers')
    return { bounds: { [field]: { from, to } }, sortKey: getSupportedSortKey(resource, sortKey) };
  return sortKey === field
    ? buildNewestFirstSearch('updatedAt', from)
    : { bounds: { updatedAt: { from } }, sortKey };
}

export class GraphqlReader implements Reader {
  readonly #connection: Connection;
  /** Shared by reference with the resource readers, so that they see scope changes. */
  readonly #options: ReaderOptions;
  readonly #resources: Record<Resource, GraphqlResourceReader>;

  constructor(connection: Connection, options: ReaderOptions) {
    this.#connection = connection;
    this.#options = { ...options };
    this.#resources = {
      checkouts: new GraphqlResourceReader(connection, 'checkouts', this.#options),
      orders: new GraphqlResourceReader(connection, 'orders', this.#options),
      customers: new GraphqlResourceReader(connection, 'customers', this.#options),
    };
  }

  async fetchProfile(): Promise<ShopProfile> {
    const { data } = await queryGraphql(this.#connection, {
      document: PROFILE_DOCUMENT,
      schema: profileResponse,
    });
    const { myshopifyDomain, name, ianaTimezone, currencyCode } = data.shop;
    const scopes = data.currentAppInstallation;
    return { domain: myshopifyDomain, name, timezone: ianaTimezone, currency: currencyCode, scopes };
  }

  readRecords(resource: Resource, window: Window): AsyncIterable<RecordPage> {
    const reader = this.#resources[resource];
    const isSortable = getSupportedSortKey(resource, window.field) === window.field;
    return isSortable
      ? reader.readRecords(window)
      : readInSlices(window, (slice) => reader.readRecords(slice));
  }

  readPartialRecords(resource: PartialResource, window: Window): AsyncIterable<PartialPage> {
    return this.#resources[resource].readPartialRecords(resource, window);
  }

  listRecords(resource: Resource, window: Window, sortKey: SortKey): AsyncIterable<Listing> {
    return this.#resources[resource].listRecords(window, sortKey);
  }

  fetchRecords(resource: Resource, ids: string[]): AsyncIterable<RecordPage> {
    return this.#resources[resource].fetchRecords(ids);
  }

  async listInBatch(
    windows: Map<Resource, SortedWindow>,
    timeoutMs = BATCH_LIST_TIMEOUT_MS,
  ): Promise<Map<Resource, BatchListing>> {
    const recordsByResource = new Map<Resource, BatchListing>();
    if (windows.size === 0) return recordsByResource;
    const variables: Record<string, unknown> = {};
    for (const [resource, window] of windows) {
      const { query, sortKey, reverse } = buildSearchVariables(buildSearch(resource, window));
      variables[`${resource}Query`] = query;
      variables[`${resource}Sort`] = sortKey;
      variables[`${resource}Reverse`] = reverse;
    }
    const result = await queryGraphql(this.#connection, {
      document: buildBatchListDocument([...windows.keys()]),
      variables: () => variables,
      schema: anyData,
      singleAttemptTimeoutMs: timeoutMs,
    }).catch((error: unknown) => {
      // The per-resource reads that follow attribute the error to a resource.
      if (error instanceof ShopifyError && error.code !== 'unauthorized') return null;
      throw error;
    });
    await this.#updateScopes(installation.safeParse(result?.data.currentAppInstallation).data);
    if (!result || result.withheld) return recordsByResource;
    for (const [resource, window] of windows) {
      const page = LIST_RESPONSES[resource].safeParse(result.data).data;
      if (!page) continue;
      const listed = page.nodes.map(parseListedNode);
      const isNewestFirst = buildSearch(resource, window).reverse;
      const isComplete =
        page.next === null || (isNewestFirst && hasPassedLowerBound(listed, 'updatedAt', window.from));
      recordsByResource.set(resource, isComplete ? listed : 'truncated');
    }
    return recordsByResource;
  }

  /** Stores `scopes` and calls `onScopes` if they changed. A token's scopes can change without a notification. */
  async #updateScopes(scopes: string[] | null | undefined): Promise<void> {
    if (!scopes || scopes.toSorted().join() === this.#options.scopes?.toSorted().join()) return;
    this.#options.scopes = scopes;
    await this.#options.onScopes?.(scopes);
  }
}
