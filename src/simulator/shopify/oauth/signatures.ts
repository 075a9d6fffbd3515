import { createHmac, randomUUID } from 'node:crypto';
import { z } from 'zod';
import { parseJson } from '../../loopback-server.ts';

// This module uses the system clock instead of the simulated one, because Shopify's library validates against it.

const ID_TOKEN_TTL_SECONDS = 60;
const claimsSchema = z.object({ dest: z.string(), aud: z.string(), exp: z.number() });

export interface AppIdentity {
  key: string;
  /** The oldest unrevoked secret, which Shopify uses for signing. */
  secret: string;
  /** During secret rotation, the token endpoint also accepts this secret. */
  newSecret?: string;
  /** The app's page URL, derived from `redirect_uri` on consent. */
  pageUrl?: string;
}

interface Signer {
  handle: string;
  domain: string;
  app: AppIdentity;
}

/** Returns `target` with `params`, `host`, `shop`, `timestamp`, and Shopify's `hmac` over all query parameters. */
export function buildSignedUrl(shop: Signer, target: string, params: Record<string, string>): string {
  const url = new URL(target);
  const host = Buffer.from(`admin.shopify.com/store/${shop.handle}`).toString('base64url');
  const signedParams = { host, shop: shop.domain, timestamp: String(getUnixSeconds()), ...params };
  for (const [name, value] of Object.entries(signedParams)) url.searchParams.set(name, value);
  url.searchParams.sort();
  const message = url.searchParams.toString().replaceAll('+', '%20');
  url.searchParams.set('hmac', createHmac('sha256', shop.app.secret).update(message).digest('hex'));
  return url.href;
}

export function buildAdminLaunchUrl(shop: Signer, pageUrl: string): string {
  return buildSignedUrl(shop, pageUrl, { embedded: '1', id_token: createIdToken(shop, {}, shop.app.secret) });
}

export function createIdToken(shop: Signer, overrides: Record<string, unknown>, secret: string): string {
  const now = getUnixSeconds();
  const claims = {
    iss: `https://${shop.domain}/admin`,
    dest: `https://${shop.domain}`,
    aud: shop.app.key,
    sub: '1',
    iat: now,
    nbf: now,
    exp: now + ID_TOKEN_TTL_SECONDS,
    jti: randomUUID(),
    sid: randomUUID(),
    ...overrides,
  };
  const content = [{ alg: 'HS256', typ: 'JWT' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${content}.${signToken(content, secret)}`;
}

export function isValidIdToken(shop: Signer, token: string): boolean {
  const [header = '', payload = '', signature] = token.split('.');
  const claims = claimsSchema.safeParse(parseJson(Buffer.from(payload, 'base64url').toString())).data;
  return (
    signature === signToken(`${header}.${payload}`, shop.app.secret) &&
    claims?.dest === `https://${shop.domain}` &&
    claims.aud === shop.app.key &&
    claims.exp > getUnixSeconds()
  );
}

function signToken(content: string, secret: string): string {
  return createHmac('sha256', secret).update(content).digest('base64url');
}

function getUnixSeconds(): number {
  return Math.floor(Date.now() / 1000);
}
