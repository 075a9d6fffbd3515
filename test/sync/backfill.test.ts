import { expect, test } from 'vitest';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const DAY_SECONDS = 86_400;

/** Blocks every request from number `firstBlockedIndex` (1-based) on, until the returned function is called. */
function blockRequestsFrom(shop, firstBlockedIndex) {
  const { promise, resolve } = Promise.withResolvers();
  let requestCount = 0;
  shop.fail(
    async (request) =>
      void (!/ListAtOnce/.test(request.body) && ++requestCount >= firstBlockedIndex && (await promise)),
  );
  return resolve;
}

test.each(APIS)('a backfill via %s forwards its range without advancing the watermark', async (api) => {
  const { addShop, addCrm, executeRun, listEvents, getShop, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { api, track: 'changes' });
  const daysAgo = (days) => ({ ageSeconds: days * DAY_SECONDS });
  for (const resource of ['orders', 'customers', 'checkouts'])
    for (const days of [40, 20, 2]) shop.addMany(resource, 1, daysAgo(days));
  shop.update(shop.addOrder(daysAgo(10)), { note: 'edited after the range' }, daysAgo(2));
  shop.update(shop.addOrder(daysAgo(50)), { note: 'older, touched in the range' }, daysAgo(15));

  const range = { kind: 'backfill', from: getTimeAgo(30 * DAY_SECONDS), to: getTimeAgo(5 * DAY_SECONDS) };
  expect(await executeRun(shop, range)).toMatchObject({
    progress: 1,
    warnings: [expect.stringContaining('No enabled destination')],
  });
  await addCrm();
  expect(await executeRun(shop, range)).toMatchObject({
    counts: { new: 0 },
    warnings: [expect.stringContaining('forwarded before')],
  });
  const types = (await listEvents(shop)).map(({ type }) => type).sort();
  expect(types).toEqual([
    'checkout.abandoned',
    'customer.created',
    'order.created',
    'order.created',
    'order.updated',
  ]);
  expect((await getShop(shop)).streams.orders.watermark).toBeNull();
});

test.each(APIS)('a backfill via %s warns if its range includes records that Shopify hides', async (api) => {
  const { addShop, addCrm, executeRun, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { api, track: 'changes' });
  await addCrm();

  const { warnings } = await executeRun(shop, {
    kind: 'backfill',
    from: getTimeAgo(4000 * DAY_SECONDS),
    to: getTimeAgo(100 * DAY_SECONDS),
  });
  expect(warnings).toEqual([
    expect.stringContaining('read_all_orders'),
    expect.stringContaining('three months'),
    expect.stringContaining('Nothing was sent'),
  ]);
});

test.each(APIS)('a backfill via %s resumes from its checkpoint after a restart', async (api) => {
  const { addShop, startRun, api: call, getTimeAgo, stop, env, clock } = await createTestContext();
  const shop = await addShop('acme', { api, resources: ['orders'] });
  shop.addMany('orders', 700, (i) => ({ ageSeconds: 10 * DAY_SECONDS - i }));
  const release = blockRequestsFrom(shop, 3);
  const { id } = await startRun(shop, {
    kind: 'backfill',
    from: getTimeAgo(10 * DAY_SECONDS + 60),
    to: getTimeAgo(9 * DAY_SECONDS),
  });
  await waitUntil(async () => (await call('GET', `/runs/${id}`)).counts.new === 500);
  await stop();
  release();

  const restarted = await startTidemark({ env, clock });
  const executeRun = await waitUntil(async () => {
    const current = await restarted.api('GET', `/runs/${id}`);
    return current.finishedAt && current;
  });
  expect(executeRun).toMatchObject({ status: 'succeeded', counts: { new: 700 } });
  expect(executeRun.counts.duplicate).toBeLessThan(5);
});

test('a backfill cancelled at 50% progress completes after it is resumed', async () => {
  const { addShop, startRun, executeRun, waitForRun, api, call, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'] });
  shop.addMany('orders', 500, (i) => ({ ageSeconds: 12 * DAY_SECONDS - i * 1728 }));
  const release = blockRequestsFrom(shop, 2);
  const backfill = await startRun(shop, {
    kind: 'backfill',
    from: getTimeAgo(12 * DAY_SECONDS + 60),
    to: getTimeAgo(2 * DAY_SECONDS),
  });
  const progress = await waitUntil(async () => (await api('GET', `/runs/${backfill.id}`)).progress);
  expect(progress).toBeCloseTo(0.5, 1);

  const poll = await executeRun(shop);
  expect((await call('POST', `/runs/${poll.id}/cancel`)).status).toBe(409);
  expect(await api('POST', `/runs/${backfill.id}/cancel`)).toMatchObject({
    status: 'failed',
    errorCode: 'cancelled',
    counts: { new: 250 },
  });
  await api('POST', `/runs/${backfill.id}/resume`);
  release();
  expect(await waitForRun(backfill)).toMatchObject({ status: 'succeeded', counts: { new: 500 } });
});

test('a cancelled backfill stops even if its pages contain no new records', async () => {
  const { addShop, startRun, executeRun, api, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'], track: 'changes' });
  shop.addMany('orders', 510, { ageSeconds: 2 * DAY_SECONDS });
  const cancelled = Promise.withResolvers();
  let listRequestCount = 0;
  shop.fail(
    async ({ body }) => void (/query Stamps/.test(body) && ++listRequestCount && (await cancelled.promise)),
  );
  const { id } = await startRun(shop, {
    kind: 'backfill',
    from: getTimeAgo(3 * DAY_SECONDS),
    to: getTimeAgo(DAY_SECONDS),
  });
  await waitUntil(() => listRequestCount === 1);
  await api('POST', `/runs/${id}/cancel`);
  cancelled.resolve();

  // This run is queued behind the cancelled one, and lists one empty page.
  await executeRun(shop, {
    kind: 'backfill',
    from: getTimeAgo(9 * DAY_SECONDS),
    to: getTimeAgo(8 * DAY_SECONDS),
  });
  expect(listRequestCount).toBe(2);
});
