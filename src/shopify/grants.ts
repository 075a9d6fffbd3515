import type { Shopify } from '@shopify/shopify-api';
import { z } from 'zod';
import type { Config } from '../platform/config/config.ts';
import { DAY, HOUR, SECOND } from '../platform/time.ts';
import { type AppIdentity, createLibraryClient, loadLibraryModule, runWithFetch } from './library.ts';
import { ShopifyError } from './errors.ts';
import {
  executeRequest,
  parseShopifyJson,
  toStatusError,
  type ShopifyResponse,
  createInvalidResponseError,
} from './transport.ts';
import type { PauseGate } from '../platform/pause.ts';

export interface GrantContext {
  config: Pick<Config, 'shopifyOrigin' | 'shopifyTimeoutMs' | 'proxies'>;
  pause: PauseGate;
  app: AppIdentity;
  domain: string;
  /** The app secret that signed the code or ID token. During a rotation it is the previous secret. */
  signingSecret?: string;
}

export interface Grant {
  accessToken: string;
  lifetimeMs: number;
  refreshToken: string | null;
  refreshLifetimeMs: number;
  /** Null if the response has no `scope`. */
  scopes: string[] | null;
}

// A missing lifetime falls back to `defaultMs`; it does not mean that the token never expires.
const createLifetimeSchema = (defaultMs: number): z.ZodType<number> =>
  z.coerce
    .number()
    .positive()
    .transform((seconds) => Math.min(seconds * SECOND, 365 * DAY))
    .catch(defaultMs);

const grantResponse = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: createLifetimeSchema(HOUR),
  refresh_token: z.string().min(1).nullish(),
  refresh_token_expires_in: createLifetimeSchema(90 * DAY),
  scope: z.string().nullish(),
});

/** Messages for rejections not caused by invalid credentials, by the error code in Shopify's JSON or HTML body. */
const KNOWN_GRANT_ERRORS = {
  shop_not_permitted:
    "The shop belongs to another organisation than the app, and the client credentials grant requires the same one (shop_not_permitted). The client id and secret may be valid. Store the app for this shop and have the shop install it: choose a client's shop under Add a shop, or run `tidemark apps add`",
  app_not_installed:
    'The app is not installed on the shop (app_not_installed). Install it there from the Dev Dashboard first',
};

function parseGrantResponse(response: ShopifyResponse, credentialLabel: string): Grant {
  const { status, text } = response;
  const isClientError = status >= 400 && status < 500;
  const knownError =
    isClientError && Object.entries(KNOWN_GRANT_ERRORS).find(([name]) => text.includes(name));
  if (knownError) throw new ShopifyError('unauthorized', knownError[1], { status });
  if (status === 400 || status === 401)
    throw new ShopifyError('unauthorized', `Shopify rejected ${credentialLabel} (HTTP ${status})`, {
      status,
    });
  if (status !== 200) throw toStatusError(response);
  const body = grantResponse.safeParse(parseShopifyJson(text)).data;
  if (!body) throw createInvalidResponseError();
  return {
    accessToken: body.access_token,
    lifetimeMs: body.expires_in,
    refreshToken: body.refresh_token ?? null,
    refreshLifetimeMs: body.refresh_token_expires_in,
    scopes: body.scope?.split(',').flatMap((scope) => scope.trim() || []) ?? null,
  };
}

/**
 * Overrides `client_secret` with the newest `secret`, because revoking a secret invalidates the tokens issued with
 * it.
 */
function setClientSecret(init: RequestInit | undefined, secret: string): RequestInit {
  const fields = z.record(z.string(), z.unknown()).parse(JSON.parse(z.string().parse(init?.body)));
  return { ...init, body: JSON.stringify({ ...fields, client_secret: secret }) };
}

/**
 * Requests a grant, using the library to validate and build the request. The response is parsed here because the
 * library discards the status of an HTML error, and a refresh token without a lifetime. A rejection throws with the
 * code `unauthorized`.
 */
export async function requestGrant(
  { config, pause, app, signingSecret = app.secret }: GrantContext,
  credentialLabel: string,
  request: (auth: Shopify['auth']) => Promise<unknown>,
): Promise<Grant> {
  const { auth } = await createLibraryClient({ ...app, secret: signingSecret });
  // Not aborted on shutdown: the response may contain the only copy of a token.
  const requestOptions = {
    pause,
    origin: config.shopifyOrigin,
    proxies: config.proxies,
    timeoutMs: config.shopifyTimeoutMs,
    signal: new AbortController().signal,
  };
  let responsePromise: Promise<ShopifyResponse> | undefined;
  await runWithFetch(
    async (url, init) => {
      responsePromise = executeRequest(
        (fetch) => fetch(url, setClientSecret(init, app.secret)),
        requestOptions,
      );
      const { text, status } = await responsePromise;
      return new Response(text, { status });
    },
    () => request(auth),
  ).catch(() => undefined);
  if (!responsePromise)
    throw new ShopifyError(
      'unauthorized',
      `Shopify's library rejected ${credentialLabel} before sending a request`,
    );
  return parseGrantResponse(await responsePromise, credentialLabel);
}

export const exchangeRefreshToken = (grantContext: GrantContext, refreshToken: string): Promise<Grant> =>
  requestGrant(grantContext, 'the refresh token', (auth) =>
    auth.refreshToken({ shop: grantContext.domain, refreshToken }),
  );

export const exchangeClientCredentials = (grantContext: GrantContext): Promise<Grant> =>
  requestGrant(grantContext, 'the client id and secret', (auth) =>
    auth.clientCredentials({ shop: grantContext.domain }),
  );

export async function exchangeIdToken(grantContext: GrantContext, idToken: string): Promise<Grant> {
  const { RequestedTokenType } = await loadLibraryModule();
  return requestGrant(grantContext, 'the ID token', (auth) =>
    auth.tokenExchange({
      shop: grantContext.domain,
      sessionToken: idToken,
      requestedTokenType: RequestedTokenType.OfflineAccessToken,
      expiring: true,
    }),
  );
}
