import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Request, Response } from 'express';
import type { App } from '../../app.ts';
import { reportSignatureFailure } from '../../install/apps/install-failures.ts';
import { ensureInstalled } from '../../install/by-token-exchange.ts';
import { chooseApp } from '../../install/choose-app.ts';
import { findClaimedApp, verifyIdToken } from '../../install/id-tokens.ts';
import { InstallRejectedError } from '../../install/install-rejected-error.ts';
import { resolvePackagePath } from '../../platform/package-path.ts';
import { rewriteAssetUrls } from '../sub-path.ts';
import { findMerchant } from './merchant-identity.ts';
import { buildInstallUrl, isEmbedded, getRawQuery, parseShopParameter } from './page-query.ts';
import { renderPlainPage, RENEWAL_PAGE, sendPage, injectAppBridge } from './pages.ts';

const PAGE_PATH = resolvePackagePath('dist/web/app.html');

const readPage = async ({ config }: App): Promise<string> =>
  existsSync(PAGE_PATH)
    ? rewriteAssetUrls(config.appUrl, await readFile(PAGE_PATH, 'utf8'))
    : renderPlainPage(
        'The merchant page has not been built',
        'Polling is not affected. The operator can build it with "npm run build".',
      );

/**
 * Serves the embedded page, and installs the app if `id_token` is present. The HTML contains no shop data; the page
 * requests a token from App Bridge.
 */
async function serveEmbeddedPage(app: App, query: URLSearchParams, res: Response): Promise<void> {
  const text = query.get('id_token');
  const shopDomain = parseShopParameter(query);
  if (text === null) {
    if (!shopDomain) throw new InstallRejectedError('bad_shop');
    const { key } = await chooseApp(app, query.get('app'), shopDomain);
    sendPage(res, 200, injectAppBridge(await readPage(app), key), shopDomain);
    return;
  }
  const token = await verifyIdToken(app, text);
  if (!token) {
    const claimedApp = await findClaimedApp(app, text);
    if (claimedApp) await reportSignatureFailure(app, claimedApp);
    throw new InstallRejectedError('bad_signature');
  }
  if (query.has('shop') && shopDomain !== token.domain) throw new InstallRejectedError('other_shop');
  if (token.signingSecret) await ensureInstalled(app, token, token.signingSecret);
  // `renewed` limits this to one renewal; otherwise server clock skew would cause an infinite redirect loop.
  const html = token.signingSecret || query.has('renewed') ? await readPage(app) : RENEWAL_PAGE;
  sendPage(res, 200, injectAppBridge(html, token.app.key), token.domain);
}

export async function serveMerchantPage(app: App, req: Request, res: Response): Promise<void> {
  const query = getRawQuery(req);
  if (isEmbedded(query)) return serveEmbeddedPage(app, query, res);
  const shopDomain = parseShopParameter(query);
  if (query.has('shop') && !shopDomain) throw new InstallRejectedError('bad_shop');
  if (shopDomain && shopDomain !== (await findMerchant(app, req))?.domain)
    res.redirect(buildInstallUrl(app.config, query));
  else sendPage(res, 200, await readPage(app));
}
