import { parse } from 'smol-toml';
import { expect, it } from 'vitest';
import { refreshIdleShops } from '../../src/shops/tokens/refresh-idle-shops.ts';
import { buildSignedUrl } from '../../src/simulator/shopify/oauth/signatures.ts';
import {
  addCustomAppShop,
  dumpDatabase,
  installApp,
  addInstalledShop,
  createMerchantBrowser,
  addSimulatedShop,
  sendUninstallWebhook,
} from '../support/install.ts';
import { createTestContext } from '../support/test-context.ts';

const NO_APP = { SHOPIFY_API_KEY: '', SHOPIFY_API_SECRET: '' };
const RECORD = { id: 1 };

const getMerchantStatus = async (context, headers) =>
  (await context.call('GET', '/merchant/shop', undefined, headers)).status;
const buildBearerHeaders = (token) => ({ authorization: `Bearer ${token}` });
const getWebhookStatus = async (context, shop, secret) =>
  (await shop.sendWebhook(context.url, 'orders/create', RECORD, { secret })).status;
const listSentSecrets = (shop) =>
  shop.requests
    .filter(({ path }) => path.endsWith('/access_token'))
    .map(({ body }) => JSON.parse(body).client_secret);

async function createTwoAppContext() {
  const context = await createTestContext({ role: 'web', env: NO_APP });
  const acme = await addCustomAppShop(context, 'acme', {
    name: 'A "b" \\ ☕',
    optionalScopes: ['read_products'],
  });
  const bolt = await addCustomAppShop(context, 'bolt');
  return { context, acme, bolt };
}

it('rejects invalid or conflicting app and invitation settings', async () => {
  const { context, acme, bolt } = await createTwoAppContext();
  const { call } = context;
  const unusedApp = { name: 'Spare', clientId: 'spare', clientSecret: 'spare-secret' };
  for (const [method, path, body, status, expectedPrefix] of [
    ['POST', '/apps', { ...unusedApp, clientId: acme.app.key }, 409, 'clientId: '],
    ['POST', '/apps', { ...unusedApp, shops: ['Acme'] }, 409, 'shops: '],
    ['POST', '/apps', { ...unusedApp, shops: ['example.com'] }, 422, 'shops.0: '],
    ['POST', '/apps', { ...unusedApp, optionalScopes: ['write_orders'] }, 422, 'optionalScopes.0: '],
    ['POST', '/invitations', { domain: 'acme', appId: bolt.appId }, 422, 'domain: '],
    ['POST', '/invitations', { domain: 'third' }, 422, 'domain: '],
    ['POST', '/invitations', {}, 422, 'appId: '],
    ['PATCH', '/apps/environment', {}, 404, 'App environment not found'],
  ]) {
    const response = await call(method, path, body);
    expect([response.status, response.body.detail.slice(0, expectedPrefix.length)]).toEqual([
      status,
      expectedPrefix,
    ]);
  }
});

it("generates shopify.app.toml from a stored app's settings", async () => {
  const { context, acme } = await createTwoAppContext();
  const { api } = context;
  expect(parse((await api('GET', `/apps/${acme.appId}/setup`)).toml)).toMatchObject({
    client_id: 'acme-key',
    name: 'A "b" \\ ☕',
    access_scopes: { scopes: 'read_orders,read_customers,read_products' },
  });
});

it('scopes each stored app to its listed shops from install to deletion', async () => {
  const { context, acme, bolt } = await createTwoAppContext();
  const { api, call } = context;
  const { open } = createMerchantBrowser(context);
  const { searchParams } = new URL((await open('/auth?shop=acme')).location);
  expect(searchParams.get('scope')).toBe('read_orders,read_customers,read_products');
  const browser = await installApp(context, acme, `/auth?shop=acme&app=${acme.appId}`);
  expect((await context.getShop(acme)).appId).toBe(acme.appId);
  expect((await api('GET', '/apps')).data).toMatchObject([
    { installs: 1, awaitedShops: [] },
    { installs: 0, awaitedShops: [bolt.domain] },
  ]);
  const invitation = await api('POST', '/invitations', { domain: 'bolt', appId: bolt.appId });
  expect((await open(bolt.launchUrl(`${context.url}/app`))).text).toContain('content="bolt-key"');
  expect((await api('GET', `/invitations/${invitation.id}`)).status).toBe('used');
  expect(await getMerchantStatus(context, buildBearerHeaders(bolt.idToken()))).toBe(200);
  const exposedText =
    JSON.stringify(await api('GET', '/apps')) + (await dumpDatabase(context.db)) + context.getLogOutput();
  expect(exposedText).not.toMatch(new RegExp(`acme-secret|${Buffer.from('acme-secret').toString('hex')}`));

  // Removing a shop from `shops` revokes the app's authorization for it.
  expect(await getMerchantStatus(context, { cookie: browser.cookie() })).toBe(200);
  await api('PATCH', `/apps/${acme.appId}`, { shops: [] });
  expect(await getMerchantStatus(context, { cookie: browser.cookie() })).toBe(401);
  expect(await getWebhookStatus(context, acme, acme.app.secret)).toBe(401);

  expect((await call('DELETE', `/apps/${bolt.appId}`)).status).toBe(409);
  expect((await call('PATCH', `/apps/${bolt.appId}`, { clientId: 'other' })).status).toBe(409);
  await sendUninstallWebhook(context, bolt);
  expect((await context.getShop(bolt)).status).toBe('uninstalled');
  await api('DELETE', `/apps/${bolt.appId}`);
  expect((await open(`/auth?shop=bolt&app=${bolt.appId}`)).status).toBe(404);
});

it("rejects an app's secret for shops that are not assigned to that app", async () => {
  const context = await createTestContext({ role: 'web' });
  const { api, db } = context;
  const [client, neighbour] = [
    await addCustomAppShop(context, 'client'),
    await addCustomAppShop(context, 'neighbour'),
  ];
  const open = await addCustomAppShop(context, 'open', { shops: null });
  await installApp(context, client);
  await installApp(context, neighbour);
  await installApp(context, open, `/auth?shop=open&app=${open.appId}`);
  const [installed, byToken] = [
    await addInstalledShop(context, 'installed'),
    await context.addShop('by-token'),
  ];
  const clientCredentialsShop = addSimulatedShop(context, 'own');
  await api('POST', '/shops', {
    domain: clientCredentialsShop.domain,
    clientId: clientCredentialsShop.clientId,
    clientSecret: clientCredentialsShop.clientSecret,
  });
  const [removed, listed] = [await context.addShop('removed'), await context.addShop('listed')];
  await api('DELETE', `/shops/${removed.domain}`);
  await api('PATCH', `/apps/${client.appId}`, { shops: [client.domain, listed.domain] });
  const environment = { app: context.shopify.app, appId: 'environment' };
  const readStoredState = () =>
    Promise.all([db.shop.findMany(), db.auditEntry.count(), db.privacyRequest.count()]);
  const before = await readStoredState();

  for (const [{ app, appId }, otherShops] of [
    [client, [neighbour, installed, byToken, clientCredentialsShop, listed, removed]],
    [open, [neighbour, installed, byToken, clientCredentialsShop, listed]],
    [environment, [neighbour, open]],
  ]) {
    for (const otherShop of otherShops) {
      const label = `${app.key} at ${otherShop.domain}`;
      const body = { myshopify_domain: otherShop.domain, shop_domain: otherShop.domain, current: [] };
      for (const topic of ['app/uninstalled', 'shop/redact', 'customers/redact'])
        expect((await otherShop.sendWebhook(context.url, topic, body, app)).status, label).toBe(401);

      const browser = createMerchantBrowser(context);
      const token = otherShop.idToken({ aud: app.key }, app.secret);
      expect(await getMerchantStatus(context, buildBearerHeaders(token)), label).toBe(401);
      expect(
        await getMerchantStatus(context, buildBearerHeaders(otherShop.idToken({}, app.secret))),
        label,
      ).toBe(401);
      // A listed shop passes Tidemark's check, so Shopify rejects the grant instead (HTTP 400).
      const expectedStatus = app === client.app && otherShop === listed ? 400 : 403;
      expect((await browser.open(`/app?id_token=${token}`)).status, label).toBe(expectedStatus);
      const state = new URL((await browser.open(`/auth?app=${appId}`)).location).searchParams.get('state');
      const callback = buildSignedUrl({ ...otherShop, app }, `${context.url}/auth/callback`, {
        state,
        code: 'made-up',
      });
      expect((await browser.open(callback)).status, label).toBe(expectedStatus);
    }
  }
  await removed.sendWebhook(context.url, 'shop/redact', { shop_domain: removed.domain }, open.app);
  expect(await readStoredState()).toEqual(before);

  // Listing plus merchant consent assigns the shop to the app; new credentials unassign it.
  listed.app = client.app;
  await installApp(context, listed);
  expect(await getWebhookStatus(context, listed, client.app.secret)).toBe(200);
  await context.updateShop(listed, { accessToken: listed.accessToken });
  expect(await getWebhookStatus(context, listed, client.app.secret)).toBe(401);
});

it('accepts SHOPIFY_PREVIOUS_API_SECRET during a rotation of the environment app', async () => {
  const env = { SHOPIFY_API_SECRET: 'newer', SHOPIFY_PREVIOUS_API_SECRET: 'test-secret' };
  const context = await createTestContext({ role: 'web', env });
  context.shopify.app.newSecret = 'newer';
  const installed = await addInstalledShop(context, 'installed');
  for (const secret of ['newer', 'test-secret'])
    expect(await getWebhookStatus(context, installed, secret)).toBe(200);
  expect(listSentSecrets(installed)).toEqual(['newer']);
});

it('accepts both secrets of a stored app until its rotation is completed', async () => {
  const context = await createTestContext({ role: 'web' });
  const { api, call } = context;
  const shop = await addCustomAppShop(context, 'acme');
  await installApp(context, shop);
  const rotateSecret = (clientSecret) => call('POST', `/apps/${shop.appId}/rotate-secret`, { clientSecret });
  shop.app.newSecret = 'second';
  expect((await rotateSecret('second')).body.hasPreviousSecret).toBe(true);
  expect((await rotateSecret('third')).status).toBe(409);
  await refreshIdleShops(context.app, new AbortController().signal);
  shop.tokens.revoke();
  expect((await createMerchantBrowser(context).open(shop.launchUrl(`${context.url}/app`))).status).toBe(200);
  expect(listSentSecrets(shop)).toEqual(['acme-secret', 'second', 'second', 'second']);
  const getWebhookStatuses = () =>
    Promise.all(['acme-secret', 'second'].map((secret) => getWebhookStatus(context, shop, secret)));
  expect(await getWebhookStatuses()).toEqual([200, 200]);
  await api('PATCH', `/apps/${shop.appId}`, { previousClientSecret: null });
  expect(await getWebhookStatuses()).toEqual([401, 200]);
});

it('explains shop_not_permitted for client credentials of another organisation', async () => {
  const context = await createTestContext({ role: 'web' });
  const { domain, app } = addSimulatedShop(context, 'own');
  const { body } = await context.call('POST', '/shops', {
    domain,
    clientId: app.key,
    clientSecret: app.secret,
  });
  expect(body.detail).toMatch(/another organisation.*shop_not_permitted.*tidemark apps add/);
});

it("verifies webhooks with a shop's own webhookSecret or clientSecret", async () => {
  const context = await createTestContext({ role: 'web' });
  const byToken = await context.addShop('by-token', { webhookSecret: 'of-the-token' });
  const clientCredentialsShop = addSimulatedShop(context, 'own');
  const { domain, clientId, clientSecret, app } = clientCredentialsShop;
  await context.api('POST', '/shops', { domain, clientId, clientSecret });

  const getWebhookStatuses = (shop) =>
    Promise.all(
      ['of-the-token', clientSecret, app.secret].map((secret) => getWebhookStatus(context, shop, secret)),
    );
  expect([await getWebhookStatuses(byToken), await getWebhookStatuses(clientCredentialsShop)]).toEqual([
    [200, 401, 401],
    [401, 200, 401],
  ]);
  expect(await dumpDatabase(context.db)).not.toContain(Buffer.from('of-the-token').toString('hex'));
  await context.api('POST', '/invitations', { domain: byToken.domain });
  await installApp(context, byToken);
  expect(await getWebhookStatuses(byToken)).toEqual([401, 401, 200]);
  expect((await context.call('PATCH', '/shops/by-token', { webhookSecret: 'x' })).status).toBe(422);
});
