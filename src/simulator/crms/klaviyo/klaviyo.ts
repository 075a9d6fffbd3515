import type { MockRequest, MockResponse } from '../../loopback-server.ts';
import { type MockCrm, RequestWindow, startMockServer, type MockServerOptions } from '../mock-crm.ts';
import { KlaviyoAccount } from './account.ts';
import { ENDPOINTS, buildErrorResponse } from './endpoints.ts';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const API_KEY = 'pk_stand_in_5f1c0d7e9b3a4c62';
const REVISIONS = ['2026-07-15', '2026-10-15'];
const MAX_BODY_BYTES = 5_000_000;

export interface KlaviyoOptions extends MockServerOptions {
  /** Delay between a job's 202 response and its execution. */
  jobDelayMs?: number;
  /** The calling codes of the countries to which the account can send SMS. Empty by default. */
  smsCountries?: string[];
}

export interface MockKlaviyo extends MockCrm {
  /** Runs all queued jobs, as `getContents` does, and returns the mutable account. */
  getAccount(): KlaviyoAccount;
  /** Scopes that the API key lacks, such as `events`. */
  missingScopes: string[];
  /** If it returns true, the job of `request` is accepted with HTTP 202 and never executed. */
  shouldDropJob?: (request: MockRequest) => boolean;
}

/** Starts a mock server for the subset of Klaviyo's API that Tidemark uses. */
export async function startKlaviyo(options: KlaviyoOptions = {}): Promise<MockKlaviyo> {
  const { now = Date.now, jobDelayMs = 200, smsCountries = [] } = options;
  const account = new KlaviyoAccount();
  const jobs: { dueAt: number; work: () => void }[] = [];
  const windows = new Map(
    [...ENDPOINTS.values()].map((endpoint) => {
      const [perSecond, perMinute] = endpoint.limits;
      return [endpoint, [new RequestWindow(perSecond, SECOND), new RequestWindow(perMinute, MINUTE)]];
    }),
  );

  function runDueJobs(dueBy: number): KlaviyoAccount {
    while (jobs[0] && jobs[0].dueAt <= dueBy) jobs.shift()?.work();
    return account;
  }

  function handleRequest(request: MockRequest): MockResponse {
    const { method, url, headers, body } = request;
    if (mockServer.isRevoked || headers.authorization !== `Klaviyo-API-Key ${API_KEY}`)
      return buildErrorResponse(401, {
        code: 'authentication_failed',
        detail: 'Incorrect authentication credentials.',
      });
    const endpoint = ENDPOINTS.get(`${method} ${/^\/api\/([^/]+)/.exec(url.pathname)?.[1] ?? ''}`);
    if (!endpoint) return buildErrorResponse(404, { code: 'not_found', detail: 'No such endpoint.' });
    if (mockServer.missingScopes.includes(endpoint.scope))
      return buildErrorResponse(403, {
        code: 'permission_denied',
        detail: `The key lacks the scope ${endpoint.scope}.`,
      });
    if (!REVISIONS.includes(String(headers.revision)))
      return buildErrorResponse(400, {
        detail: `The revision header must be one of ${REVISIONS.join(', ')}.`,
      });
    if (Buffer.byteLength(body) > MAX_BODY_BYTES)
      return buildErrorResponse(413, { detail: 'The payload is larger than 5MB.' });

    const waitMs = Math.max(...(windows.get(endpoint) ?? []).map((window) => window.consume(now())));
    if (waitMs > 0) {
      const throttledResponse = buildErrorResponse(429, {
        code: 'throttled',
        detail: 'Request was throttled.',
      });
      return {
        ...throttledResponse,
        headers: { ...throttledResponse.headers, 'retry-after': String(Math.ceil(waitMs / SECOND)) },
      };
    }
    const enqueueJob = (work: () => void): void => {
      if (mockServer.shouldDropJob?.(request)) account.dropped.push('its job was dropped');
      else jobs.push({ dueAt: now() + jobDelayMs, work });
    };
    return endpoint.handle({
      request,
      account: runDueJobs(now()),
      now: now(),
      smsCountries,
      queue: enqueueJob,
    });
  }

  const server = await startMockServer(options, handleRequest);
  const mockServer: MockKlaviyo = Object.assign(server, {
    destination: { kind: 'klaviyo', apiKey: API_KEY, apiOrigin: server.origin },
    isRevoked: false,
    missingScopes: [],
    getAccount: () => runDueJobs(Infinity),
    getContents: () => runDueJobs(Infinity).getContents(),
  });
  return mockServer;
}
