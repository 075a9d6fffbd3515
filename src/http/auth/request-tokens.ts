import type { CookieOptions, Request, Response } from 'express';
import type { App } from '../../app.ts';
import { isHttps } from '../security-headers.ts';
import { getSubPath } from '../sub-path.ts';

/** Returns the bearer token, or undefined for other schemes such as a proxy's Basic authentication. */
export const getBearerToken = (req: Request): string | undefined =>
  /^Bearer +(\S+) *$/i.exec(req.get('authorization') ?? '')?.[1];

const SESSION_COOKIE_NAME = 'tidemark_session';
const SESSION_COOKIE_PATTERN = new RegExp(`(?:^|;) *${SESSION_COOKIE_NAME}=([\\w-]+)`);

const getCookieOptions = (app: App, req: Request): CookieOptions => ({
  httpOnly: true,
  path: getSubPath(app.config.publicUrl) || '/',
  sameSite: 'strict',
  secure: isHttps(app.config, req),
});

export const getSessionCookie = (req: Request): string | undefined =>
  SESSION_COOKIE_PATTERN.exec(req.get('cookie') ?? '')?.[1];

export function setSessionCookie(app: App, res: Response, session: { token: string; expiresAt: Date }): void {
  const maxAge = session.expiresAt.getTime() - app.clock.now().getTime();
  res.cookie(SESSION_COOKIE_NAME, session.token, { ...getCookieOptions(app, res.req), maxAge });
}

export function clearSessionCookie(app: App, res: Response): void {
  res.clearCookie(SESSION_COOKIE_NAME, getCookieOptions(app, res.req));
}
