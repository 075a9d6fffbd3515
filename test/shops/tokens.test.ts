import { expect, it, onTestFinished } from 'vitest';
import { startSampleSlack } from '../../src/simulator/sample-slack.ts';
import { DAY, HOUR, MINUTE } from '../../src/platform/time.ts';
import { refreshIdleShops } from '../../src/shops/tokens/refresh-idle-shops.ts';
import { createTokenSource } from '../../src/shops/tokens/token-source.ts';
import { dumpDatabase, installApp, addInstalledShop, addSimulatedShop } from '../support/install.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const listTokenRequests = (shop) => shop.requests.filter(({ path }) => path.endsWith('/access_token'));
const listUnauthorizedRequests = (shop) => shop.requests.filter(({ status }) => status === 401);
const loadTokenSource = async ({ app, db }, { domain }) =>
  createTokenSource(app, await db.shop.findUnique({ where: { domain } }));

it('keeps an OAuth shop authorized through token expiry and failed refresh requests until a 401 persists', async () => {
  const context = await createTestContext({ env: { TIDEMARK_SHOPIFY_RETRY_FOR: '20s' } });
  const shop = await addInstalledShop(context, 'acme', { behavior: { omitExpiresIn: true } });
  context.clock.advance(56 * MINUTE);
  const clearFault = shop.fail(503, { api: 'oauth', times: Infinity });
  await context.executeRun(shop);
  expect(listTokenRequests(shop).map(({ status }) => status)).toEqual([200, 503]);
  clearFault();
  await context.executeRun(shop);
  expect([shop.counters.refreshes, listUnauthorizedRequests(shop).length]).toEqual([1, 0]);

  await context.updateShop(shop, { api: 'rest' });
  shop.tokens.expire();
  await Promise.all([context.executeRun(shop), context.executeRun(shop, { kind: 'sweep' })]);
  expect(shop.counters.refreshes).toBe(2);

  shop.tokens.expire();
  shop.fail('lost-response', { api: 'oauth' });
  shop.fail(502, { api: 'oauth' });
  await context.executeRun(shop);
  expect(shop.counters.refreshes).toBe(4);
  expect(await context.db.incident.count()).toBe(0);
  expect((await dumpDatabase(context.db)) + context.getLogOutput()).not.toMatch(
    /shp(at|rt)_|736870(61|72)745f/,
  );

  shop.fail(401, { api: 'rest', times: Infinity });
  await context.executeRun(shop, undefined, 'failed');
  expect([shop.counters.refreshes, (await context.getShop(shop)).status]).toEqual([5, 'reconnect']);
});

it('shares one refresh between processes, even if the first database writes fail', async () => {
  const context = await createTestContext({ role: 'web' });
  const { db, clock } = context;
  const second = await startTidemark({ env: context.env, clock, role: 'web' });
  const shop = await addInstalledShop(context, 'acme');
  await db.$executeRaw`CREATE SEQUENCE writes`;
  await db.$executeRaw`
    CREATE FUNCTION blip() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN IF nextval(''writes'') <= 2 THEN PERFORM pg_terminate_backend(pg_backend_pid()); END IF; RETURN NEW; END'`;
  await db.$executeRaw`CREATE TRIGGER blip BEFORE UPDATE ON shops FOR EACH ROW EXECUTE FUNCTION blip()`;

  clock.advance(2 * HOUR);
  const sources = await Promise.all(
    [context, second, context, second].map((process) => loadTokenSource(process, shop)),
  );
  const tokens = new Set(await Promise.all(sources.map((source) => source.getToken())));
  expect([...tokens].map((token) => shop.tokens.accepts(token))).toEqual([true]);
  expect(shop.counters.refreshes).toBe(1);
  expect(await db.$queryRaw`SELECT last_value FROM writes`).toEqual([{ last_value: 3n }]);
});

it('prefers credentials that were updated during a refresh to the refresh response', async () => {
  const context = await createTestContext({ role: 'web' });
  const { clock } = context;
  const shop = await addInstalledShop(context, 'acme');
  clock.advance(2 * HOUR);
  shop.fail(() => context.updateShop(shop, { accessToken: shop.accessToken }).then(() => undefined), {
    api: 'oauth',
  });
  expect(await (await loadTokenSource(context, shop)).getToken()).toBe(shop.accessToken);
  expect((await context.getShop(shop)).credentialKind).toBe('access_token');
});

it('requires reinstallation through reconnectUrl after the refresh token is rejected', async () => {
  const slack = await startSampleSlack();
  onTestFinished(slack.close);
  const context = await createTestContext({
    env: { SLACK_WEBHOOK_URL: slack.url, SHOPIFY_APP_URL: 'https://app.test' },
  });
  const shop = await addInstalledShop(context, 'acme', { behavior: { invalidRefreshResponse: 'html' } });
  shop.tokens.issuePair();
  context.clock.advance(56 * MINUTE);
  for (const outcome of ['succeeded', 'succeeded', 'failed', 'failed']) {
    if (outcome === 'failed') context.clock.advance(5 * MINUTE);
    await context.executeRun(shop, undefined, outcome);
    expect((await context.getShop(shop)).status).toBe('reconnect');
  }
  expect(listTokenRequests(shop).map(({ status }) => status)).toEqual([200, 400]);

  const { reconnectUrl, fix } = await context.getShop(shop);
  expect(reconnectUrl).toBe('https://app.test/auth?shop=acme.myshopify.com');
  expect(fix).toContain(reconnectUrl);
  expect((await waitUntil(() => slack.messages[0])).text).toContain(reconnectUrl);
  await installApp(context, shop, reconnectUrl);
  await context.executeRun(shop);
  expect((await context.getShop(shop)).status).toBe('paused');
});

it('refreshes the token of a paused shop when refreshDueAt has passed', async () => {
  const context = await createTestContext({ role: 'web' });
  const shop = await addInstalledShop(context, 'acme');
  const runIdleRefresh = ({ app }) => refreshIdleShops(app, new AbortController().signal);
  await runIdleRefresh(context);
  expect(shop.counters.refreshes).toBe(0);
  shop.fail(503, { api: 'oauth' });
  for (let month = 0; month < 5; month++) {
    context.clock.advance(31 * DAY);
    await runIdleRefresh(context);
    await runIdleRefresh(context);
  }
  expect(shop.counters.refreshes).toBe(4);
});

it('retries a rejected refresh token after SHOPIFY_API_SECRET is corrected', async () => {
  const context = await createTestContext({ role: 'web' });
  const shop = await addInstalledShop(context, 'acme');
  const runIdleRefresh = ({ app }) => refreshIdleShops(app, new AbortController().signal);
  context.clock.advance(31 * DAY);
  const env = { ...context.env, SHOPIFY_API_SECRET: 'mistyped' };
  await runIdleRefresh(await startTidemark({ env, clock: context.clock, role: 'web' }));
  expect((await context.getShop(shop)).status).toBe('reconnect');
  expect(shop.tokens.accepts(await (await loadTokenSource(context, shop)).getToken())).toBe(true);
});

it('rejects invalid client credentials with a 422 that names the field', async () => {
  const context = await createTestContext();
  const shop = addSimulatedShop(context, 'agency');
  const { domain, clientId, clientSecret, accessToken } = shop;
  for (const [input, expectedPrefix] of [
    [{ clientId }, 'clientSecret: required'],
    [{ clientSecret }, 'clientId: required'],
    [{ clientId, clientSecret, accessToken }, 'accessToken: cannot be combined'],
    [{ clientId, clientSecret: 'wrong' }, 'clientId, clientSecret: Shopify rejected'],
    [{ clientId, clientSecret, domain: 'nobody' }, 'domain: '],
  ]) {
    const { status, body } = await context.call('POST', '/shops', { domain, ...input });
    expect([status, body.detail.slice(0, expectedPrefix.length)]).toEqual([422, expectedPrefix]);
  }
});

it('renews the expired access token of a shop with client credentials', async () => {
  const context = await createTestContext();
  const shop = addSimulatedShop(context, 'agency');
  const { domain, clientId, clientSecret } = shop;
  shop.fail(503, { api: 'oauth' });
  const added = await context.api('POST', '/shops', { domain, clientId, clientSecret, paused: true });
  expect(added).toMatchObject({ credentialKind: 'client_credentials', reconnectUrl: null });
  context.clock.advance(DAY);
  await context.executeRun(shop);
  expect([shop.counters.grants, listUnauthorizedRequests(shop).length]).toEqual([2, 0]);
  shop.tokens.expire();
  await context.executeRun(shop);
  expect(shop.counters.grants).toBe(3);
  expect((await dumpDatabase(context.db)) + context.getLogOutput()).not.toContain(clientSecret);
});
