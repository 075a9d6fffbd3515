import type { IncomingMessage } from 'node:http';
import type { Shopify } from '@shopify/shopify-api';
import { z } from 'zod';
import { SECOND } from '../platform/time.ts';
import { type AppIdentity, createLibraryClient, loadLibraryModule, getAppSecrets } from './library.ts';
import { parseShopifyJson } from './transport.ts';

async function findMatchingSecret(
  app: AppIdentity,
  verifySignature: (library: Shopify) => Promise<unknown>,
): Promise<string | null> {
  for (const secret of getAppSecrets(app))
    if (await verifySignature(await createLibraryClient({ ...app, secret })).catch(() => false))
      return secret;
  return null;
}

/** Returns the secret of `app` that signed `query` within the last 90 s, or null. */
export const findQuerySigningSecret = (app: AppIdentity, query: URLSearchParams): Promise<string | null> =>
  findMatchingSecret(app, ({ utils }) => utils.validateHmac(Object.fromEntries(query)));

/**
 * Returns the secret of `app` that signed `token`, or null if the token is forged, expired or issued for another
 * app.
 */
export const findIdTokenSigningSecret = (app: AppIdentity, token: string): Promise<string | null> =>
  findMatchingSecret(app, ({ session }) => session.decodeSessionToken(token));

export async function isSignedWebhook(
  secret: string,
  rawRequest: IncomingMessage,
  rawBody: string,
): Promise<boolean> {
  const { WebhookValidationErrorReason } = await loadLibraryModule();
  // The webhook HMAC does not depend on the client id.
  const { webhooks } = await createLibraryClient({ key: 'any', secret });
  const result = await webhooks.validate({ rawRequest, rawBody });
  // The library checks for missing headers only after the HMAC is verified.
  return result.valid || result.reason === WebhookValidationErrorReason.MissingHeaders;
}

const idClaims = z
  .object({
    aud: z.string().regex(/^[!-~]+$/),
    dest: z.string().regex(/^https:\/\/[a-z0-9][a-z0-9-]*\.myshopify\.com$/),
    iss: z.string(),
    exp: z.number(),
  })
  // Checkout and customer account extension tokens use the same key, but identify a buyer.
  .refine(({ dest, iss }) => iss === `${dest}/admin`);

/** Decodes the claims of an admin ID token without verifying its signature. Returns null for any other `token`. */
export function decodeIdToken(
  token: string,
): { clientId: string; domain: string; hasExpired: boolean } | null {
  const payload = Buffer.from(token.split('.')[1] ?? '', 'base64url').toString();
  const claims = idClaims.safeParse(parseShopifyJson(payload)).data;
  if (!claims) return null;
  // Uses the system clock, as the library does.
  const hasExpired = claims.exp * SECOND < Date.now();
  return { clientId: claims.aud, domain: claims.dest.slice('https://'.length), hasExpired };
}
