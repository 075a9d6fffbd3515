import { describe, expect, test } from 'vitest';
import { waitForAssertion } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

describe.each(APIS)('error handling via %s', (api) => {
  test('retries transient errors within the run', async () => {
    const env = { TIDEMARK_SHOPIFY_RETRY_FOR: '30s', TIDEMARK_SHOPIFY_TIMEOUT: '2s' };
    const { addShop, executeRun, getShop } = await createTestContext({ env });
    const shop = await addShop(
      'acme',
      { api, resources: ['orders'] },
      { behavior: { timeoutAbovePageSize: 20 } },
    );
    shop.addMany('orders', 120, (i) => ({ ageSeconds: 60 + i }));
    const throttle = api === 'rest' ? { status: 429, headers: { 'retry-after': '0.1' } } : 'throttled';
    const faults = [502, 'cut', 'html', 'internal-error', throttle, 'hang'];
    let requestCount = 0;
    shop.fail(() => (++requestCount > 3 && requestCount % 2 ? faults.shift() : undefined));

    const { counts } = await executeRun(shop);
    expect(faults).toEqual([]);
    expect(counts).toMatchObject({ new: 120, throttled: 1 });
    await waitForAssertion(async () => expect((await getShop(shop)).streams.orders.error).toBeNull());
  });

  test('a persistent error fails only its stream, at the watermark of the last stored page', async () => {
    const { addShop, executeRun, getShop, listEvents } = await createTestContext();
    const shop = await addShop('acme', { api });
    const orders = shop.addMany('orders', 300, (i) => ({ ageSeconds: 9000 - i * 10 }));
    shop.addCustomer({ ageSeconds: 60 });
    const clearFault = shop.fail(503, {
      times: Infinity,
      when: (request) => /page_info|"after":"/.test(`${request.url} ${request.body}`),
    });

    const failedRun = await executeRun(shop, undefined, 'failed');
    expect(failedRun.error).toBe('orders: Shopify is unavailable (HTTP 503)');
    const { status, streams } = await getShop(shop);
    expect(status).toBe('paused');
    expect(streams.customers).toMatchObject({ error: null, watermark: failedRun.window.to });
    expect(Date.parse(streams.orders.watermark)).toBe(Date.parse(orders[249].createdAt));

    clearFault();
    expect((await executeRun(shop)).counts.read).toBeLessThan(100);
    expect(await listEvents(shop)).toHaveLength(301);
  });

  test('maps a withheld email to null with a protected_data warning', async () => {
    const { addShop, executeRun, getShop, listEvents } = await createTestContext();
    const shop = await addShop('acme', { api }, { behavior: { withheld: ['email'] } });
    shop.addCustomer({ ageSeconds: 60 });
    await executeRun(shop);
    expect(await listEvents(shop)).toMatchObject([{ data: { email: null } }]);
    expect((await getShop(shop)).warnings).toMatchObject([{ code: 'protected_data' }]);
  });

  test('a missing scope fails only the affected resource', async () => {
    const { addShop, executeRun, getShop, listEvents } = await createTestContext();
    const shop = await addShop('acme', { api }, { scopes: ['read_orders'] });
    shop.addOrder({ ageSeconds: 60 });
    expect((await executeRun(shop, undefined, 'failed')).error).toMatch(/^customers: .*read_customers/);
    expect(await listEvents(shop)).toMatchObject([{ type: 'order.created' }]);
    expect((await getShop(shop)).streams).toMatchObject({
      orders: { error: null },
      customers: { errorCode: 'forbidden', watermark: null },
    });
  });

  test('stays within the rate limit that Shopify reports', async () => {
    const { addShop, executeRun } = await createTestContext();
    const rateLimits = { graphql: { size: 400, perSecond: 150 }, rest: { size: 40, perSecond: 30 } };
    const shop = await addShop(
      'acme',
      { api, resources: ['orders'] },
      { behavior: { rateLimits, timeoutAbovePageSize: api === 'rest' ? 3 : 250 } },
    );
    const orders = shop.addMany('orders', api === 'rest' ? 150 : 1000, (i) => ({ ageSeconds: 60 + i }));
    expect((await executeRun(shop)).counts.new).toBe(orders.length);
    expect(shop.counters.throttled).toBe(0);
  });
});

test('backs off polling while a shop is closed', async () => {
  const { addShop, executeRun, getShop, updateShop, clock } = await createTestContext();
  const shop = await addShop('acme', { schedule: 'every minute' });
  await updateShop(shop, { paused: false });
  for (const [status, reason] of [
    ['frozen', /frozen.*402/],
    ['locked', /locked.*423/],
    ['gone', /find.*404/],
    ['fraudulent', /denies.*403/],
  ]) {
    shop.behavior.status = status;
    await executeRun(shop, undefined, 'failed');
    const state = await getShop(shop);
    expect(state).toMatchObject({ status: 'failing', statusReason: expect.stringMatching(reason) });
    expect(Date.parse(state.nextRunAt) - clock.now()).toBeGreaterThan(14 * 60_000);
  }
  shop.behavior.status = 'open';
  await executeRun(shop);
  const state = await getShop(shop);
  expect(state.status).toBe('healthy');
  expect(Date.parse(state.nextRunAt) - clock.now()).toBeLessThanOrEqual(60_000);
});

test('stops retrying a failing resource when the next poll is queued', async () => {
  const { addShop, getShop, listEvents } = await createTestContext({
    env: { TIDEMARK_SHOPIFY_RETRY_FOR: '1h' },
  });
  const shop = await addShop('acme', { schedule: 'every second', paused: false });
  shop.fail(503, { times: Infinity, resource: 'customers' });
  await waitForAssertion(async () =>
    expect((await getShop(shop)).streams.customers.errorCode).toBe('unavailable'),
  );
  shop.addOrder();
  await waitForAssertion(async () => expect(await listEvents(shop)).toHaveLength(1));
});

test('recovers from the reconnect status when a revoked token is replaced', async () => {
  const { addShop, executeRun, getShop, updateShop, listEvents, getLogOutput } = await createTestContext();
  const shop = await addShop('acme');
  const revokedToken = shop.accessToken;
  shop.tokens.revoke();
  shop.addOrder({ ageSeconds: 60 });
  await executeRun(shop, undefined, 'failed');
  expect((await getShop(shop)).status).toBe('reconnect');

  await updateShop(shop, { accessToken: shop.accessToken, paused: false });
  await waitForAssertion(async () => expect((await getShop(shop)).status).toBe('healthy'));
  expect(await listEvents(shop)).toHaveLength(1);
  expect(getLogOutput()).not.toContain(revokedToken);
});

test('fails the run without advancing the watermark if Shopify ignores the time filter', async () => {
  const { addShop, executeRun, getShop } = await createTestContext();
  const shop = await addShop(
    'acme',
    { resources: ['orders'] },
    { behavior: { ignoredFilters: ['created_at'] } },
  );
  shop.addOrder({ ageSeconds: 200_000 });
  expect((await executeRun(shop, undefined, 'failed')).error).toMatch(/ignored the time filter/);
  expect((await getShop(shop)).streams.orders.watermark).toBeNull();
});

test('warns about withheld fields and a retired API version until both are resolved', async () => {
  const { addShop, executeRun, getShop, listEvents, updateShop } = await createTestContext();
  const behavior = {
    withheld: ['email', 'address', 'recoveryUrl'],
    codeWhenWithheld: false,
    servedVersion: '2027-01',
    maxQueryCost: 100,
  };
  const shop = await addShop('acme', { track: 'changes', overlapSeconds: 86_400 }, { behavior });
  shop.addOrder({ ageSeconds: 7200 });
  shop.addCheckout({ ageSeconds: 7200 });
  await executeRun(shop);

  const data = Object.fromEntries((await listEvents(shop)).map((event) => [event.type, event.data]));
  expect(data['order.created']).toMatchObject({ email: null, shippingAddress: { address1: null } });
  expect(data['checkout.abandoned']).toMatchObject({ email: null, recoveryUrl: null });
  expect((await getShop(shop)).warnings).toMatchObject([
    { code: 'protected_data', fix: expect.stringMatching(/protected customer data/) },
    { code: 'api_version', message: expect.stringContaining('2027-01') },
  ]);

  Object.assign(shop.behavior, { withheld: [], servedVersion: null });
  expect((await executeRun(shop)).counts).toMatchObject({ new: 0, duplicate: 2 });
  expect((await updateShop(shop, {})).warnings).toEqual([]);
});

test('a poll with an empty window still detects a closed shop', async () => {
  const { addShop, executeRun, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { resources: ['checkouts'], syncFrom: getTimeAgo(0) });
  shop.behavior.status = 'frozen';
  await executeRun(shop, undefined, 'failed');
});

test('a poll with an empty window still corrects the clock skew', async () => {
  const { addShop, executeRun, listEvents, clock } = await createTestContext();
  // Simulates a local clock that runs one hour fast and is then corrected.
  const skewedShop = await addShop('other', { resources: ['orders'] });
  clock.advance(3_600_000);
  skewedShop.behavior.clockSkewSeconds = -3600;
  await executeRun(skewedShop);
  clock.advance(-3_600_000);
  skewedShop.behavior.clockSkewSeconds = 0;
  await executeRun(skewedShop);
  skewedShop.addOrder({ ageSeconds: 5 });
  await executeRun(skewedShop);
  expect(await listEvents(skewedShop)).toHaveLength(1);
});

test('backs off polling of a closed shop even if one stream sent no request', async () => {
  const { addShop, executeRun, getShop, getTimeAgo, clock } = await createTestContext();
  const settings = { api: 'rest', schedule: 'every minute', syncFrom: getTimeAgo(60), paused: false };
  const shop = await addShop('acme', settings);
  shop.behavior.status = 'frozen';
  await executeRun(shop, undefined, 'failed');
  expect(Date.parse((await getShop(shop)).nextRunAt) - clock.now()).toBeGreaterThan(14 * 60_000);
});
