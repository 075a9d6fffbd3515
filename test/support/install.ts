import { expect } from 'vitest';
import { waitUntil } from './wait.ts';

/** Creates a minimal browser for install flows. It stores cookies and does not follow redirects. */
export function createMerchantBrowser(context) {
  const cookies = new Map();
  const getCookieHeader = () => [...cookies].map((pair) => pair.join('=')).join('; ');

  /**
   * Requests `link` from the app under test. The host is ignored, because the app's configuration lacks its
   * ephemeral port.
   */
  async function openLink(link) {
    const { pathname, search } = new URL(link, context.url);
    const response = await fetch(context.url + pathname + search, {
      redirect: 'manual',
      headers: { cookie: getCookieHeader() },
    });
    for (const line of response.headers.getSetCookie()) cookies.set(...line.split(';')[0].split('='));
    const { status, headers } = response;
    return { status, headers, location: headers.get('location'), text: await response.text() };
  }

  /** Opens `link`, submits `decision` on the consent page, and returns the callback URL. */
  async function submitConsent(link, decision = 'install') {
    const { status, location, text } = await openLink(link);
    expect(status, text).toBe(302);
    const response = await fetch(location, {
      method: 'POST',
      body: `decision=${decision}`,
      redirect: 'manual',
    });
    return response.headers.get('location');
  }

  return { cookies, cookie: getCookieHeader, open: openLink, consent: submitConsent };
}

export const addSimulatedShop = (context, name, { behavior = {}, ...options } = {}) =>
  context.shopify.addShop(name, {
    requestLogSize: 1000,
    ...options,
    behavior: { rateLimits: 'unlimited', ...behavior },
  });

/** Installs the app through the OAuth consent flow and returns the merchant's browser. */
export async function installApp(context, shop, link = `/auth?shop=${shop.domain}`) {
  const browser = createMerchantBrowser(context);
  const { location, text } = await browser.open(await browser.consent(link));
  expect(location, text).toBe(`${context.shopify.origin}/${shop.domain}/admin/apps/${shop.app.key}`);
  return browser;
}

/** Adds a simulated shop with a custom app, which is stored for that shop only and not yet installed. */
export async function addCustomAppShop(context, name, settings = {}) {
  const app = { key: `${name}-key`, secret: `${name}-secret` };
  const shop = addSimulatedShop(context, name, { app });
  const appSettings = {
    name,
    clientId: app.key,
    clientSecret: app.secret,
    shops: [shop.domain],
    ...settings,
  };
  return Object.assign(shop, { appId: (await context.api('POST', '/apps', appSettings)).id });
}

/** Adds a shop through the OAuth consent flow, pauses it, and waits until no run is unfinished. */
export async function addInstalledShop(context, name, options = {}) {
  const shop = addSimulatedShop(context, name, options);
  await installApp(context, shop);
  await context.updateShop(shop, { paused: true, syncFrom: context.getTimeAgo(86_400) });
  await waitUntil(async () => (await context.db.run.count({ where: { finishedAt: null } })) === 0);
  return shop;
}

export const sendUninstallWebhook = (context, shop, overrides = {}) =>
  shop.sendWebhook(context.url, 'app/uninstalled', { id: shop.id, myshopify_domain: shop.domain }, overrides);

/** Returns all rows of all tables outside the system schemas as one string. */
export async function dumpDatabase(db) {
  const tables = await db.$queryRaw`
    SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`;
  const rows = await db.$queryRawUnsafe(
    tables.map(({ name }) => `SELECT t::text FROM ${name} t`).join(' UNION ALL '),
  );
  return JSON.stringify(rows);
}
