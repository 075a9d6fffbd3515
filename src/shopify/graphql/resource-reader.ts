import type { Resource } from '../../platform/database/prisma.ts';
import type { Connection } from '../connection.ts';
import { PageSize } from '../page-size.ts';
import type { PageFetcherFactory, ListPage } from '../paging.ts';
import {
  type RecordPage,
  type DeniedField,
  type Listing,
  mayBeInWindow,
  type ReaderOptions,
  type FetchedRecord,
  type SortKey,
  type Window,
  type Withheld,
} from '../reader.ts';
import { hasScope, PRODUCT_SCOPE, SCOPE_BY_RESOURCE } from '../scopes.ts';
import { hasErrorCode } from '../errors.ts';
import { fetchByValidIds } from '../parse-record.ts';
import type { PartialPage, PartialResource } from '../partial-records.ts';
import { createInvalidResponseError } from '../transport.ts';
import { paginateWindow, type WithProgress } from '../paginate.ts';
import { type Query, queryGraphql } from './client.ts';
import {
  buildByIdDocument,
  GRAPHQL_NAMES,
  hasLineItems,
  LINE_PRODUCTS_DOCUMENT,
  buildPartialRecordsDocument,
  buildRecordsDocument,
  type Selection,
  buildTimestampsDocument,
} from './documents.ts';
import { mergeExtras } from './extras.ts';
import { fetchAllLineItems } from './line-items.ts';
import { mapNode, parseListedNode } from './mapping.ts';
import { LIST_RESPONSES, nodesResponse } from './pages.ts';
import { mapPartialNode } from './partial-records.ts';
import { ProductCache } from './product-cache.ts';
import {
  type QueryResult,
  suppressRecordLevelError,
  ProductsDeniedError,
  RecoveryUrlWithheldError,
} from './response.ts';
import { getSupportedSortKey, type SearchVariables, buildSearchVariables } from './search.ts';
import { paginateCustomers } from './paginate-customers.ts';

/** Line items fetched with each record. Nearly all orders have fewer; the rest need additional requests. */
const INLINE_LINE_ITEM_COUNT = 20;

type PageRequest = SearchVariables & { after: string | null };

/** Reads one resource through GraphQL. Denied fields are omitted from the run's subsequent queries. */
export class GraphqlResourceReader {
  readonly #connection: Connection;
  readonly #resource: Resource;
  readonly #options: ReaderOptions;
  readonly #recordPageSize = new PageSize();
  readonly #timestampPageSize = new PageSize();
  readonly #partialPageSize = new PageSize();
  readonly #idBatchSize = new PageSize();
  readonly #productCache = new ProductCache();
  #recoveryUrlWithheld: DeniedField | undefined;
  #areProductsDenied = false;

  constructor(connection: Connection, resource: Resource, options: ReaderOptions) {
    this.#connection = connection;
    this.#resource = resource;
    this.#options = options;
  }

  get #selection(): Selection {
    const { scopes, extras, metafields } = this.#options;
    return {
      resource: this.#resource,
      withRecoveryUrl: this.#resource === 'checkouts' && !this.#recoveryUrlWithheld,
      withProducts: hasScope(scopes ?? [], PRODUCT_SCOPE) && !this.#areProductsDenied,
      withLastOrder: hasScope(scopes ?? [], SCOPE_BY_RESOURCE.orders),
      extras,
      metafields,
    };
  }

  readRecords(window: Window): AsyncIterable<RecordPage> {
    return this.#paginateWindow((request) => this.#fetchRecordPage(request, window), window, window.field);
  }

  readPartialRecords(resource: PartialResource, window: Window): AsyncIterable<PartialPage> {
    return this.#paginateWindow(
      (request) => this.#fetchPartialPage(resource, request, window),
      window,
      window.field,
    );
  }

  async *listRecords(window: Window, sortKey: SortKey): AsyncGenerator<Listing> {
    const pages = this.#paginateWindow((request) => this.#fetchTimestampPage(request), window, sortKey);
    for await (const { listed, readThrough } of pages)
      yield { listed, readThrough, loadRecords: (ids) => this.fetchRecords(ids) };
  }

  fetchRecords(ids: string[]): AsyncIterable<RecordPage> {
    return fetchByValidIds(ids, (validIds) => this.#fetchByIds(validIds));
  }

  #paginateWindow<Page extends ListPage>(
    getPage: (request: PageRequest) => Promise<Page>,
    window: Window,
    sortKey: SortKey,
  ): AsyncIterable<WithProgress<Page>> {
    const createPageFetcher: PageFetcherFactory<Page> = (search) => (after) =>
      getPage({ ...buildSearchVariables(search), after });
    return this.#resource === 'customers'
      ? paginateCustomers(createPageFetcher, window, sortKey)
      : paginateWindow(
          { createPageFetcher, guaranteesOrder: true },
          window,
          getSupportedSortKey(this.#resource, sortKey),
        );
  }

  async *#fetchByIds(ids: string[]): AsyncGenerator<RecordPage> {
    const { type } = GRAPHQL_NAMES[this.#resource];
    for (let start = 0; start < ids.length;) {
      let requestedIds: string[] = [];
      const { data, errorIndexes, deniedIndexes, withheld } = await this.#queryRecords(
        buildByIdDocument,
        nodesResponse,
        this.#idBatchSize,
        (size) => {
          requestedIds = ids.slice(start, start + size);
          return { ids: requestedIds.map((id) => `gid://shopify/${type}/${id}`) };
        },
      );
      if (data.nodes.length !== requestedIds.length) throw createInvalidResponseError();
      const validNodes = data.nodes.flatMap((node, index) =>
        node && !errorIndexes.has(index) ? [node] : [],
      );
      // A null node means a deleted record only if there is no error at its index.
      const invalidRecords = requestedIds.flatMap((id, index) =>
        errorIndexes.has(index) || (deniedIndexes.has(index) && !data.nodes[index])
          ? [{ id, timestamps: null, fault: 'Shopify returned a GraphQL error for this record' }]
          : [],
      );
      yield { records: [...(await this.#mapNodes(validNodes, withheld)), ...invalidRecords], withheld };
      start += requestedIds.length;
    }
  }

  async #fetchTimestampPage(request: PageRequest): Promise<ListPage> {
    const { data } = await queryGraphql(this.#connection, {
      document: buildTimestampsDocument(this.#resource),
      variables: () => ({ ...request, first: this.#timestampPageSize.value }),
      schema: LIST_RESPONSES[this.#resource],
      size: this.#timestampPageSize,
      resource: this.#resource,
    });
    return { listed: data.nodes.map(parseListedNode), next: data.next };
  }

  async #fetchPartialPage(
    resource: PartialResource,
    request: PageRequest,
    window: Window,
  ): Promise<ListPage & PartialPage> {
    const result = await queryGraphql(this.#connection, {
      document: buildPartialRecordsDocument(resource),
      variables: () => ({ ...request, first: this.#partialPageSize.value }),
      schema: LIST_RESPONSES[resource],
      size: this.#partialPageSize,
      resource,
      allowsRecordErrors: true,
    }).catch(suppressRecordLevelError);
    if (!result || result.errorIndexes.size > 0) return this.#fetchPageByIds(request, window);
    const records = result.data.nodes.splice(0).map((node) => mapPartialNode(resource, node));
    return { listed: records, next: result.data.next, records };
  }

  get #canCacheProducts(): boolean {
    return this.#resource === 'orders' && this.#selection.withProducts;
  }

  /** Returns the lines of the orders with `ids`, with their product fields. Returns none if Shopify rejects the query. */
  async #fetchLineProducts(ids: string[]): Promise<Record<string, unknown>[]> {
    try {
      const { data } = await queryGraphql(this.#connection, {
        document: LINE_PRODUCTS_DOCUMENT,
        variables: () => ({ ids, lines: INLINE_LINE_ITEM_COUNT }),
        schema: nodesResponse,
        resource: this.#resource,
      });
      return data.nodes.filter((node) => node !== null);
    } catch (error) {
      if (hasErrorCode(error, 'unavailable', 'too_heavy', 'refused', 'forbidden')) return [];
      throw error;
    }
  }

  async #fetchRecordPage(
    request: PageRequest,
    window: Window,
    usesProductCache = this.#productCache.isWarm,
  ): Promise<ListPage & RecordPage> {
    const result = await this.#queryRecords(
      (selection) => buildRecordsDocument({ ...selection, usesProductCache }),
      LIST_RESPONSES[this.#resource],
      this.#recordPageSize,
      (first) => ({ ...request, first }),
    ).catch(suppressRecordLevelError);
    if (!result || result.errorIndexes.size > 0) return this.#fetchPageByIds(request, window);
    const { data, withheld } = result;
    if (this.#canCacheProducts) {
      if (!usesProductCache) this.#productCache.addPage(data.nodes);
      else if (!(await this.#productCache.fillLines(data.nodes, (ids) => this.#fetchLineProducts(ids))))
        return this.#fetchRecordPage(request, window, false);
    }
    const listed = data.nodes.map(parseListedNode);
    // `splice` empties both arrays; this long-lived async function would otherwise retain them until the next major
    // GC.
    const nodesInWindow = data.nodes
      .splice(0)
      .filter((_node, index) => listed[index] && mayBeInWindow(window, listed[index]));
    // Events are created oldest first, regardless of the page's sort direction.
    if (request.reverse) nodesInWindow.reverse();
    return {
      listed,
      next: data.next,
      records: await this.#mapNodes(nodesInWindow.splice(0), withheld),
      withheld,
    };
  }

  /**
   * Lists a page's ids, then fetches them. A record-level error nulls a whole connection, but only one entry of
   * `nodes(ids:)`.
   */
  async #fetchPageByIds(request: PageRequest, window: Window): Promise<ListPage & RecordPage> {
    const page = await this.#fetchTimestampPage(request);
    const ids = page.listed.filter((listedRecord) => mayBeInWindow(window, listedRecord)).map(({ id }) => id);
    const batches = await Array.fromAsync(this.fetchRecords(ids));
    return {
      ...page,
      records: batches.flatMap(({ records }) => records),
      withheld: batches.at(-1)?.withheld,
    };
  }

  async #queryRecords<Data>(
    buildDocument: (selection: Selection) => string,
    schema: Query<Data>['schema'],
    size: PageSize,
    buildVariables: (size: number) => object,
  ): Promise<QueryResult<Data>> {
    const selection = this.#selection;
    const { resource, withRecoveryUrl, withProducts } = selection;
    const getLinesVariable = (): object =>
      hasLineItems(resource) ? { lines: Math.min(INLINE_LINE_ITEM_COUNT, size.value) } : {};
    try {
      const result = await queryGraphql(this.#connection, {
        document: buildDocument(selection),
        variables: () => ({ ...buildVariables(size.value), ...getLinesVariable() }),
        schema,
        size,
        resource,
        selectsRecoveryUrl: withRecoveryUrl,
        allowsRecordErrors: true,
      });
      if (withRecoveryUrl || !this.#recoveryUrlWithheld) return result;
      const fields = [this.#recoveryUrlWithheld, ...(result.withheld?.fields ?? [])];
      return { ...result, withheld: { cause: this.#recoveryUrlWithheld.cause, fields } };
    } catch (error) {
      if (error instanceof RecoveryUrlWithheldError)
        this.#recoveryUrlWithheld = { name: 'abandonedCheckoutUrl', cause: error.limit, scope: null };
      else if (error instanceof ProductsDeniedError && withProducts) this.#areProductsDenied = true;
      else throw error;
      return this.#queryRecords(buildDocument, schema, size, buildVariables);
    }
  }

  async #mapNodes(
    nodes: Record<string, unknown>[],
    withheld: Withheld | undefined,
  ): Promise<FetchedRecord[]> {
    const selection = this.#selection;
    const records: FetchedRecord[] = [];
    for (const node of nodes) {
      const completeNode = await fetchAllLineItems(this.#connection, selection, node);
      const record = completeNode
        ? mapNode(this.#resource, completeNode, withheld !== undefined)
        : { ...parseListedNode(node), fault: 'lineItems: Shopify returned an incomplete list' };
      records.push('data' in record ? mergeExtras(this.#resource, record, node, selection) : record);
    }
    return records;
  }
}
