import { createAdminApiClient } from '@shopify/admin-api-client';
import type { z } from 'zod';
import { API_VERSION } from '../api-version.ts';
import type { Connection, Operation } from '../connection.ts';
import { parseShopifyJson, toStatusError, createInvalidResponseError } from '../transport.ts';
import { type QueryResult, parseQueryResult, envelope, type ErrorHandlingOptions } from './response.ts';

// Used until Shopify reports a query's cost: slightly above that of a full page of orders, or of one order by id.
const DEFAULT_COST = 280;
const DEFAULT_COST_PER_ID = 24;
const MAX_QUERY_COST = 1000;

/** Without this header, Shopify returns no warning for an ignored filter. */
const SEARCH_DEBUG_HEADERS = { 'Shopify-Search-Query-Debug': '1' };

export interface Query<Data>
  extends ErrorHandlingOptions, Pick<Operation<Data>, 'size' | 'singleAttemptTimeoutMs'> {
  document: string;
  /** Called for each attempt, since the page size may have changed. */
  variables?(): Record<string, unknown>;
  schema: z.ZodType<Data>;
}

export function queryGraphql<Data>(connection: Connection, query: Query<Data>): Promise<QueryResult<Data>> {
  const { domain, rateLimiters } = connection.options;
  const countIds = (): number => {
    const ids = query.variables?.().ids;
    return Array.isArray(ids) ? ids.length : 0;
  };
  const getCostKey = (): string => `${query.size?.value ?? 0} ${countIds()} ${query.document}`;
  const getDefaultCost = (): number =>
    Math.min(MAX_QUERY_COST, Math.max(DEFAULT_COST, countIds() * DEFAULT_COST_PER_ID));
  return connection.request({
    api: 'graphql',
    size: query.size,
    singleAttemptTimeoutMs: query.singleAttemptTimeoutMs,
    estimateCost: () => rateLimiters.queryCosts.get(getCostKey()) ?? getDefaultCost(),
    // Uses `fetch` because `request` throws on partial data and does not expose the headers.
    send: (accessToken, customFetchApi) =>
      createAdminApiClient({
        storeDomain: domain,
        apiVersion: API_VERSION,
        accessToken,
        customFetchApi,
        logger: () => undefined,
      }).fetch(query.document, { variables: query.variables?.(), headers: SEARCH_DEBUG_HEADERS }),
    parseResponse(response) {
      if (response.status !== 200) throw toStatusError(response);
      const body = envelope.safeParse(parseShopifyJson(response.text)).data;
      if (!body) throw createInvalidResponseError();
      const cost = body.extensions?.cost;
      if (cost && cost.requestedQueryCost <= MAX_QUERY_COST)
        rateLimiters.queryCosts.set(getCostKey(), cost.requestedQueryCost);
      const status = cost?.throttleStatus;
      return {
        bucket: status && {
          size: status.maximumAvailable,
          available: status.currentlyAvailable,
          restoreRate: status.restoreRate,
        },
        cost: Math.round(cost?.actualQueryCost ?? 0),
        getResult: () => parseQueryResult(body, query.schema, query),
      };
    },
  });
}
