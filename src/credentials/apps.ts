import type { Prisma, StoredApp, Transaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import type { AppIdentity } from '../shopify/library.ts';

export const ENVIRONMENT_APP_ID = 'environment';

export type AppServices = Pick<Platform, 'encryption' | 'config'> & { db: Transaction };

/** A stored app or the app configured by SHOPIFY_API_KEY, with decrypted secrets. */
export interface ShopifyApp extends AppIdentity {
  id: string;
  name: string;
  /** True if the app is not restricted to a list of shops. */
  servesAnyShop: boolean;
  optionalScopes: string[];
}

export function getEnvironmentApp({ config }: Pick<Platform, 'config'>): ShopifyApp | null {
  if (!config.shopifyApp) return null;
  return { ...config.shopifyApp, id: ENVIRONMENT_APP_ID, name: 'Tidemark', servesAnyShop: true };
}

export const decryptApp = ({ encryption }: Pick<Platform, 'encryption'>, row: StoredApp): ShopifyApp => ({
  id: row.id,
  name: row.name,
  key: row.clientId,
  secret: encryption.decrypt(row.encryptedSecret),
  previousSecret: row.encryptedPreviousSecret ? encryption.decrypt(row.encryptedPreviousSecret) : undefined,
  servesAnyShop: row.servesAnyShop,
  optionalScopes: row.optionalScopes,
});

async function listStoredApps(
  services: AppServices,
  where: Prisma.StoredAppWhereInput,
): Promise<ShopifyApp[]> {
  const rows = await services.db.storedApp.findMany({ where, orderBy: { seq: 'asc' } });
  return rows.map((row) => decryptApp(services, row));
}

export async function findApp(services: AppServices, id: string | null): Promise<ShopifyApp | null> {
  if (id === ENVIRONMENT_APP_ID) return getEnvironmentApp(services);
  // `id` may be unvalidated input from a URL.
  if (id === null || !/^\w{1,100}$/.test(id)) return null;
  return (await listStoredApps(services, { id }))[0] ?? null;
}

export async function findAppByClientId(services: AppServices, clientId: string): Promise<ShopifyApp | null> {
  if (clientId === services.config.shopifyApp?.key) return getEnvironmentApp(services);
  return (await listStoredApps(services, { clientId }))[0] ?? null;
}

/** Returns the app whose `shops` list contains `domain`, or null. */
export const findListingApp = async (services: AppServices, domain: string): Promise<ShopifyApp | null> =>
  (await listStoredApps(services, { listedShops: { some: { domain } } }))[0] ?? null;

export const hasAnyApp = async ({ db, config }: Pick<AppServices, 'db' | 'config'>): Promise<boolean> =>
  config.shopifyApp !== undefined || (await db.storedApp.count({ take: 1 })) > 0;

/** Returns the apps with `servesAnyShop`, the environment app first. */
export async function listUnrestrictedApps(services: AppServices): Promise<ShopifyApp[]> {
  const apps = [getEnvironmentApp(services), ...(await listStoredApps(services, { servesAnyShop: true }))];
  return apps.filter((app) => app !== null);
}
