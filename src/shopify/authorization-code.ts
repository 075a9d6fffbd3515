import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { z } from 'zod';
import type { Config } from '../platform/config/config.ts';
import { type Grant, type GrantContext, requestGrant } from './grants.ts';
import { type AppIdentity, createLibraryClient, loadLibraryModule } from './library.ts';
import { rewriteOrigin } from './transport.ts';

export const CALLBACK_PATH = '/auth/callback';

/**
 * Creates the request and response passed to the library in place of the browser's. The library's state cookie
 * expires after 60 s and requires HTTPS, and its bot detection rejects some browsers, so the caller stores the
 * state instead.
 */
function createSyntheticRequest(
  url: string,
  cookie = '',
): { rawRequest: IncomingMessage; rawResponse: ServerResponse } {
  const headers = {
    cookie,
    'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
  };
  const rawRequest = Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url, headers });
  return { rawRequest, rawResponse: new ServerResponse(rawRequest) };
}

/**
 * Returns the OAuth consent URL and the `state` that the callback must include. If `domain` is null, Shopify
 * prompts the merchant to select a shop.
 */
export async function beginAuthorization(
  config: Pick<Config, 'appUrl' | 'shopifyOrigin'>,
  app: AppIdentity,
  domain: string | null,
): Promise<{ consentUrl: string; state: string }> {
  const { auth } = await createLibraryClient(app, config.appUrl);
  const httpPair = createSyntheticRequest('/auth');
  await auth.begin({
    ...httpPair,
    shop: domain ?? 'any.myshopify.com',
    callbackPath: CALLBACK_PATH,
    isOnline: false,
  });
  const url = new URL(z.string().parse(httpPair.rawResponse.getHeader('location')));
  if (!domain) url.host = 'admin.shopify.com';
  return {
    consentUrl: rewriteOrigin(url.href, config.shopifyOrigin),
    state: z.string().parse(url.searchParams.get('state')),
  };
}

/** Builds the library's state cookie for `state`, signed with `secret`. */
async function buildStateCookie(state: string, secret: string): Promise<string> {
  const { STATE_COOKIE_NAME } = await loadLibraryModule();
  const { Cookies } = await import('@shopify/shopify-api/runtime');
  const cookies = new Cookies(
    { method: 'GET', url: '/auth', headers: {} },
    { statusCode: 200, statusText: 'OK' },
    { keys: [secret] },
  );
  await cookies.setAndSign(STATE_COOKIE_NAME, state);
  // A Cookie header has only the name and value of each Set-Cookie header, without its attributes.
  return cookies
    .toHeaders()
    .map((header) => header.split(';')[0])
    .join('; ');
}

/** Exchanges the code in `query` for a grant. The caller must have validated the query's HMAC and state. */
export async function exchangeAuthorizationCode(
  grantContext: Required<GrantContext>,
  query: URLSearchParams,
): Promise<Grant> {
  const cookie = await buildStateCookie(query.get('state') ?? '', grantContext.signingSecret);
  return requestGrant(grantContext, 'the authorization code', (auth) =>
    auth.callback({
      ...createSyntheticRequest(`${CALLBACK_PATH}?${query.toString()}`, cookie),
      expiring: true,
    }),
  );
}

/**
 * Builds the app's URL in the Shopify admin from `domain`, because the callback's `host` parameter could identify
 * another shop.
 */
export const buildAdminUrl = ({ config, app, domain }: GrantContext): string =>
  rewriteOrigin(`https://${domain}/admin/apps/${encodeURIComponent(app.key)}`, config.shopifyOrigin);
