import { z } from 'zod';
import { renderHtmlPage } from '../../html-page.ts';
import { buildJsonResponse, parseJson, type MockRequest, type MockResponse } from '../../loopback-server.ts';
import type { SimulatedShop } from '../shop.ts';
import { isValidIdToken } from './signatures.ts';
import type { Grant } from './tokens.ts';

const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';

const requestSchema = z.object({
  client_id: z.string(),
  client_secret: z.string(),
  grant_type: z
    .enum(['authorization_code', TOKEN_EXCHANGE, 'refresh_token', 'client_credentials'])
    .default('authorization_code'),
  code: z.string().default(''),
  subject_token: z.string().default(''),
  refresh_token: z.string().default(''),
  expiring: z.coerce.number().default(0),
});

/** Handles a token request. Like Shopify, it accepts a JSON or form-encoded body. */
export function handleTokenRequest(shop: SimulatedShop, { body }: MockRequest): MockResponse {
  const parsed = requestSchema.safeParse(parseJson(body) ?? Object.fromEntries(new URLSearchParams(body)));
  if (!parsed.success) return buildOauthError(400, 'invalid_request', z.prettifyError(parsed.error));
  const request = parsed.data;
  const { tokens, behavior } = shop;

  // Only `tokens.client` belongs to the shop's organization.
  const isOwnClient = request.grant_type === 'client_credentials' && request.client_id === tokens.client.key;
  const { key, secret, newSecret } = isOwnClient ? tokens.client : shop.app;
  if (request.client_id !== key || ![secret, newSecret].includes(request.client_secret)) {
    return buildOauthError(400, 'invalid_client', 'client_id or client_secret is invalid.');
  }

  const issueInstallToken = (): MockResponse =>
    buildGrantResponse(shop, request.expiring ? tokens.issuePair() : tokens.issueAccess(Infinity));
  switch (request.grant_type) {
    case 'client_credentials':
      return isOwnClient
        ? buildGrantResponse(shop, tokens.issueAccess(behavior.clientCredentialsSeconds))
        : buildOauthError(400, 'shop_not_permitted', 'Client credentials cannot be performed on this shop.');
    case 'authorization_code':
      return tokens.redeemCode(request.code)
        ? issueInstallToken()
        : buildOauthError(
            400,
            'invalid_request',
            'The authorization code was not found or was already used.',
          );
    case TOKEN_EXCHANGE:
      return isValidIdToken(shop, request.subject_token)
        ? issueInstallToken()
        : buildOauthError(400, 'invalid_subject_token', 'The ID token is not valid for this shop.');
    case 'refresh_token': {
      const grant = tokens.refresh(request.refresh_token);
      if (!grant) return buildInvalidRefreshResponse(shop);
      shop.counters.refreshes++;
      return buildGrantResponse(shop, grant);
    }
  }
}

function buildGrantResponse({ scopes, behavior, counters }: SimulatedShop, grant: Grant): MockResponse {
  counters.grants++;
  return buildJsonResponse(200, {
    ...grant,
    scope: scopes.join(),
    ...(behavior.omitExpiresIn && { expires_in: undefined }),
  });
}

function buildInvalidRefreshResponse({ behavior: { invalidRefreshResponse } }: SimulatedShop): MockResponse {
  if (invalidRefreshResponse === 'html') return renderHtmlPage(400, 'Oauth error invalid_request');
  const status = invalidRefreshResponse === 'invalid_grant' ? 400 : 401;
  return buildOauthError(status, invalidRefreshResponse, 'This request requires an active refresh_token.');
}

function buildOauthError(status: number, error: string, description: string): MockResponse {
  return buildJsonResponse(status, { error, error_description: description });
}
