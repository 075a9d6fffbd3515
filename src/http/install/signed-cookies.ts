import type { CookieOptions, Request, Response } from 'express';
import type { z } from 'zod';
import type { App } from '../../app.ts';
import { areSecretsEqual } from '../../platform/crypto/compare-secrets.ts';
import { getSubPath } from '../sub-path.ts';

interface Expiring {
  expiresAt: number;
}

const computeSignature = ({ encryption }: App, name: string, payload: string): string =>
  encryption.hash(`cookie:${name}=${payload}`).toString('base64url');

/**
 * Returns the cookie options: SameSite=Lax because Shopify redirects the browser here, and Secure if `appUrl` uses
 * HTTPS.
 */
export const getCookieOptions = ({ config }: App): CookieOptions => ({
  httpOnly: true,
  path: getSubPath(config.appUrl) || '/',
  sameSite: 'lax',
  secure: /^https:/i.test(config.appUrl),
});

export function setSignedCookie(app: App, res: Response, name: string, value: Expiring): void {
  const payload = Buffer.from(JSON.stringify(value)).toString('base64url');
  res.cookie(name, `${payload}.${computeSignature(app, name, payload)}`, {
    ...getCookieOptions(app),
    maxAge: value.expiresAt - app.clock.now().getTime(),
  });
}

/** Returns the cookie's value, or null if it is missing, has an invalid signature or has expired. */
export function readSignedCookie<Value extends Expiring>(
  app: App,
  req: Request,
  name: string,
  schema: z.ZodType<Value>,
): Value | null {
  const pairs = (req.get('cookie') ?? '').split(';').map((pair) => pair.trim().split('='));
  const [payload = '', signature = ''] = pairs.find(([key]) => key === name)?.[1]?.split('.') ?? [];
  if (!areSecretsEqual(signature, computeSignature(app, name, payload))) return null;
  const value = schema.safeParse(JSON.parse(Buffer.from(payload, 'base64url').toString())).data;
  return value && value.expiresAt > app.clock.now().getTime() ? value : null;
}
