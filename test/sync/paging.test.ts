import { expect, test } from 'vitest';
import { createTestContext } from '../support/test-context.ts';

const getSortedIds = (records) => records.map((record) => (record.data ?? record).id).sort();
const createJsonResponse = (body) => ({ status: 200, body: JSON.stringify(body) });

test.each([
  ['graphql', { wholeDayCustomerFilter: false, pagingById: 'ignored' }],
  ['graphql', { pagingById: 'refused', ids: 'text', pagingCap: 500 }],
  ['rest', { ids: 'text' }],
  ['rest', { ignoreRestOrder: true }],
])('polls and sweeps via %s paginate past the pagination limit, with %o', async (api, behavior) => {
  const { addShop, executeRun, listEvents } = await createTestContext();
  const shop = await addShop('acme', { api }, { behavior: { pagingCap: 250, ...behavior } });
  const records = ['orders', 'customers', 'checkouts'].flatMap((resource) => [
    ...shop.addMany(resource, 260, (i) => ({ ageSeconds: 9000 - i })),
    ...shop.addMany(resource, 260, { ageSeconds: 7200 }),
    ...shop.addMany(resource, 5, { ageSeconds: 3600 }),
  ]);
  const lateRecord = records.at(-1);
  lateRecord.listed = false;
  expect((await executeRun(shop)).counts.new).toBe(records.length - 1);
  lateRecord.listed = true;
  expect((await executeRun(shop, { kind: 'sweep' })).counts.new).toBe(1);
  expect(getSortedIds(await listEvents(shop))).toEqual(getSortedIds(records));
});

test('reads every record via REST when since_id is rejected', async () => {
  const { addShop, executeRun, listEvents } = await createTestContext();
  const behavior = { pagingCap: 250, pagingById: 'refused', ids: 'text' };
  const shop = await addShop('acme', { api: 'rest' }, { behavior });
  const orders = shop.addMany('orders', 260, { ageSeconds: 7200 });
  const invalidCheckout = shop.addCheckout({ ageSeconds: 7200, totalPrice: 'n/a' });
  expect((await executeRun(shop, { kind: 'sweep' })).counts).toMatchObject({ new: 260, setAside: 1 });
  shop.update(invalidCheckout, { totalPrice: '5.00' }, { bump: false });
  await executeRun(shop, { kind: 'retry' });
  expect(getSortedIds(await listEvents(shop))).toEqual(getSortedIds([...orders, invalidCheckout]));
});

test("a poll's request count depends only on new customers after a bulk edit of old ones", async () => {
  const { addShop, executeRun, getTimeAgo, clock } = await createTestContext();
  const shop = await addShop('acme', { resources: ['customers'] });
  shop.addMany('customers', 3000, (i) => ({ ageSeconds: 200_000 + i, updatedAt: getTimeAgo(5) }));
  async function countPollRequests(newCustomers) {
    shop.addMany('customers', newCustomers, { ageSeconds: 2 });
    const initialRequestCount = shop.counters.requests;
    expect((await executeRun(shop)).counts.new).toBe(newCustomers);
    clock.advance(600_000);
    return shop.counters.requests - initialRequestCount;
  }
  // The edit is within the overlap of the first two polls. The second lists that overlap in a request of its own.
  expect([
    await countPollRequests(300),
    await countPollRequests(2),
    await countPollRequests(2),
    await countPollRequests(0),
  ]).toEqual([6, 7, 2, 1]);
});

test('continues paginating past a page of updated records that a lagging index lists by their old timestamps', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme', { track: 'changes' }, { behavior: { indexLagSeconds: 60 } });
  for (const resource of ['orders', 'customers']) {
    for (const record of shop.addMany(resource, 250, { ageSeconds: 9000 }))
      shop.update(record, { note: 'edited while the poll runs' }, { ageSeconds: -30 });
    shop.addMany(resource, 1, { ageSeconds: 7200 });
  }
  expect((await executeRun(shop)).counts.new).toBe(2);
});

test('a sweep quarantines a row without an id instead of fetching it', async () => {
  const { addShop, executeRun, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { api: 'rest', resources: ['orders'] });
  const { id } = shop.addOrder({ ageSeconds: 60 });
  shop.fail(
    createJsonResponse({
      orders: [null, id].map((id) => ({ id, created_at: getTimeAgo(60), updated_at: getTimeAgo(60) })),
    }),
  );
  expect((await executeRun(shop, { kind: 'sweep' })).counts).toMatchObject({ new: 1, setAside: 1 });
});

test('quarantines only the affected order if a later page of its line items fails', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'] });
  shop.addOrder({ ageSeconds: 90, lineItems: 30 });
  shop.addOrder({ ageSeconds: 60 });
  const errors = [{ message: 'Internal error', path: ['node', 'lineItems', 'nodes', 3, 'title'] }];
  shop.fail(createJsonResponse({ data: { node: null }, errors }), {
    times: Infinity,
    when: ({ body }) => /query LineItems/.test(body),
  });
  expect((await executeRun(shop)).counts).toMatchObject({ new: 1, setAside: 1 });
});

test('quarantines a record that a denied field sets to null instead of treating it as deleted', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'] });
  shop.addOrder({ ageSeconds: 60 });
  const errors = [{ message: 'This app is not approved to use it', path: ['nodes', 0, 'name'] }];
  shop.fail(createJsonResponse({ data: { nodes: [null] }, errors }), {
    when: ({ body }) => /query ById/.test(body),
  });
  expect((await executeRun(shop, { kind: 'sweep' })).counts.setAside).toBe(1);
});

test('prefetches each REST page once unless its response is malformed', async () => {
  const { addShop, executeRun, listEvents } = await createTestContext({
    env: { TIDEMARK_SHOPIFY_RETRY_FOR: '30s' },
  });
  const shop = await addShop('acme', { api: 'rest', resources: ['orders'], metafields: ['custom.gift'] });
  const orders = shop.addMany('orders', 600, (i) => ({ ageSeconds: 60 + i }));
  const getCursor = ({ url }) => /page_info=([^&]+)/.exec(url)?.[1];
  const secondPageRequested = Promise.withResolvers();
  const cursors = [];
  shop.fail(async (request) => {
    // Block the first page's GraphQL metafields query until the second page is requested.
    if (request.body.includes('gift')) await secondPageRequested.promise;
    if (!getCursor(request) || cursors.push(getCursor(request)) > 1) return undefined;
    secondPageRequested.resolve();
    return {
      status: 200,
      headers: { link: '<https://shop.example/?page_info=lost>; rel="next"' },
      body: '{"orders":',
    };
  });

  await executeRun(shop);
  expect(getSortedIds(await listEvents(shop))).toEqual(getSortedIds(orders));
  const [secondCursor, retriedCursor, thirdCursor, ...otherCursors] = cursors.filter(
    (cursor) => cursor !== 'lost',
  );
  expect([retriedCursor, otherCursors]).toEqual([secondCursor, []]);
  expect(thirdCursor).not.toBe(secondCursor);
});
