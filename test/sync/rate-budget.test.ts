import { expect, test } from 'vitest';
import { requestRecordFetch } from '../../src/sync/runs/request-run.ts';
import { createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';

const SCHEDULER_OFF = { env: { TIDEMARK_SCHEDULER: 'off' } };
const ORDERS_ONLY = { resources: ['orders'] };
const WITH_PRODUCTS = { scopes: ['read_orders', 'read_customers', 'read_products'] };

const countRequests = (shop, operationName) =>
  shop.requests.filter(({ body }) => body.includes(`query ${operationName}(`)).length;

test('a poll lists a large overlap, and fetches only the record that was indexed late', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme', ORDERS_ONLY);
  shop.addMany('orders', 500, { ageSeconds: 5 });
  const firstPoll = await executeRun(shop);
  shop.addOrder({ ageSeconds: 100 });
  const secondPoll = await executeRun(shop);
  expect(secondPoll.counts).toMatchObject({ new: 1, duplicate: 500 });
  expect(secondPoll.cost).toBeLessThan(firstPoll.cost / 3);
});

test('a poll reads a large overlap in full from where many of its records are missing', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme', ORDERS_ONLY);
  shop.addMany('orders', 260, { ageSeconds: 200 });
  await executeRun(shop);
  shop.addMany('orders', 40, { ageSeconds: 100 });
  expect((await executeRun(shop)).counts.new).toBe(40);
  expect(countRequests(shop, 'ById')).toBe(0);
});

test('a poll that tracks changes finds a same-second edit in a large overlap', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme', { ...ORDERS_ONLY, track: 'changes' });
  const [order] = shop.addMany('orders', 260, { ageSeconds: 120 });
  await executeRun(shop);
  shop.update(order, { note: 'second edit' }, { bump: false });
  expect((await executeRun(shop)).counts.new).toBe(1);
});

test('later pages take product fields from the cache, and look up unknown and deleted variants', async () => {
  const { addShop, executeRun, listEvents } = await createTestContext();
  const shop = await addShop('acme', ORDERS_ONLY, WITH_PRODUCTS);
  shop.addMany('orders', 260, { ageSeconds: 500 });
  const lines = [
    { productId: '11', variantId: '21' },
    { productId: '12', variantId: null },
    { productId: null, variantId: null },
  ];
  for (const line of lines) shop.addOrder({ ageSeconds: 400, lineItems: [line] });
  await executeRun(shop);

  expect([countRequests(shop, 'Records'), countRequests(shop, 'LineProducts')]).toEqual([2, 1]);
  const linesById = new Map(
    shop.orders.flatMap(({ details }) => details.lineItems).map((line) => [line.id, line]),
  );
  const forwardedLines = (await listEvents(shop)).flatMap(({ data }) => data.lineItems);
  expect(forwardedLines).toHaveLength(linesById.size);
  for (const line of forwardedLines) {
    const { productId, variantId } = linesById.get(line.id);
    const imageUrl = productId && `https://cdn.example/${productId}.png`;
    expect(line).toMatchObject({ productId, variantId, imageUrl });
  }
});

test('a page with many unknown variants is read again with its product fields', async () => {
  const { addShop, executeRun, listEvents } = await createTestContext();
  const shop = await addShop('acme', ORDERS_ONLY, WITH_PRODUCTS);
  shop.addMany('orders', 250, { ageSeconds: 500 });
  shop.addMany('orders', 20, (index) => ({
    ageSeconds: 400,
    lineItems: [{ productId: String(100 + index), variantId: String(200 + index) }],
  }));
  await executeRun(shop);
  expect([countRequests(shop, 'Records'), countRequests(shop, 'LineProducts')]).toEqual([3, 0]);
  expect((await listEvents(shop)).filter(({ data }) => data.lineItems[0].productUrl)).toHaveLength(270);
});

/** Queues one fetch run for the orders that `addOrders` returns, and waits until all runs have finished. */
async function fetchUpdatedOrders(addOrders, behavior = {}) {
  const context = await createTestContext({ role: 'web', ...SCHEDULER_OFF });
  const { app, db } = context;
  const shop = await context.addShop('acme', { ...ORDERS_ONLY, paused: false }, { behavior });
  const { id: shopId } = await db.shop.findFirst();
  for (const { id } of addOrders(shop))
    await requestRecordFetch(app, shopId, { resource: 'orders', id, isUpdate: true });
  await app.startWorkers();
  await waitUntil(async () => (await db.run.count({ where: { finishedAt: null } })) === 0);
  return { runs: await db.run.findMany({ orderBy: { seq: 'asc' } }), shop };
}

test.each([1, 5])('%i update webhooks for orders from before syncFrom cost one point each', async (count) => {
  const { runs } = await fetchUpdatedOrders((shop) =>
    shop.addMany('orders', count, { ageSeconds: 200_000 }).map((order) => shop.update(order, {})),
  );
  expect(runs).toMatchObject([{ kind: 'fetch', fresh: 0, cost: count }]);
});

test('a large batch of webhooks is read through a search', async () => {
  const { runs, shop } = await fetchUpdatedOrders((shop) => shop.addMany('orders', 60));
  expect(runs).toMatchObject([{ kind: 'fetch', fresh: 60 }]);
  expect(countRequests(shop, 'ById')).toBe(0);
});

test('unindexed records that exceed the spare budget are fetched by later runs', async () => {
  const { runs, shop } = await fetchUpdatedOrders((shop) => shop.addMany('orders', 70), {
    rateLimits: 'standard',
    indexLagSeconds: 600,
  });
  expect(runs.map(({ kind }) => kind)).toEqual(['fetch', 'fetch']);
  expect(runs[0].fresh + runs[1].fresh).toBe(70);
  expect(shop.counters.throttled).toBe(0);
}, 30_000);
