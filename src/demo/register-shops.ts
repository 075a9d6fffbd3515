import { createDestination } from '../destinations/save.ts';
import { createApp } from '../install/apps/save.ts';
import { createInvitation } from '../install/invitations/create.ts';
import type { SimulatedShop } from '../simulator/shopify/shop.ts';
import { DAY, floorToSecond, addMilliseconds } from '../platform/time.ts';
import { addShop } from '../shops/add-shop.ts';
import type { ShopSettings } from '../shops/settings.ts';
import { getWebhookCrm, type DemoEnvironment } from './environment.ts';
import { addReportHistory, REPORT_HISTORY_MS, REPORT_SHOP_INDEX } from './report-history.ts';

/** Much shorter intervals than the defaults, so that the demo shows activity within seconds. */
const FAST_SYNC_SETTINGS = { schedule: '*/20 * * * * *', abandonAfterSeconds: 30, overlapSeconds: 30 };

const getShopSettings = (index: number): ShopSettings => ({
  api: index % 3 === 2 ? 'rest' : 'graphql',
  track: index % 4 === 1 ? 'changes' : 'new',
  milestones: index % 2 === 0,
});

/** The demo scenario revokes this shop's permanent access token. */
const ACCESS_TOKEN_SHOP_INDEX = 1;
const CLIENT_CREDENTIALS_SHOP_INDEXES = [5, 11, 17];

/** Stores the shop's custom app, creates an invitation, and opens the app's launch URL as the shop owner would. */
async function installOwnApp(
  { app, url }: DemoEnvironment,
  shop: SimulatedShop,
  settings: ShopSettings,
): Promise<void> {
  const { name, domain } = shop;
  const { key: clientId, secret: clientSecret } = shop.app;
  const { id: appId } = await createApp(app, { name, clientId, clientSecret, shops: [domain] });
  await createInvitation(app, { appId, domain, settings });
  const page = await fetch(shop.launchUrl(`${url}/app`));
  await page.body?.cancel();
  if (!page.ok)
    throw new Error(
      `App installation for ${domain} failed: GET /app returned HTTP ${page.status}, expected 2xx.`,
    );
}

async function addCrm(environment: DemoEnvironment, shop: SimulatedShop): Promise<void> {
  const receiver = environment.vendorCrms.get(shop)?.destination ?? {
    url: getWebhookCrm(environment, shop).url,
  };
  const settings = { ...receiver, name: `${shop.name} CRM`, shops: [shop.domain] };
  const { secret } = await createDestination(environment.app, settings);
  if (secret) getWebhookCrm(environment, shop).trust(secret);
}

/** Creates an invitation with a destination, which is assigned to the shop when it installs the app. */
async function invitePendingShop(environment: DemoEnvironment): Promise<void> {
  const { pendingShop } = environment.fleet;
  const crm = getWebhookCrm(environment, pendingShop);
  const { destinationSecret } = await createInvitation(environment.app, {
    domain: pendingShop.domain,
    destination: { name: `${pendingShop.name} CRM`, url: crm.url },
  });
  if (destinationSecret) crm.trust(destinationSecret);
}

/** Registers the demo shops, each with its own CRM destination. */
export async function registerShops(environment: DemoEnvironment): Promise<void> {
  const { app, fleet } = environment;
  for (const shop of fleet.shops) await addCrm(environment, shop);
  const now = floorToSecond(app.clock.now());
  function connectShop(shop: SimulatedShop, index: number): Promise<unknown> {
    const { domain, accessToken, clientId, clientSecret } = shop;
    const hasHistory = index === REPORT_SHOP_INDEX;
    if (hasHistory) addReportHistory(shop);
    const syncFrom = addMilliseconds(now, hasHistory ? -REPORT_HISTORY_MS : -DAY);
    const settings = { syncFrom, ...FAST_SYNC_SETTINGS, ...getShopSettings(index) };
    if (index === ACCESS_TOKEN_SHOP_INDEX) return addShop(app, { domain, accessToken, ...settings });
    if (CLIENT_CREDENTIALS_SHOP_INDEXES.includes(index))
      return addShop(app, { domain, clientId, clientSecret, ...settings });
    return installOwnApp(environment, shop, settings);
  }
  await Promise.all(fleet.shops.map(connectShop));
  await invitePendingShop(environment);
}
