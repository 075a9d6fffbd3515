import { setTimeout as sleep } from 'node:timers/promises';
import { type MockRequest, appendBounded, type MockResponse } from '../loopback-server.ts';
import { routeGraphql } from './graphql/endpoint.ts';
import { redirectToApp } from './oauth/admin-pages.ts';
import { handleConsentRequest } from './oauth/consent-page.ts';
import { handleTokenRequest } from './oauth/token-endpoint.ts';
import { API_VERSION, type Behavior } from './behavior.ts';
import { buildErrorResponse } from './error-responses.ts';
import type { Route, ShopRequest } from './request.ts';
import { routeRest } from './rest/endpoint.ts';
import type { SimulatedShop } from './shop.ts';

const CLOSED_STATUSES = { frozen: 402, fraudulent: 403, gone: 404, locked: 423 };
const VERSIONED_PATH = /^\/admin\/api\/([\w-]+)\/(.+)\.json$/;

/** Handles a request in this order: request log, latency, fault injection, shop status, access token, endpoint. */
export async function handleShopRequest(
  shop: SimulatedShop,
  incoming: MockRequest,
  path: string,
): Promise<MockResponse> {
  const { api, resources, handle } = resolveRoute(shop, incoming, path);
  const request: ShopRequest = { ...incoming, api, path, resources };
  shop.counters.requests++;
  appendBounded(shop.requests, request, shop.requestLogSize);

  if (shop.behavior.latencyMs > 0) await sleep(shop.behavior.latencyMs);
  const response = await shop.faults.apply(request, () => checkAccess(shop, request) ?? handle());
  if (response.connectionFault !== 'hang') request.status = response.status;

  const date = new Date(shop.now()).toUTCString();
  return { ...response, headers: { date, ...buildVersionHeaders(shop.behavior, path), ...response.headers } };
}

function resolveRoute(shop: SimulatedShop, incoming: MockRequest, path: string): Route {
  if (path === '/admin/oauth/authorize') {
    return { api: 'oauth', resources: [], handle: () => handleConsentRequest(shop, incoming) };
  }
  if (path === `/admin/apps/${shop.app.key}`) {
    return { api: 'oauth', resources: [], handle: () => redirectToApp(shop) };
  }
  if (path === '/admin/oauth/access_token' && incoming.method === 'POST') {
    return { api: 'oauth', resources: [], handle: () => handleTokenRequest(shop, incoming) };
  }
  const name = VERSIONED_PATH.exec(path)?.[2] ?? path;
  return name === 'graphql' && incoming.method === 'POST'
    ? routeGraphql(shop, incoming)
    : routeRest(shop, incoming, name);
}

function checkAccess(
  { behavior, tokens }: SimulatedShop,
  { api, headers }: ShopRequest,
): MockResponse | undefined {
  if (behavior.status !== 'open') return buildErrorResponse(CLOSED_STATUSES[behavior.status]);
  if (api !== 'oauth' && !tokens.accepts(String(headers['x-shopify-access-token'])))
    return buildErrorResponse(401);
  return undefined;
}

function buildVersionHeaders(
  { servedVersion, deprecatedReason }: Behavior,
  path: string,
): Record<string, string> {
  if (!VERSIONED_PATH.test(path)) return {};
  return {
    'x-shopify-api-version': servedVersion ?? API_VERSION,
    ...(deprecatedReason !== null && { 'x-shopify-api-deprecated-reason': deprecatedReason }),
  };
}
