import { expect, test } from 'vitest';
import { waitUntil } from '../../support/wait.ts';
import { startSimulatedShop } from './harness.ts';

test('applies a fault only to requests that match its scope', async () => {
  const { shop, fetchRest } = await startSimulatedShop({ requestLogSize: 5 });
  shop.fail(503, { resource: 'orders', after: 1, times: 2 });
  for (const name of ['shop', 'orders', 'customers', 'orders', 'orders', 'orders'])
    await fetchRest(`${name}.json`);
  expect(shop.requests.map(({ status }) => status)).toEqual([200, 200, 503, 503, 200]);
  expect(shop.counters.requests).toBe(6);
});

test('applies a resource fault to GraphQL queries of that resource until it is removed', async () => {
  const { shop, queryGraphql } = await startSimulatedShop();
  const removeFault = shop.fail('internal-error', { resource: 'checkouts', times: Infinity });
  const nodeQuery = '{ node(id: "gid://shopify/AbandonedCheckout/1") { id } }';
  for (const query of [nodeQuery, '{ abandonedCheckouts(first: 1) { nodes { id } } }']) {
    expect((await queryGraphql(query)).errors[0].extensions.code).toBe('INTERNAL_SERVER_ERROR');
  }
  expect((await queryGraphql('{ orders(first: 1) { nodes { id } } }')).errors).toBeUndefined();
  removeFault();
  expect((await queryGraphql(nodeQuery)).data).toEqual({ node: null });
});

test.each(['cut', 'lost-response'])(
  'the %s fault executes the query and then aborts the response',
  async (fault) => {
    const { shop, queryGraphql } = await startSimulatedShop();
    shop.fail(fault);
    await expect(queryGraphql('{ shop { name } }')).rejects.toThrow(TypeError);
    expect(shop.counters.points).toBe(1);
  },
);

test('a hanging request does not block other requests or close()', async () => {
  const { simulator, shop, fetchRest } = await startSimulatedShop();
  shop.fail('hang');
  const pendingRequest = fetchRest('shop.json').catch(() => 'broken');
  await waitUntil(() => shop.counters.requests === 1);
  expect((await fetchRest('shop.json')).status).toBe(200);
  await simulator.close();
  expect(await pendingRequest).toBe('broken');
});

test('awaits an async fault function before handling the request', async () => {
  const { shop, listRestIds } = await startSimulatedShop();
  shop.fail(async () => void shop.addOrder({ id: await Promise.resolve(7) }), { times: 1 });
  expect(await listRestIds('orders.json')).toEqual(['7']);
});

test.each([
  [{ status: 'frozen' }, 402],
  [{ status: 'gone' }, 404],
  [{ status: 'locked' }, 423],
  [{ timeoutAbovePageSize: 49 }, 504],
])('%o returns HTTP %i on REST and GraphQL', async (behavior, status) => {
  const { fetchRest } = await startSimulatedShop({ behavior });
  const body = JSON.stringify({ query: '{ orders(first: 50) { nodes { id } } }' });
  expect((await fetchRest('orders.json')).status).toBe(status);
  expect((await fetchRest('graphql.json', { method: 'POST', body })).status).toBe(status);
});

test('response headers reflect clockSkewSeconds, servedVersion and deprecatedReason', async () => {
  const { fetchRest } = await startSimulatedShop({
    behavior: { clockSkewSeconds: -90, servedVersion: '2027-01', deprecatedReason: 'old' },
  });
  expect(Object.fromEntries((await fetchRest('shop.json')).headers)).toMatchObject({
    date: 'Mon, 04 Jan 2027 11:58:30 GMT',
    'x-shopify-api-version': '2027-01',
    'x-shopify-api-deprecated-reason': 'old',
  });
});
