import { type AppServices, findAppByClientId, type ShopifyApp } from '../credentials/apps.ts';
import { decodeIdToken, findIdTokenSigningSecret } from '../shopify/signatures.ts';

export interface IdToken {
  text: string;
  app: ShopifyApp;
  domain: string;
  /** The app secret that signed the token. Null if the token has expired and is therefore unverified. */
  signingSecret: string | null;
}

/**
 * Returns the parsed token, or null if its signature is invalid or its app is unknown. The caller must check that
 * the app is authorized for the shop.
 */
export async function verifyIdToken(services: AppServices, text: string): Promise<IdToken | null> {
  const claims = decodeIdToken(text);
  const app = claims && (await findAppByClientId(services, claims.clientId));
  if (!claims || !app) return null;
  const signingSecret = await findIdTokenSigningSecret(app, text);
  return signingSecret || claims.hasExpired ? { text, app, domain: claims.domain, signingSecret } : null;
}

/** Returns the app that the token claims as its audience, without verifying the token. */
export async function findClaimedApp(services: AppServices, text: string): Promise<ShopifyApp | null> {
  const claims = decodeIdToken(text);
  return claims ? findAppByClientId(services, claims.clientId) : null;
}
