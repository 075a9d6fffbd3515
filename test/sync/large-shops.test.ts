import { expect, test } from 'vitest';
import { waitForAssertion } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const getGraphqlVariables = ({ api, body }) => (api === 'graphql' ? (JSON.parse(body).variables ?? {}) : {});

/** Returns the number of records or line items that `request` selects. */
function getPageSize(request) {
  const { first, ids } = getGraphqlVariables(request);
  const { searchParams } = request.url;
  return (
    first ?? ids?.length ?? searchParams.get('ids')?.split(',').length ?? Number(searchParams.get('limit'))
  );
}

test('reduces the page size of every request type after an internal error, on both APIs', async () => {
  const { addShop, executeRun } = await createTestContext({ env: { TIDEMARK_SHOPIFY_RETRY_FOR: '0s' } });
  for (const api of APIS) {
    const shop = await addShop(api, { api, resources: ['orders'] });
    shop.fail((request) => (getPageSize(request) > 20 ? 'internal-error' : undefined));
    shop.addOrder({ ageSeconds: 7200, lineItems: 60 });
    const lateOrders = shop.addMany('orders', 30, { ageSeconds: 7200, listed: false });
    expect((await executeRun(shop)).counts).toMatchObject({ new: 1, setAside: 0 });
    for (const order of lateOrders) order.listed = true;
    expect((await executeRun(shop, { kind: 'sweep' })).counts.new).toBe(30);
  }
});

test('reads orders and customers when Shopify rejects a sort key that differs from the filter field', async () => {
  const { addShop, executeRun } = await createTestContext({ env: { TIDEMARK_SHOPIFY_RETRY_FOR: '0s' } });
  for (const track of ['new', 'changes']) {
    const shop = await addShop(track, { track, resources: ['orders', 'customers'] });
    shop.fail((request) => {
      const { sortKey, query } = getGraphqlVariables(request);
      return sortKey && !query.includes(`${sortKey.toLowerCase()}:`) ? 'internal-error' : undefined;
    });
    shop.addMany('customers', 260, { ageSeconds: 7200 });
    const lateRecords = ['addOrder', 'addCustomer'].map((add) =>
      shop[add]({ ageSeconds: 7200, listed: false }),
    );
    expect((await executeRun(shop)).counts.new).toBe(260);
    for (const record of lateRecords) record.listed = true;
    expect((await executeRun(shop, { kind: 'sweep' })).counts.caught).toBe(2);
  }
});

test('keeps a shop_failing incident open from repeated sweep failures until a sweep succeeds', async () => {
  const env = { TIDEMARK_SHOPIFY_RETRY_FOR: '0s', TIDEMARK_ALERT_THRESHOLD: '2' };
  const { addShop, executeRun, getShop, updateShop, api, clock } = await createTestContext({ env });
  const shop = await addShop('acme', { resources: ['orders'], schedule: '0 0 1 1 *' });
  const lateOrder = shop.addOrder({ ageSeconds: 7200, listed: false });
  await updateShop(shop, { paused: false });
  await executeRun(shop);
  lateOrder.listed = true;

  const clearFault = shop.fail((request) =>
    getGraphqlVariables(request).query?.includes('_at:') ? 503 : undefined,
  );
  await executeRun(shop, { kind: 'sweep' }, 'failed');
  expect(await getShop(shop)).toMatchObject({
    status: 'failing',
    statusReason: expect.stringMatching(/^Sweeps of orders.*503/),
  });
  clock.advance(5 * 60_000);
  const listIncidents = async () => (await api('GET', '/incidents')).data;
  await waitForAssertion(async () =>
    expect(await listIncidents()).toMatchObject([{ kind: 'shop_failing', resolution: null }]),
  );

  clearFault();
  await executeRun(shop);
  expect((await getShop(shop)).status, 'a successful poll does not clear a sweep error').toBe('failing');
  shop.fail(503, { times: Infinity, when: ({ body }) => body.includes('query Stamps') });
  expect((await executeRun(shop, { kind: 'sweep' })).counts.caught).toBe(1);
  expect((await getShop(shop)).status).toBe('healthy');
  await waitForAssertion(async () =>
    expect(await listIncidents()).toMatchObject([{ resolution: 'recovered' }]),
  );
});

test('does not classify a shop as closed on a 404 while its other requests succeed', async () => {
  const { addShop, executeRun, getShop } = await createTestContext({
    env: { TIDEMARK_SHOPIFY_RETRY_FOR: '0s' },
  });
  for (const api of APIS) {
    const shop = await addShop(api, { api, resources: ['orders'] });
    shop.addOrder({ ageSeconds: 60 });
    shop.fail(404);
    expect((await executeRun(shop)).counts.new).toBe(1);
    shop.fail(404, { times: Infinity, resource: 'orders' });
    await executeRun(shop, undefined, 'failed');
    expect((await getShop(shop)).streams.orders).toMatchObject({
      errorCode: 'unavailable',
      error: expect.stringContaining('404'),
    });
  }
});
