import { expect, test } from 'vitest';
import { createTestContext } from '../support/test-context.ts';

const DAY = 86_400;

const getWarningCodes = ({ warnings }) => warnings.map(({ code }) => code);

test('warns with hidden_history if syncFrom precedes the 60-day order limit', async () => {
  const { addShop, executeRun, getShop, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'], syncFrom: getTimeAgo(100 * DAY) });
  expect((await getShop(shop)).warnings).toMatchObject([
    { message: expect.stringContaining('read_all_orders') },
  ]);
  await executeRun(shop);
  expect(getWarningCodes(await getShop(shop))).toEqual(['hidden_history']);
});

test('omits hidden_history if the shop has read_all_orders', async () => {
  const { addShop, getShop, getTimeAgo } = await createTestContext();
  const settings = { resources: ['orders'], syncFrom: getTimeAgo(100 * DAY) };
  const shop = await addShop('all', settings, { scopes: ['read_orders', 'read_all_orders'] });
  expect(getWarningCodes(await getShop(shop))).toEqual([]);
});

test('omits hidden_history if syncFrom was within the order limit when it was read', async () => {
  const { addShop, executeRun, getShop, updateShop, getTimeAgo, clock } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'], syncFrom: getTimeAgo(100 * DAY) });
  await executeRun(shop);
  await updateShop(shop, { syncFrom: getTimeAgo(59 * DAY) });
  clock.advance(30 * DAY * 1000);
  await executeRun(shop);
  expect(getWarningCodes(await getShop(shop))).toEqual([]);
});

test('warns with future_sync_from if syncFrom is a year in the future', async () => {
  const { addShop, getShop, updateShop, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'] });
  await updateShop(shop, { syncFrom: getTimeAgo(-365 * DAY) });
  expect(getWarningCodes(await getShop(shop))).toEqual(['future_sync_from']);
});

test('reports a denied field and its required scope in a missing_scope warning', async () => {
  const { addShop, executeRun, getShop, getTimeAgo } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'] });
  const totalPriceSet = { shopMoney: { amount: '1.0' } };
  const order = {
    id: 'gid://shopify/Order/1',
    createdAt: getTimeAgo(60),
    updatedAt: getTimeAgo(60),
    totalPriceSet,
    lineItems: { nodes: [{ quantity: 1 }] },
  };
  const denial = {
    message: 'Access denied for sku field. Required access: `read_products` access scope.',
    path: ['orders', 'nodes', 0, 'lineItems', 'nodes', 0, 'sku'],
    extensions: { code: 'ACCESS_DENIED' },
  };
  const data = { orders: { nodes: [order], pageInfo: { hasNextPage: false } } };
  shop.fail({ status: 200, body: JSON.stringify({ data, errors: [denial] }) }, { times: Infinity });
  expect((await executeRun(shop)).counts.new).toBe(1);
  expect((await getShop(shop)).warnings).toEqual([
    {
      code: 'missing_scope',
      message: expect.stringContaining('lineItems.sku in orders'),
      fix: expect.stringContaining('scope read_products'),
    },
  ]);
});
