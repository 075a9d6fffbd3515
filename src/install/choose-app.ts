import { listAuthorizedApps, listInstallableApps } from '../credentials/app-authorization.ts';
import {
  type AppServices,
  listUnrestrictedApps,
  findApp,
  hasAnyApp,
  type ShopifyApp,
} from '../credentials/apps.ts';
import { InstallRejectedError, hasRejectionReason } from './install-rejected-error.ts';

export async function assertAppConfigured(services: AppServices): Promise<void> {
  if (!(await hasAnyApp(services))) throw new InstallRejectedError('not_configured');
}

const findAppsForShop = async (services: AppServices, domain: string): Promise<ShopifyApp[]> =>
  listInstallableApps(services, domain, await services.db.shop.findUnique({ where: { domain } }));

export async function assertAppInstallable(
  services: AppServices,
  app: ShopifyApp,
  domain: string,
): Promise<void> {
  if (!(await findAppsForShop(services, domain)).some(({ id }) => id === app.id))
    throw new InstallRejectedError('not_served');
}

/** Returns the app with `id`, or if `id` is null the default app for `domain`. */
export async function chooseApp(
  services: AppServices,
  id: string | null,
  domain: string | null,
): Promise<ShopifyApp> {
  const [app] =
    id === null
      ? await (domain ? findAppsForShop(services, domain) : listUnrestrictedApps(services))
      : [await findApp(services, id)];
  if (!app) throw new InstallRejectedError(id === null && domain ? 'not_served' : 'unknown_app');
  return app;
}

/**
 * Rethrows `error`, unless it only rejected replacing the operator's credentials and `app` is authorized for the
 * shop. Its merchant may then open the app.
 */
export async function rethrowUnlessConnected(
  services: AppServices,
  app: ShopifyApp,
  domain: string,
  error: unknown,
): Promise<void> {
  const shop =
    hasRejectionReason(error, 'already_connected') &&
    (await services.db.shop.findUnique({ where: { domain } }));
  if (!shop || !(await listAuthorizedApps(services, shop)).some(({ id }) => id === app.id)) throw error;
}
