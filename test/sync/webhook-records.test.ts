import { expect, test } from 'vitest';
import { requestRecordFetch } from '../../src/sync/runs/request-run.ts';
import { waitUntil } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const SCHEDULER_OFF = { env: { TIDEMARK_SCHEDULER: 'off' } };
const LAGGING_INDEX = { behavior: { indexLagSeconds: 600 } };

const addShop = (context, name, settings, options?) =>
  context.addShop(name, { paused: false, webhookSecret: 'own-secret', ...settings }, options);

// The timeout is long because the last webhook of a burst waits for all the others.
const sendWebhook = (context, shop, topic, body) =>
  shop.sendWebhook(context.url, topic, body, { secret: 'own-secret', timeoutMs: 60_000 });

const waitForAllRuns = ({ db }) =>
  waitUntil(async () => (await db.run.count({ where: { finishedAt: null } })) === 0);

test("forwards a webhook's record exactly once, before Shopify indexes it", async () => {
  const context = await createTestContext(SCHEDULER_OFF);
  await Promise.all(
    APIS.map(async (api) => {
      const shop = await addShop(context, api, { api }, LAGGING_INDEX);
      const order = shop.addOrder({ note: 'from Shopify' });
      const customer = shop.addCustomer();
      await sendWebhook(context, shop, 'orders/create', { id: order.id, note: 'from the webhook' });
      await sendWebhook(context, shop, 'customers/create', {
        admin_graphql_api_id: `gid://shopify/Customer/${customer.id}`,
      });
      await waitUntil(async () => (await context.listEvents(shop)).length === 2);
      const events = await context.listEvents(shop);
      expect(events.find(({ type }) => type === 'order.created').data).toMatchObject({
        id: order.id,
        note: 'from Shopify',
      });
      expect((await context.getShop(shop)).streams.orders.watermark).toBeNull();
    }),
  );

  context.clock.advance(601_000);
  for (const shop of context.shopify.shops.values()) {
    expect((await context.executeRun(shop)).counts).toMatchObject({ new: 0, duplicate: 2 });
    expect((await context.getShop(shop)).webhookStatus.lastReceivedAt).not.toBeNull();
  }
});

test('batches a burst of webhooks into one fetch run, with one poll as the fallback', async () => {
  const context = await createTestContext({ role: 'web', ...SCHEDULER_OFF });
  const shop = await addShop(context, 'acme', { resources: ['orders', 'checkouts'] }, LAGGING_INDEX);
  const listRunKinds = async () =>
    (await context.db.run.findMany({ orderBy: { seq: 'asc' } })).map(({ kind }) => kind);
  const orders = shop.addMany('orders', 20);
  await Promise.all(
    [...orders, ...orders].map(({ id }) => sendWebhook(context, shop, 'orders/updated', { id })),
  );
  await sendWebhook(context, shop, 'orders/create', '{"id": 9007199254740993}');
  await sendWebhook(context, shop, 'customers/create', { id: 1 });
  const fetchRun = await context.db.run.findFirst();
  expect(await listRunKinds()).toEqual(['fetch']);
  expect(fetchRun.named).toHaveLength(21);
  expect(fetchRun.named).toContain('orders 9007199254740993');

  await sendWebhook(context, shop, 'checkouts/update', { token: 'abc' });
  await sendWebhook(context, shop, 'orders/create', { id: { not: 'an id' } });
  expect(await listRunKinds()).toEqual(['fetch', 'poll']);

  await context.db.run.deleteMany({ where: { kind: 'poll' } });
  const maxRecordList = Array.from({ length: 1000 }, (_, index) => `customers ${index}`);
  await context.db.run.updateMany({ data: { named: maxRecordList } });
  await requestRecordFetch(context.app, fetchRun.shopId, { resource: 'orders', id: '5' });
  expect(await listRunKinds()).toEqual(['fetch', 'poll']);

  await context.db.run.deleteMany({ where: { kind: 'poll' } });
  await context.db.run.updateMany({ data: { named: fetchRun.named } });
  await context.app.startWorkers();
  expect((await context.waitForRun(fetchRun)).counts).toMatchObject({ new: 20, requests: 2, setAside: 0 });
  // The poll is queued for the order that Shopify did not return.
  expect(await listRunKinds()).toEqual(['fetch', 'poll']);
});

test('discards a delayed fetch response if a later version from the same second was stored', async () => {
  const context = await createTestContext(SCHEDULER_OFF);
  const shop = await addShop(context, 'acme', { track: 'changes', resources: ['orders'] });
  const order = shop.addOrder({ note: 'later', createdAt: context.getTimeAgo(5) });
  const pollFinished = Promise.withResolvers();
  let isBlocked = false;
  shop.fail(async ({ body }) => {
    if (!body.includes('ById')) return;
    isBlocked = true;
    await pollFinished.promise;
  });
  await sendWebhook(context, shop, 'orders/updated', { id: order.id });
  await waitUntil(() => isBlocked);
  await context.executeRun(shop);
  // Simulates a response that Shopify produced before the poll's, but that arrives after it.
  shop.update(order, { note: 'earlier' }, { bump: false });
  pollFinished.resolve();
  await waitForAllRuns(context);
  expect((await context.listEvents(shop)).map(({ data }) => data.note)).toEqual(['later']);

  shop.update(order, { note: 'latest' }, { bump: false });
  await sendWebhook(context, shop, 'orders/updated', { id: order.id });
  expect((await waitUntil(async () => (await context.listEvents(shop))[1])).data.note).toBe('latest');
});
