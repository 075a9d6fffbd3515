import type { Request, Response } from 'express';
import { z } from 'zod';
import type { App } from '../../app.ts';
import { listAuthorizedApps } from '../../credentials/app-authorization.ts';
import { verifyIdToken } from '../../install/id-tokens.ts';
import type { Shop } from '../../platform/database/prisma.ts';
import { HOUR } from '../../platform/time.ts';
import type { Access } from '../api/route.ts';
import { getBearerToken } from '../auth/request-tokens.ts';
import { readSignedCookie, setSignedCookie } from './signed-cookies.ts';

const MERCHANT_COOKIE_NAME = 'tidemark_merchant';
const SESSION_TTL_MS = 12 * HOUR;

/**
 * `installedAt` binds the session to one install, so an uninstall invalidates it and a reinstall does not restore
 * it.
 */
const sessionSchema = z.object({ shopId: z.int(), installedAt: z.number(), expiresAt: z.number() });

export function startMerchantSession(app: App, res: Response, shop: Shop): void {
  const session: z.infer<typeof sessionSchema> = {
    shopId: shop.id,
    installedAt: Number(shop.installedAt),
    expiresAt: app.clock.now().getTime() + SESSION_TTL_MS,
  };
  setSignedCookie(app, res, MERCHANT_COOKIE_NAME, session);
}

/** The shop that a caller claims as its merchant, and the app that issued the credential. */
interface Claim {
  shop: Shop | null;
  appId: string | null | undefined;
}

async function getIdTokenClaim(app: App, text: string): Promise<Claim | null> {
  const token = await verifyIdToken(app, text);
  if (!token?.signingSecret) return null;
  return { shop: await app.db.shop.findUnique({ where: { domain: token.domain } }), appId: token.app.id };
}

async function getCookieClaim(app: App, req: Request): Promise<Claim | null> {
  const session = readSignedCookie(app, req, MERCHANT_COOKIE_NAME, sessionSchema);
  if (!session) return null;
  const shop = await app.db.shop.findUnique({
    where: { id: session.shopId, installedAt: new Date(session.installedAt) },
  });
  return { shop, appId: shop?.appId };
}

/** Returns the merchant identified by the request's bearer ID token or session cookie, or null. */
export async function findMerchant(app: App, req: Request): Promise<Access['merchant'] | null> {
  // An invalid token does not fall back to the cookie, which may belong to another shop.
  const token = getBearerToken(req);
  const claim = await (token ? getIdTokenClaim(app, token) : getCookieClaim(app, req));
  if (!claim?.shop || claim.shop.uninstalledAt) return null;
  const { shop, appId } = claim;
  if (!(await listAuthorizedApps(app, shop)).some(({ id }) => id === appId)) return null;
  return { kind: 'merchant', name: 'merchant', shopId: shop.id, domain: shop.domain };
}
