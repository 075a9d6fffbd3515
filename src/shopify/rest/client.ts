import { setImmediate as letOthersRun } from 'node:timers/promises';
import { createAdminRestApiClient } from '@shopify/admin-api-client';
import { z } from 'zod';
import type { Resource } from '../../platform/database/prisma.ts';
import { suppressUnhandledRejection } from '../../platform/suppress-unhandled-rejection.ts';
import { addMilliseconds } from '../../platform/time.ts';
import { API_VERSION } from '../api-version.ts';
import type { Connection } from '../connection.ts';
import type { BucketReport } from '../rate-limiter.ts';
import type { PageSize } from '../page-size.ts';
import type { PageFetcher, Search } from '../paging.ts';
import type { ShopifyError } from '../errors.ts';
import { createAccessDeniedError } from '../scopes.ts';
import {
  parseShopifyJson,
  toStatusError,
  type ShopifyResponse,
  createInvalidResponseError,
} from '../transport.ts';
import { formatWireTime } from '../wire-values.ts';

export type Filter = Record<string, string>;

/** Shopify reports the bucket size but not the restore rate. The bucket refills in 20 s on every plan. */
const SECONDS_TO_REFILL = 20;

function parseBucketReport({ headers }: ShopifyResponse): BucketReport | undefined {
  const [used, size] = headers.get('x-shopify-shop-api-call-limit')?.split('/').map(Number) ?? [];
  if (used === undefined || !size || Number.isNaN(used)) return undefined;
  return { size, available: size - used, restoreRate: size / SECONDS_TO_REFILL };
}

/** Extracts only the cursor from the `Link` header, so that the token is never sent to a host from the response. */
function parseNextCursor({ headers }: ShopifyResponse): string | null {
  const link = /<([^>]*)>\s*;\s*rel="?next\b/.exec(headers.get('link') ?? '')?.[1];
  if (link === undefined) return null;
  const pageInfo = URL.parse(link, 'https://shop.invalid')?.searchParams.get('page_info');
  if (!pageInfo) throw createInvalidResponseError();
  return pageInfo;
}

function toShopifyError(response: ShopifyResponse, resource: Resource | undefined): ShopifyError {
  if (response.status !== 403 || !resource) return toStatusError(response);
  return createAccessDeniedError(resource, { message: response.text, status: 403 });
}

interface RestOptions {
  params?: () => Filter;
  size?: PageSize;
  resource?: Resource;
}

/**
 * Sends a GET request. `parseResponse` receives only HTTP 200 responses; an error that it throws fails the attempt.
 */
function sendRestRequest<Result>(
  connection: Connection,
  path: string,
  { params, size, resource }: RestOptions,
  parseResponse: (response: ShopifyResponse) => Result,
): Promise<Result> {
  return connection.request({
    api: 'rest',
    size,
    estimateCost: () => 1,
    send: (accessToken, customFetchApi) =>
      createAdminRestApiClient({
        storeDomain: connection.options.domain,
        apiVersion: API_VERSION,
        accessToken,
        customFetchApi,
        logger: () => undefined,
      }).get(path, { searchParams: params?.() }),
    parseResponse: (response) => ({
      bucket: parseBucketReport(response),
      cost: response.status === 429 ? 0 : 1,
      getResult() {
        if (response.status !== 200) throw toShopifyError(response, resource);
        return parseResponse(response);
      },
    }),
  });
}

const parseBody = <Body>({ text }: ShopifyResponse, schema: z.ZodType<Body>): Body | undefined =>
  schema.safeParse(parseShopifyJson(text)).data;

export const fetchRestJson = <Body>(
  connection: Connection,
  path: string,
  schema: z.ZodType<Body>,
  options: RestOptions = {},
): Promise<{ body: Body; pageInfo: string | null }> =>
  sendRestRequest(connection, path, options, (response) => {
    const body = parseBody(response, schema);
    if (body === undefined) throw createInvalidResponseError();
    return { body, pageInfo: parseNextCursor(response) };
  });

const ROWS = z.array(z.unknown());
// Compiled, because an uncompiled transform retains the page until the next major GC.
const LIST_SCHEMAS: Record<Resource, z.ZodType<unknown[]>> = {
  orders: z.compile(z.object({ orders: ROWS }).transform((body) => body.orders)),
  customers: z.compile(z.object({ customers: ROWS }).transform((body) => body.customers)),
  checkouts: z.compile(z.object({ checkouts: ROWS }).transform((body) => body.checkouts)),
};

const COLUMNS = { createdAt: 'created_at', updatedAt: 'updated_at' };

/** Builds the REST query parameters for a search. `since_id` implies sorting by id. */
export function buildRestFilter({ bounds, sortKey, reverse, fromId = '0' }: Search): Filter {
  const filter: Filter =
    sortKey === 'id' ? { since_id: fromId } : { order: `${COLUMNS[sortKey]} ${reverse ? 'desc' : 'asc'}` };
  for (const field of ['createdAt', 'updatedAt'] as const) {
    const { from, to } = bounds[field] ?? {};
    if (from) filter[`${COLUMNS[field]}_min`] = formatWireTime(from);
    // Shopify's `_max` bound is inclusive, but `to` is exclusive.
    if (to) filter[`${COLUMNS[field]}_max`] = formatWireTime(addMilliseconds(to, -1));
  }
  return filter;
}

/**
 * Creates a page fetcher for `resource`. `filter` is called per attempt, because the page size may change. Shopify
 * accepts only `limit` and `fields` with a cursor. With `prefetch`, the next page is requested, using the cursor
 * from the header, while the current body is parsed.
 */
export function createRestList(
  connection: Connection,
  resource: Resource,
  filter: () => Filter,
  { size, prefetch = false }: { size: PageSize; prefetch?: boolean },
): PageFetcher<{ rows: unknown[]; next: string | null }> {
  const { fields } = filter();
  const buildOptions = (after: string | null): RestOptions => ({
    params: () => ({
      limit: String(size.value),
      ...(after === null ? filter() : { page_info: after, ...(fields && { fields }) }),
    }),
    size,
    resource,
  });
  const fetchRawPage = (after: string | null): Promise<{ response: ShopifyResponse; next: string | null }> =>
    sendRestRequest(connection, resource, buildOptions(after), (response) => ({
      response,
      next: parseNextCursor(response),
    }));
  let prefetched: { after: string; page: ReturnType<typeof fetchRawPage> } | undefined;

  return async (after) => {
    if (prefetch) {
      const { response, next } = await (prefetched?.after === after ? prefetched.page : fetchRawPage(after));
      prefetched =
        next === null ? undefined : { after: next, page: suppressUnhandledRejection(fetchRawPage(next)) };
      // Sending the prefetch request takes two event loop iterations.
      await letOthersRun().then(() => letOthersRun());
      const rows = parseBody(response, LIST_SCHEMAS[resource]);
      if (rows) return { rows, next };
    }
    const { body, pageInfo } = await fetchRestJson(
      connection,
      resource,
      LIST_SCHEMAS[resource],
      buildOptions(after),
    );
    return { rows: body, next: pageInfo };
  };
}
