import { expect, test } from 'vitest';
import { associateObjects } from '../../../../src/simulator/crms/hubspot/object-table.ts';
import {
  buildLineItem,
  buildOrder,
  getResultTypes,
  startConnectedAccount,
  startHubSpotAccount,
} from './account.ts';

const listLineNames = ({ lineItems }) => lineItems.map(({ properties }) => properties.name).sort();
const buildLines = (...names) => names.map((name) => buildLineItem(name, { variantTitle: null }));

function addForeignOrder({ tables }, overrides = {}) {
  const order = tables.orders.add({
    hs_order_name: 'Their name',
    hs_external_order_id: '1',
    hs_source_store: 'Acme',
    hs_total_price: '99',
    hs_pipeline: 'order-pipeline',
    hs_pipeline_stage: 'stage-shipped',
    ...overrides,
  });
  associateObjects(order, tables.line_items.add({ name: 'Their line' }));
  return order;
}

test('writes line items with currency and unit discount in an account that cannot create their properties', async () => {
  const { account, connect } = await startHubSpotAccount();
  account.canCreateLineItemProperties = false;
  const { send } = await connect();
  await send([
    buildOrder('1', 'ann', { lineItems: [buildLineItem('lamp', { allocatedDiscount: '15.00' })] }),
  ]);
  expect(account.orders[0].lineItems).toMatchObject([
    { properties: { price: '20.00', quantity: '2', discount: '7.5', hs_line_item_currency_code: 'USD' } },
  ]);
});

test('does not duplicate line items after the response to their creation is lost', async () => {
  const { crm, account, send } = await startConnectedAccount();
  const order = buildOrder('1', 'ann', { lineItems: buildLines('lamp', 'lamp') });
  crm.fault = ({ url }) => (url.pathname.endsWith('line_items/batch/create') ? 'lost-response' : undefined);
  expect(getResultTypes(await send([order]))).not.toEqual(['delivered']);
  crm.fault = undefined;
  await send([order]);
  expect(listLineNames(account)).toEqual(['lamp', 'lamp']);
});

test('reuses and archives the line items of version 0.2.0, and retains one added in HubSpot', async () => {
  const { account, memory, send } = await startConnectedAccount();
  const key = 'acme.myshopify.com/order/1';
  const order = account.tables.orders.add({ tidemark_key: key, hs_external_order_id: '1' });
  const lines = ['lamp', 'removed', 'manual'].map((name) =>
    account.tables.line_items.add({ name, hs_sku: 'SAMPLE-1' }),
  );
  for (const line of lines) associateObjects(order, line);
  await memory.write(
    new Map([
      [key, { version: 0, person: 'ann', remoteId: order.id, parts: ['', lines[0].id, lines[1].id] }],
    ]),
  );
  await send([buildOrder('1', 'ann', { lineItems: buildLines('lamp') })]);
  expect(account.lineItems.map(({ id }) => id)).toEqual([lines[0].id, lines[2].id]);
});

test.each(['1', 'gid://shopify/Order/1'])(
  'adopts an order with the external id %s and retains its name, stage and lines',
  async (externalId) => {
    const { account, send } = await startConnectedAccount();
    addForeignOrder(account, { hs_external_order_id: externalId });
    await send([buildOrder('1', 'ann')]);
    await send([buildOrder('1', 'ann', { on: 2, currentTotalPrice: '20.00' })]);
    expect(account.orders).toMatchObject([
      {
        properties: {
          hs_order_name: 'Their name',
          hs_source_store: 'Acme',
          hs_pipeline_stage: 'stage-shipped',
          hs_total_price: '20.00',
          hs_currency_code: 'USD',
        },
        contacts: [{ properties: { email: 'ann@example.com' } }],
      },
    ]);
    expect(listLineNames(account)).toEqual(['Their line']);
  },
);

test('archives its own copy of an order that another integration also wrote', async () => {
  const { account, send } = await startConnectedAccount();
  await send([buildOrder('1', 'ann')]);
  const { id } = addForeignOrder(account);
  await send([buildOrder('1', 'ann', { on: 2 })]);
  expect([account.orders.map((order) => order.id), listLineNames(account)]).toEqual([[id], ['Their line']]);
});

test("retains an adopted order's line item that has the name and SKU of its archived copy's line", async () => {
  const { account, send } = await startConnectedAccount();
  const lineItems = [buildLineItem('Their line', { variantTitle: null, sku: null })];
  await send([buildOrder('1', 'ann', { lineItems })]);
  addForeignOrder(account);
  await send([buildOrder('1', 'ann', { lineItems, on: 2 })]);
  await send([buildOrder('1', 'ann', { lineItems, on: 3, financialStatus: 'refunded' })]);
  expect(listLineNames(account)).toEqual(['Their line']);
});

test('does not archive its copy after a user merged another order into it', async () => {
  const { account, send } = await startConnectedAccount();
  await send([buildOrder('1', 'ann')]);
  const [copy] = account.tables.orders.objects.values();
  copy.properties.hs_merged_object_ids = '77';
  addForeignOrder(account);
  await send([buildOrder('1', 'ann', { on: 2 })]);
  expect(account.orders.map(({ id }) => id)).toContain(copy.id);
});

test("does not adopt another shop's order with the same id", async () => {
  const { account, send } = await startConnectedAccount();
  addForeignOrder(account, { hs_source_store: 'other.myshopify.com' });
  await send([buildOrder('1', 'ann')]);
  expect(account.orders.map(({ properties }) => properties.hs_total_price)).toEqual(['99', '40.00']);
});

test('selects a renamed stage by its state', async () => {
  const { account, send } = await startConnectedAccount();
  for (const [index, stage] of account.orderPipelines[0].stages.entries()) stage.label = `Phase ${index}`;
  await send([
    buildOrder('1', 'ann'),
    buildOrder('2', 'ann', { fulfillmentStatus: 'fulfilled' }),
    buildOrder('3', 'ann', { financialStatus: 'refunded' }),
  ]);
  expect(account.orders.map(({ properties }) => properties.hs_pipeline_stage)).toEqual([
    'stage-open',
    'stage-delivered',
    'stage-cancelled',
  ]);
});

test('writes no stage in an account without an order pipeline', async () => {
  const { account, send } = await startConnectedAccount();
  account.orderPipelines.length = 0;
  expect(getResultTypes(await send([buildOrder('1', 'ann')]))).toEqual(['delivered']);
  expect(account.orders[0].properties).not.toHaveProperty('hs_pipeline_stage');
});

test('omits the amounts if HubSpot rejects a currency that the cached account lists', async () => {
  const { account, send } = await startConnectedAccount({}, { currencies: ['EUR', 'USD'] });
  await send([buildOrder('1', 'ann')]);
  account.currencies.pop();
  await send([buildOrder('2', 'ann')]);
  const { properties, lineItems } = account.orders[1];
  expect([properties.hs_total_price, lineItems[0].properties.price]).toEqual([undefined, undefined]);
});
