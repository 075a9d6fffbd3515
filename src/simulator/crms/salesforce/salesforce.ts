import { randomBytes } from 'node:crypto';
import { type MockRequest, buildJsonResponse, parseJson, type MockResponse } from '../../loopback-server.ts';
import { type CrmContents, type MockCrm, startMockServer, type MockServerOptions } from '../mock-crm.ts';
import { ApiError } from './errors.ts';
import { type Features, KEY } from './objects.ts';
import { Org } from './org.ts';
import { RestApi } from './rest.ts';
import { handleSoapRequest, extractElements, buildSoapFault } from './soap.ts';

const HOUR = 3_600_000;
const SESSION_TIMEOUT_MS = 2 * HOUR;
const ORG_ID = '00DSm0000000001AAA';
const CLIENT = { clientId: '3MVG9.simulated.consumer.key', clientSecret: 'SIMULATED+CONSUMER/SECRET' };

interface Controls {
  org: Org;
  isRevoked: boolean;
  /** Maximum requests in any 24 hours. Defaults to the Developer Edition's quota, which is the lowest. */
  dailyQuota: number;
  /** The `instance_url` in token responses. Defaults to the mock server's origin. */
  instanceUrl?: string;
  /** Invalidates every token, as a session timeout does. */
  endSessions(): void;
}

export type MockSalesforce = MockCrm & Controls;

const toStringOrNull = (value: unknown): string | null => (typeof value === 'string' ? value : null);

function getOrgContents(org: Org): CrmContents {
  return {
    contacts: org.table('Contact').rows.map((row) => ({
      id: row.Id,
      email: toStringOrNull(row.Email),
      phone: toStringOrNull(row.Phone),
      firstName: toStringOrNull(row.FirstName),
      lastName: row.LastName === '[not provided]' ? null : toStringOrNull(row.LastName),
      // Salesforce has an opt-out field but no opt-in field.
      consent: row.HasOptedOutOfEmail ? 'unsubscribed' : null,
    })),
    purchases: org.table('Opportunity').rows.flatMap((row) => {
      const [, shop = '', kind, id = ''] = /^([^/]+)\/(order|checkout)\/(.+)$/.exec(String(row[KEY])) ?? [];
      if (kind !== 'order' && kind !== 'checkout') return [];
      const total = Number(row.Amount);
      const revenue = row.StageName === 'Closed Won' ? total : 0;
      return { kind, shop, id, contactId: toStringOrNull(row.ContactId), total, revenue };
    }),
  };
}

/** Starts a mock org configured for Tidemark, with an external client app and both external id fields. */
export async function startSalesforce(options: MockServerOptions & Features = {}): Promise<MockSalesforce> {
  const { now = Date.now } = options;
  const org = new Org(options, now);
  const rest = new RestApi(org);
  const sessions = new Map<string, number>();
  const requestTimes: number[] = [];

  function grantToken({ body, url }: MockRequest): MockResponse {
    const form = new URLSearchParams(body);
    const buildOauthError = (error: string, description: string): MockResponse =>
      buildJsonResponse(400, { error, error_description: description });
    if (form.get('grant_type') !== 'client_credentials')
      return buildOauthError('unsupported_grant_type', 'grant type not supported');
    if (form.get('client_id') !== CLIENT.clientId)
      return buildOauthError('invalid_client_id', 'client identifier invalid');
    if (form.get('client_secret') !== CLIENT.clientSecret || mockServer.isRevoked)
      return buildOauthError('invalid_client', 'invalid client credentials');
    const token = `${ORG_ID.slice(0, 15)}!${randomBytes(24).toString('base64url')}`;
    sessions.set(token, now() + SESSION_TIMEOUT_MS);
    return buildJsonResponse(200, {
      access_token: token,
      instance_url: mockServer.instanceUrl ?? url.origin,
      id: `${url.origin}/id/${ORG_ID}/005Sm0000000001AAA`,
      token_type: 'Bearer',
      scope: 'api',
      issued_at: String(now()),
    });
  }

  /** Counts the request and returns null, or returns the error for an invalid `token` or an exceeded `dailyQuota`. */
  function authorizeRequest(token = ''): ApiError | null {
    if (mockServer.isRevoked || now() >= (sessions.get(token) ?? 0))
      return new ApiError(401, 'INVALID_SESSION_ID', 'Session expired or invalid');
    while ((requestTimes[0] ?? Infinity) <= now() - 24 * HOUR) requestTimes.shift();
    if (requestTimes.length >= mockServer.dailyQuota) {
      mockServer.counts.throttled++;
      return new ApiError(403, 'REQUEST_LIMIT_EXCEEDED', 'TotalRequests Limit exceeded.');
    }
    requestTimes.push(now());
    return null;
  }

  function handleRequest(request: MockRequest): MockResponse {
    const { method, url, headers, body } = request;
    if (method === 'POST' && url.pathname === '/services/oauth2/token') return grantToken(request);
    if (method === 'POST' && url.pathname.startsWith('/services/Soap/u/')) {
      const error = authorizeRequest(extractElements(body, 'sessionId')[0]);
      return error ? buildSoapFault(error) : handleSoapRequest(org, body);
    }
    const response =
      authorizeRequest(headers.authorization?.replace('Bearer ', '')) ??
      rest.handleRequest({
        method,
        url: url.pathname + url.search,
        body: parseJson(body),
        httpHeaders: headers,
      });
    return buildJsonResponse(response.status, response.body, {
      'sforce-limit-info': `api-usage=${requestTimes.length}/${mockServer.dailyQuota}`,
    });
  }

  const server = await startMockServer(options, handleRequest);
  const mockServer: MockSalesforce = Object.assign(server, {
    destination: { kind: 'salesforce', instanceUrl: server.origin, ...CLIENT },
    getContents: () => getOrgContents(org),
    org,
    isRevoked: false,
    dailyQuota: 15_000,
    endSessions: () => sessions.clear(),
  });
  return mockServer;
}
