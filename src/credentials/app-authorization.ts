import type { Shop, Transaction } from '../platform/database/prisma.ts';
import {
  type AppServices,
  listUnrestrictedApps,
  ENVIRONMENT_APP_ID,
  getEnvironmentApp,
  findApp,
  findAppByClientId,
  findListingApp,
  type ShopifyApp,
} from './apps.ts';
import { type Credentials, decryptCredentials } from './credentials.ts';

// A customer may know the secret of its own app and can then sign any payload. A signature is therefore valid only
// for the shops for which these functions return the app.

/** An access token does not identify its app. Until the operator sets one, the environment app is assumed. */
const hasTokenOfUnknownApp = (shop: Shop): boolean =>
  shop.credentialKind === 'access_token' && !shop.appId && !shop.encryptedWebhookSecret;

/**
 * Returns the apps whose signatures are valid for a stored `shop`. An app must be in use on the shop, not only list
 * it.
 */
export async function listAuthorizedApps(services: AppServices, shop: Shop): Promise<ShopifyApp[]> {
  const credentials = decryptCredentials(services.encryption, shop);
  const [listing, installedApp, credentialsApp] = await Promise.all([
    services.db.listedShop.findUnique({ where: { domain: shop.domain } }),
    findApp(services, shop.appId),
    credentials?.kind === 'client_credentials' ? findAppByClientId(services, credentials.clientId) : null,
  ]);
  const fallbackApp = !listing && hasTokenOfUnknownApp(shop) ? getEnvironmentApp(services) : null;
  return [installedApp, credentialsApp, fallbackApp]
    .filter((app) => app !== null)
    .filter((app) => app.servesAnyShop || app.id === listing?.appId);
}

/**
 * Returns the apps that `domain` may install, most likely first. `shop` is null if it is not stored. A shop
 * connected with other credentials can switch to a stored app only if that app lists it.
 */
export async function listInstallableApps(
  services: AppServices,
  domain: string,
  shop: Pick<Shop, 'appId'> | null,
): Promise<ShopifyApp[]> {
  const listing = await findListingApp(services, domain);
  if (!shop) return listing ? [listing] : listUnrestrictedApps(services);
  const currentApp = await findApp(services, shop.appId ?? (listing ? null : ENVIRONMENT_APP_ID));
  return [listing, currentApp?.servesAnyShop ? currentApp : null].filter((app) => app !== null);
}

/** Returns whether the credentials of `shop` belong to a registered app, so that uninstalling it revokes them. */
export async function isConnectedByApp(services: AppServices, shop: Shop): Promise<boolean> {
  const credentials = decryptCredentials(services.encryption, shop);
  if (credentials?.kind !== 'client_credentials') return credentials?.kind === 'oauth';
  return (await findAppByClientId(services, credentials.clientId)) !== null;
}

/** If the operator entered `credentials`, prevents the app that lists `domain` from replacing them uninvited. */
export async function protectManualCredentials(
  tx: Transaction,
  domain: string,
  credentials: Credentials,
): Promise<void> {
  if (credentials.kind !== 'oauth')
    await tx.listedShop.updateMany({ where: { domain }, data: { replacesCredentials: false } });
}

/** Returns whether `shop` has credentials that the operator entered and that only an invited install of `app` replaces. */
export async function hasProtectedCredentials(
  tx: Transaction,
  shop: Shop,
  app: ShopifyApp,
): Promise<boolean> {
  if (shop.credentialKind === 'oauth' || !shop.encryptedCredentials) return false;
  const where = { domain: shop.domain, appId: app.id, replacesCredentials: true };
  return (await tx.listedShop.count({ where })) === 0;
}
