// Mock server for a HubSpot account on the free plan.
import { DateTime } from 'luxon';
import { type MockRequest, buildJsonResponse, type MockResponse } from '../../loopback-server.ts';
import { type CrmContents, type MockCrm, startMockServer, type MockServerOptions } from '../mock-crm.ts';
import { Account, type AccountOptions, type PlainPurchase } from './account.ts';
import { ApiError } from './responses.ts';
import { routeRequest } from './routes.ts';

const WINDOW_MS = 10_000;
const SEARCH_WINDOW_MS = 1000;
const CONSENT = { SUBSCRIBED: 'subscribed', UNSUBSCRIBED: 'unsubscribed', NOT_SPECIFIED: null } as const;

export interface MockHubSpot extends MockCrm {
  accessToken: string;
  /** The account's settings, and its `contacts`, `orders`, `carts` and `lineItems` with all properties. */
  account: Account;
}

/** Builds a 429 response that contains `policyName` but no Retry-After header, as HubSpot does. */
const buildRateLimitResponse = (policyName: string): MockResponse =>
  buildJsonResponse(429, {
    status: 'error',
    message: `You have reached your ${policyName.toLowerCase()} limit.`,
    errorType: 'RATE_LIMIT',
    policyName,
  });

/**
 * Enforces `requestsPer10s` and `searchesPerSecond` over rolling windows, and `requestsPerDay` until midnight in the
 * account's time zone.
 */
function withRateLimits(
  account: Account,
  handleRequest: (request: MockRequest) => MockResponse,
): (request: MockRequest) => MockResponse {
  let requestTimes: number[] = [];
  let searchTimes: number[] = [];
  let [today, dailyRequestCount] = [0, 0];
  return (request) => {
    const { requestsPer10s, requestsPerDay, searchesPerSecond } = account.plan;
    const now = account.now();
    const day = DateTime.fromJSDate(now, { zone: account.timeZone }).ordinal;
    if (day !== today) [today, dailyRequestCount] = [day, 0];
    requestTimes = requestTimes.filter((at) => now.getTime() - at < WINDOW_MS);
    if (dailyRequestCount >= requestsPerDay) return buildRateLimitResponse('DAILY');
    if (requestTimes.length >= requestsPer10s) return buildRateLimitResponse('TEN_SECONDLY_ROLLING');
    if (request.url.pathname.endsWith('/search')) {
      searchTimes = searchTimes.filter((at) => now.getTime() - at < SEARCH_WINDOW_MS);
      if (searchTimes.length >= searchesPerSecond) return buildRateLimitResponse('SECONDLY');
      searchTimes.push(now.getTime());
    }
    requestTimes.push(now.getTime());
    const response = handleRequest(request);
    const headers = {
      'x-hubspot-ratelimit-interval-milliseconds': String(WINDOW_MS),
      'x-hubspot-ratelimit-max': String(requestsPer10s),
      'x-hubspot-ratelimit-remaining': String(requestsPer10s - requestTimes.length),
      'x-hubspot-ratelimit-daily': String(requestsPerDay),
      'x-hubspot-ratelimit-daily-remaining': String(requestsPerDay - ++dailyRequestCount),
    };
    return { ...response, headers: { ...response.headers, ...headers } };
  };
}

function getAccountContents(account: Account): CrmContents {
  const toStoredPurchase = (kind: 'order' | 'checkout', { properties, contacts }: PlainPurchase) => ({
    kind,
    shop: properties.hs_source_store ?? '',
    id: properties.hs_external_order_id ?? properties.hs_external_cart_id ?? '',
    // Multiple associated contacts produce an id that matches no contact.
    contactId: contacts.map(({ id }) => id).join() || null,
    total: Number(properties.hs_total_price),
    revenue: kind === 'order' ? Number(properties.hs_total_price ?? 0) : 0,
  });
  return {
    contacts: account.contacts.map(({ id, properties: { email, phone, firstname, lastname } }) => ({
      id,
      email: email ?? null,
      phone: phone ?? null,
      firstName: firstname ?? null,
      lastName: lastname ?? null,
      consent:
        CONSENT[
          account.subscriptions.get(email ?? '')?.get('Marketing Information')?.status ?? 'NOT_SPECIFIED'
        ],
    })),
    purchases: [
      ...account.orders.map((purchase) => toStoredPurchase('order', purchase)),
      ...account.carts.map((purchase) => toStoredPurchase('checkout', purchase)),
    ],
  };
}

export async function startHubSpot(options: MockServerOptions & AccountOptions = {}): Promise<MockHubSpot> {
  const { now = Date.now } = options;
  const account = new Account(options, () => new Date(now()));
  const accessToken = `simulated-hubspot-key-${account.portalId}`;
  const handleRequest = withRateLimits(account, (request) => routeRequest(account, request));
  const server = await startMockServer(options, (request) =>
    mockServer.isRevoked || request.headers.authorization !== `Bearer ${accessToken}`
      ? new ApiError(401, 'INVALID_AUTHENTICATION', 'Authentication credentials not found.').response
      : handleRequest(request),
  );
  const mockServer: MockHubSpot = Object.assign(server, {
    account,
    accessToken,
    destination: { kind: 'hubspot', accessToken, apiOrigin: server.origin },
    getContents: () => getAccountContents(account),
    isRevoked: false,
  });
  return mockServer;
}
