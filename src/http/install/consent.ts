import type { Request, Response } from 'express';
import type { App } from '../../app.ts';
import { attemptSchema, beginInstall, finishInstall } from '../../install/by-consent.ts';
import { chooseApp } from '../../install/choose-app.ts';
import { requireInvitation, hashInvitationToken } from '../../install/invitations/redeem.ts';
import { InstallRejectedError } from '../../install/install-rejected-error.ts';
import { CALLBACK_PATH } from '../../shopify/authorization-code.ts';
import { startMerchantSession } from './merchant-identity.ts';
import { buildInstallUrl, getRawQuery, parseShopParameter } from './page-query.ts';
import { getCookieOptions, readSignedCookie, setSignedCookie } from './signed-cookies.ts';

/** Returns a cookie name unique to `state`, so that concurrent installs in several tabs do not conflict. */
const getInstallCookieName = (state: string): string => `tidemark_install_${state}`;

/**
 * Returns true if the request is for the `publicUrl` host, as alert links are. The cookie must be set on the
 * `appUrl` host, which receives the OAuth callback.
 */
function needsAppUrlRedirect({ config }: App, req: Request): boolean {
  const getHost = (url: string): string => new URL(url).host;
  return req.host === getHost(config.publicUrl) && req.host !== getHost(config.appUrl);
}

export async function redirectToConsentPage(app: App, req: Request, res: Response): Promise<void> {
  const query = getRawQuery(req);
  // `moved` limits this to one redirect, because a proxy may rewrite the Host header.
  if (needsAppUrlRedirect(app, req) && !query.has('moved')) {
    res.redirect(`${app.config.appUrl}/auth?${query.toString()}&moved=1`);
    return;
  }

  const token = query.get('invitation');
  const invitation =
    token === null
      ? null
      : await requireInvitation(app, { tokenHash: hashInvitationToken(app.encryption, token) });
  const domain = query.has('shop') ? parseShopParameter(query) : (invitation?.domain ?? null);
  if (query.has('shop') && !domain) throw new InstallRejectedError('bad_shop');
  const shopifyApp = await chooseApp(app, query.get('app') ?? invitation?.appId ?? null, domain);
  const { consentUrl, attempt } = await beginInstall(app, shopifyApp, domain, invitation?.id);
  if (token !== null) attempt.invitationToken = token;
  setSignedCookie(app, res, getInstallCookieName(attempt.state), attempt);
  res.redirect(consentUrl);
}

export async function handleConsentCallback(app: App, req: Request, res: Response): Promise<void> {
  const query = getRawQuery(req);
  const cookie = getInstallCookieName(query.get('state') ?? '');
  const { shop, adminUrl } = await finishInstall(
    app,
    query,
    readSignedCookie(app, req, cookie, attemptSchema),
  );
  res.clearCookie(cookie, getCookieOptions(app));
  if (shop) startMerchantSession(app, res, shop);
  res.redirect(adminUrl);
}

/**
 * Returns the URL that starts the failed install of `req` again, or null if it is unknown. Shopify's callback names
 * neither the app nor the invitation, so those come from the attempt's cookie.
 */
export function findRestartUrl(app: App, req: Request): string | null {
  const query = getRawQuery(req);
  if (!req.path.toLowerCase().startsWith(CALLBACK_PATH)) return buildInstallUrl(app.config, query);
  const attempt = readSignedCookie(app, req, getInstallCookieName(query.get('state') ?? ''), attemptSchema);
  if (!attempt) return null;
  const { domain, appId, invitationId, invitationToken = '' } = attempt;
  if (invitationId && !invitationToken) return null;
  const originalQuery = new URLSearchParams({ shop: domain ?? '', app: appId, invitation: invitationToken });
  return buildInstallUrl(app.config, originalQuery);
}
