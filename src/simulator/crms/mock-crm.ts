// Code shared by the mock CRMs: the HTTP server, fault injection, the request log and a common contents format.
import {
  type MockRequest,
  appendBounded,
  type MockResponse,
  startLoopbackServer,
} from '../loopback-server.ts';

export interface StoredContact {
  id: string;
  email: string | null;
  phone: string | null;
  firstName: string | null;
  lastName: string | null;
  /** Email marketing consent. Null if it was never set. */
  consent: 'subscribed' | 'unsubscribed' | null;
}

export interface StoredPurchase {
  kind: 'order' | 'checkout';
  shop: string;
  /** The Shopify id. */
  id: string;
  contactId: string | null;
  total: number;
  /** The amount that the CRM's reports count as revenue. */
  revenue: number;
}

/**
 * A provider-independent view for comparison with the shops' records. Duplicates in the CRM are listed separately.
 */
export interface CrmContents {
  contacts: StoredContact[];
  purchases: StoredPurchase[];
}

export interface MockServerOptions {
  port?: number;
  /** Maximum length of the request log. With 0, requests are only counted. */
  keep?: number;
  /** The clock for rate limits, in milliseconds. */
  now?: () => number;
}

/** A status or response that replaces the normal one, no response (`hang`), or a dropped or truncated response. */
export type CrmFault = number | MockResponse | 'hang' | 'lost-response' | 'cut';

export interface MockServer {
  origin: string;
  /** `status` is undefined until the response is sent. */
  requests: (MockRequest & { status?: number })[];
  counts: { requests: number; throttled: number };
  /** Returns the fault to inject for each request, or undefined for none. */
  fault: ((request: MockRequest) => CrmFault | undefined | Promise<CrmFault | undefined>) | undefined;
  close: () => Promise<void>;
}

export interface MockCrm extends MockServer {
  /** The `POST /destinations` body for this mock server, without `shops`. */
  destination: { kind: string } & Record<string, unknown>;
  getContents(): CrmContents;
  /** While true, the credentials are rejected. */
  isRevoked: boolean;
}

function applyFault(fault: CrmFault | undefined, handleRequest: () => MockResponse): MockResponse {
  if (fault === 'hang') return { status: 504, connectionFault: 'hang' };
  if (fault === 'lost-response') return { ...handleRequest(), connectionFault: 'drop' };
  if (fault === 'cut') return { ...handleRequest(), connectionFault: 'cut' };
  return typeof fault === 'number' ? { status: fault } : (fault ?? handleRequest());
}

/**
 * Starts the shared server. Extend the result with `Object.assign`: the server would not read `fault` from a copy.
 */
export async function startMockServer(
  { port = 0, keep = 10_000 }: MockServerOptions,
  handleRequest: (request: MockRequest) => MockResponse,
): Promise<MockServer> {
  const server = await startLoopbackServer(port, async (incoming) => {
    const request: MockServer['requests'][number] = { ...incoming };
    mockServer.counts.requests++;
    appendBounded(mockServer.requests, request, keep);
    const response = applyFault(await mockServer.fault?.(incoming), () => handleRequest(incoming));
    if (response.status === 429) mockServer.counts.throttled++;
    if (response.connectionFault !== 'hang') request.status = response.status;
    return response;
  });
  const mockServer: MockServer = {
    ...server,
    requests: [],
    counts: { requests: 0, throttled: 0 },
    fault: undefined,
  };
  return mockServer;
}

/** A fixed-window rate limiter. */
export class RequestWindow {
  readonly limit: number;
  readonly #lengthMs: number;
  #endsAt = 0;
  #requestCount = 0;

  constructor(limit: number, lengthMs: number) {
    this.limit = limit;
    this.#lengthMs = lengthMs;
  }

  get remaining(): number {
    return Math.max(0, this.limit - this.#requestCount);
  }

  /** Counts a request. Returns 0 if it is within `limit`, otherwise the milliseconds until the next window. */
  consume(now: number): number {
    if (now >= this.#endsAt) [this.#endsAt, this.#requestCount] = [now + this.#lengthMs, 0];
    return ++this.#requestCount > this.limit ? this.#endsAt - now : 0;
  }
}
