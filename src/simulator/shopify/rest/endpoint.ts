import { buildJsonResponse, type MockRequest, type MockResponse } from '../../loopback-server.ts';
import { listEvents } from '../event-log.ts';
import { findMissingScope, type Resource } from '../records/record.ts';
import { buildErrorResponse } from '../error-responses.ts';
import type { Route } from '../request.ts';
import type { SimulatedShop } from '../shop.ts';
import { countMatchingRecords, listRecords } from './list.ts';

const RESOURCES: Resource[] = ['orders', 'customers', 'checkouts'];

/**
 * Routes a REST request. `name` is the path between the version and `.json`, or the full path if it is unversioned.
 */
export function routeRest(shop: SimulatedShop, { method, url }: MockRequest, name: string): Route {
  const resource = RESOURCES.find(
    (candidate) => name === candidate || (name === `${candidate}/count` && candidate !== 'checkouts'),
  );

  function handleRequest(): MockResponse {
    if (method !== 'GET') return buildErrorResponse(404);
    if (name === 'shop') return buildJsonResponse(200, { shop: toShopBody(shop) });
    if (name === '/admin/oauth/access_scopes.json') {
      return buildJsonResponse(200, { access_scopes: shop.scopes.map((handle) => ({ handle })) });
    }
    if (name === 'events') return listEvents(shop, url);
    if (resource === undefined) return buildErrorResponse(404);
    const scope = findMissingScope(shop, resource);
    return scope === undefined
      ? (name === resource ? listRecords : countMatchingRecords)(shop, resource, url)
      : buildJsonResponse(403, {
          errors: `[API] This action requires merchant approval for ${scope} scope.`,
        });
  }

  return {
    api: 'rest',
    resources: resource ? [resource] : [],
    handle: () => applyCallLimit(shop, handleRequest),
  };
}

function applyCallLimit(
  { buckets: { rest: bucket }, counters }: SimulatedShop,
  handleRequest: () => MockResponse,
): MockResponse {
  const isAllowed = bucket.available >= 1;
  if (isAllowed) bucket.spend(1);
  else counters.throttled++;

  const { size } = bucket.limit();
  const callLimit = `${String(Math.ceil(size - bucket.available))}/${String(size)}`;
  const response = isAllowed ? handleRequest() : buildErrorResponse(429);
  return { ...response, headers: { ...response.headers, 'x-shopify-shop-api-call-limit': callLimit } };
}

function toShopBody({ id, name, domain, timezone, currency }: SimulatedShop): object {
  return { id, name, domain, myshopify_domain: domain, iana_timezone: timezone, currency };
}
