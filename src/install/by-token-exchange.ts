import type { Shop } from '../platform/database/prisma.ts';
import { SECOND } from '../platform/time.ts';
import { createReader } from '../shopify/create-reader.ts';
import { exchangeIdToken } from '../shopify/grants.ts';
import { createConnection, type ShopServices } from '../shops/connect.ts';
import type { ShopifyApp } from '../credentials/apps.ts';
import { getShopScopes } from '../shops/granted-scopes.ts';
import { withTokenLease } from '../shops/tokens/token-lease.ts';
import { withFailureReport } from './apps/install-failures.ts';
import { assertAppInstallable, rethrowUnlessConnected } from './choose-app.ts';
import type { IdToken } from './id-tokens.ts';
import { installShop, isMissingRequiredScope } from './install-shop.ts';
import { authorizeInstall } from './invitations/redeem.ts';

/** Short, because the check blocks the merchant's page load. */
const TOKEN_CHECK_TIMEOUT_MS = 2 * SECOND;

function needsGrant(shop: Shop | null, app: ShopifyApp): boolean {
  if (!shop?.installedAt || shop.appId !== app.id || shop.unauthorizedAt) return true;
  return shop.credentialKind === 'oauth' && isMissingRequiredScope(getShopScopes(shop));
}

/**
 * Tests the stored token; HTTP 401 marks the shop as unauthorized. If a reinstall precedes the uninstall webhook,
 * only the revoked token reveals it.
 */
async function probeAccessToken(services: ShopServices, shop: Shop): Promise<void> {
  const connection = createConnection(services, shop, {
    signal: AbortSignal.timeout(TOKEN_CHECK_TIMEOUT_MS),
  });
  await createReader(shop.api, connection)
    .fetchProfile()
    .catch(() => undefined);
}

/**
 * Installs the app by token exchange for the shop in a verified ID token. Does nothing if the shop has a valid
 * grant.
 */
export async function ensureInstalled(
  services: ShopServices,
  { text, app, domain }: IdToken,
  signingSecret: string,
): Promise<void> {
  const { db, config } = services;
  await assertAppInstallable(services, app, domain);
  const readShop = (): Promise<Shop | null> => db.shop.findUnique({ where: { domain } });
  const existingShop = await readShop();
  if (existingShop?.credentialKind === 'oauth' && !needsGrant(existingShop, app))
    await probeAccessToken(services, existingShop);
  if (!needsGrant(await readShop(), app)) return;
  await withTokenLease(services, domain, async () => {
    if (!needsGrant(await readShop(), app)) return;
    const invitation = await authorizeInstall(services, app, domain);
    const grant = await withFailureReport(
      services,
      app,
      exchangeIdToken({ config, pause: services.pause, app, domain, signingSecret }, text),
    );
    await installShop(services, app, domain, grant, invitation);
  }).catch((error: unknown) => rethrowUnlessConnected(services, app, domain, error));
}
