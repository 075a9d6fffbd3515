import { z } from 'zod';
import {
  type AppServices,
  ENVIRONMENT_APP_ID,
  getEnvironmentApp,
  findApp,
  decryptApp,
  type ShopifyApp,
} from '../../credentials/apps.ts';
import type { Prisma } from '../../platform/database/prisma.ts';
import { NotFoundError } from '../../platform/errors.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../../platform/paging.ts';
import { timeOutput } from '../../platform/time.ts';
import { listInstallFailures } from './install-failures.ts';

export const appView = z
  .object({
    id: z.string(),
    name: z.string(),
    clientId: z.string(),
    fromEnvironment: z
      .boolean()
      .describe('True for the app configured by SHOPIFY_API_KEY, which is read-only'),
    hasPreviousSecret: z.boolean().describe('True during a secret rotation'),
    shops: z.array(z.string()).nullable().describe('Null allows any shop not assigned to another app'),
    optionalScopes: z.array(z.string()),
    installs: z.int().describe('Number of shops that have the app installed'),
    awaitedShops: z.array(z.string()).describe('The domains in `shops` that have not installed the app'),
    installFailure: z
      .object({ message: z.string(), at: timeOutput })
      .nullable()
      .describe(
        'The latest install that failed on the client secret. Null after an install or a change of the secret',
      ),
  })
  .meta({ id: 'App' });

export type AppView = z.infer<typeof appView>;

export const appFilter = z.strictObject(createPageQueryShape(serialKey));

export const INSTALLED_FILTER = { installedAt: { not: null } } satisfies Prisma.ShopWhereInput;

export const createAppNotFoundError = (id: string): NotFoundError =>
  new NotFoundError(`App ${id} not found.`);

export async function requireApp(services: AppServices, id: string): Promise<ShopifyApp> {
  const app = await findApp(services, id);
  if (!app) throw createAppNotFoundError(id);
  return app;
}

/** Loads the install counts and listed shops of `apps`, and returns a function that builds each app's view. */
async function createAppViewBuilder(
  services: AppServices,
  apps: ShopifyApp[],
): Promise<(app: ShopifyApp) => AppView> {
  const { db } = services;
  const ids = apps.map(({ id }) => id);
  const [failures, counts, listedShops] = await Promise.all([
    listInstallFailures(services, apps),
    db.shop.groupBy({ by: ['appId'], where: { appId: { in: ids }, ...INSTALLED_FILTER }, _count: true }),
    db.$queryRaw<{ appId: string; domain: string; isInstalled: boolean }[]>`
      SELECT listed.app_id AS "appId", listed.domain, shops.id IS NOT NULL AS "isInstalled"
      FROM listed_shops listed
      LEFT JOIN shops ON shops.domain = listed.domain AND shops.app_id = listed.app_id AND installed_at IS NOT NULL
      WHERE listed.app_id = ANY(${ids}) ORDER BY listed.domain`,
  ]);
  return ({ id, name, key, previousSecret, servesAnyShop, optionalScopes }) => {
    const appShops = listedShops.filter(({ appId }) => appId === id);
    return {
      id,
      name,
      clientId: key,
      fromEnvironment: id === ENVIRONMENT_APP_ID,
      hasPreviousSecret: previousSecret !== undefined,
      shops: servesAnyShop ? null : appShops.map(({ domain }) => domain),
      optionalScopes,
      installs: counts.find(({ appId }) => appId === id)?._count ?? 0,
      awaitedShops: appShops.flatMap(({ domain, isInstalled }) => (isInstalled ? [] : domain)),
      installFailure: failures.get(id) ?? null,
    };
  };
}

export async function getApp(services: AppServices, id: string): Promise<AppView> {
  const app = await requireApp(services, id);
  return (await createAppViewBuilder(services, [app]))(app);
}

/** Returns a page of apps: the environment app first, then the stored apps, oldest first. */
export async function listApps(
  services: AppServices,
  { limit, cursor }: z.output<typeof appFilter>,
): Promise<Page<AppView>> {
  const first = cursor === undefined ? getEnvironmentApp(services) : null;
  const stored = await services.db.storedApp.findMany({
    where: { seq: { gt: cursor } },
    orderBy: { seq: 'asc' },
    take: limit + 1,
  });
  const page = toPage(
    [
      ...(first ? [{ seq: 0n, app: first }] : []),
      ...stored.map((row) => ({ seq: row.seq, app: decryptApp(services, row) })),
    ],
    limit,
    ({ seq }) => seq,
    ({ app }) => app,
  );
  return { ...page, data: page.data.map(await createAppViewBuilder(services, page.data)) };
}
