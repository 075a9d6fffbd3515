import type { Request } from 'express';
import { ipKeyGenerator } from 'express-rate-limit';
import { type Operator, authenticateToken } from '../../access/operator.ts';
import { authenticateSession } from '../../access/sessions.ts';
import type { App } from '../../app.ts';
import type { Access, Principal } from '../api/route.ts';
import { getBearerToken, getSessionCookie } from './request-tokens.ts';
import { findMerchant } from '../install/merchant-identity.ts';
import { HttpProblem } from '../problem.ts';
import { assertSameOrigin } from './same-origin.ts';

export const INVALID_TOKEN_MESSAGE = 'Invalid token: expected the admin token or a valid API key.';

/**
 * Returns the rate limit key: the client's IPv4 address, or its IPv6 subnet, because one client controls many IPv6
 * addresses.
 */
export const getClientKey = (req: Request): string => ipKeyGenerator(req.ip ?? '');

const isWriteRequest = ({ method }: Request): boolean => method !== 'GET' && method !== 'HEAD';

/**
 * Returns the authenticated operator, or null. An invalid bearer token throws and does not fall back to the session
 * cookie.
 */
export async function findOperator(app: App, req: Request): Promise<Operator | null> {
  const [token, cookie] = [getBearerToken(req), getSessionCookie(req)];
  if (!token) return cookie ? authenticateSession(app, cookie) : null;
  const operator = await authenticateToken(app, token, getClientKey(req));
  if (!operator) throw new HttpProblem(401, INVALID_TOKEN_MESSAGE);
  return operator;
}

export async function requireOperator(app: App, req: Request): Promise<Operator> {
  const operator = await findOperator(app, req);
  if (!operator)
    throw new HttpProblem(
      401,
      'Authentication required. Sign in, or send a valid token as "Authorization: Bearer TOKEN".',
    );
  if (isWriteRequest(req) && !getBearerToken(req)) assertSameOrigin(app.config, req);
  if (isWriteRequest(req) && operator.readOnly)
    throw new HttpProblem(403, `This API key is read-only: method ${req.method} is not allowed.`);
  return operator;
}

async function requireMerchant(app: App, req: Request): Promise<Principal> {
  const merchant = await findMerchant(app, req);
  if (!merchant)
    throw new HttpProblem(
      401,
      "Merchant ID token or session cookie is missing or invalid. Open the app from your shop's admin in Shopify.",
    );
  if (isWriteRequest(req) && !getBearerToken(req)) assertSameOrigin(app.config, req);
  return merchant;
}

/**
 * Returns the principal, or null for public routes. Throws unless the caller matches `access` and may use the
 * request method.
 */
export async function authenticate(app: App, req: Request, access: keyof Access): Promise<Principal | null> {
  if (access === 'public') return null;
  return access === 'operator' ? requireOperator(app, req) : requireMerchant(app, req);
}
