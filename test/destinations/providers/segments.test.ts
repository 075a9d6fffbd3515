import { expect, test } from 'vitest';
import { createField } from '../../../src/simulator/crms/salesforce/objects.ts';
import { startCrmSender } from './crm-sender.ts';
import { buildBuyer, buildCustomer, buildOrder, getTimestamp } from './records.ts';

const EMAIL = buildBuyer(1).email;

/** Builds the buyer's order number `ordersCount`, after which they have spent 40 on each order. */
const buildNthOrder = (ordersCount, currency = 'USD') =>
  buildOrder(
    `${ordersCount}`,
    buildBuyer(1, { ordersCount, totalSpent: `${40 * ordersCount}.00`, currency, tags: ['a', 'b'] }),
    ordersCount,
    { processedAt: getTimestamp(ordersCount) },
  );

async function sendOutOfOrder({ send }) {
  for (const ordersCount of [1, 3, 2]) await send([buildNthOrder(ordersCount)]);
}

test('a Klaviyo profile has the newest segment values and mapped amounts as numbers', async () => {
  const sender = await startCrmSender('klaviyo', { fields: { last_total: 'data.totalPrice' } });
  await sendOutOfOrder(sender);
  expect(sender.findValues(EMAIL).properties).toEqual({
    shopify_order_count: 3,
    shopify_total_spent: 120,
    shopify_total_spent_currency: 'USD',
    shopify_last_order_at: getTimestamp(3),
    shopify_tags: ['a', 'b'],
    last_total: 40,
  });
});

test('a free HubSpot account gets typed segment properties', async () => {
  const sender = await startCrmSender('hubspot', { fields: { last_total: 'data.totalPrice' } });
  await sendOutOfOrder(sender);
  expect(sender.findValues(EMAIL)).toMatchObject({
    shopify_order_count: '3',
    shopify_total_spent: '120',
    shopify_last_order_at: getTimestamp(3),
    shopify_tags: 'a;b',
  });
  const { properties } = sender.crm.account.tables.contacts;
  const names = ['shopify_order_count', 'shopify_total_spent', 'last_total', 'shopify_last_order_at'];
  expect(names.map((name) => properties.get(name).type)).toEqual(['number', 'number', 'number', 'datetime']);
});

const buildTaggedCustomer = (seconds, tags) => buildCustomer(buildBuyer(1), seconds, { tags });

test("HubSpot's tag property is a multi-select that gets an option for each new tag", async () => {
  const { crm, send, findValues } = await startCrmSender('hubspot');
  await send([buildTaggedCustomer(1, ['VIP'])]);
  const property = crm.account.tables.contacts.properties.get('shopify_tags');
  property.options.push({ label: 'Added in HubSpot', value: 'manual' });
  await send([buildTaggedCustomer(2, ['a;b', 'vip'])]);
  expect(findValues(EMAIL).shopify_tags).toBe('a,b;VIP');
  expect(property).toMatchObject({
    type: 'enumeration',
    options: [{ value: 'VIP' }, { value: 'manual' }, { value: 'a,b' }],
  });
  await send([buildTaggedCustomer(3, [])]);
  expect(findValues(EMAIL).shopify_tags).toBeUndefined();
});

test('HubSpot gets the known tags if it rejects a new option', async () => {
  const { crm, send, findValues } = await startCrmSender('hubspot');
  await send([buildTaggedCustomer(1, ['a', 'b'])]);
  crm.account.scopes.delete('crm.schemas.contacts.write');
  expect(await send([buildTaggedCustomer(2, ['b', 'c'])])).toMatchObject([{ type: 'delivered' }]);
  expect(findValues(EMAIL).shopify_tags).toBe('b');
});

test("an account's existing text property gets every tag", async () => {
  const { crm, send, findValues } = await startCrmSender('hubspot');
  crm.account.tables.contacts.properties.set('shopify_tags', { name: 'shopify_tags', type: 'string' });
  await send([buildTaggedCustomer(1, ['a', 'b'])]);
  expect(findValues(EMAIL).shopify_tags).toBe('a;b');
});

test('HubSpot gets no spend in a currency other than its own', async () => {
  const { send, findValues } = await startCrmSender('hubspot');
  await send([buildNthOrder(1, 'JPY')]);
  expect([findValues(EMAIL).shopify_order_count, findValues(EMAIL).shopify_total_spent]).toEqual([
    '1',
    undefined,
  ]);
});

test('Salesforce gets the segment values for which the org has a field', async () => {
  const sender = await startCrmSender('salesforce');
  sender.crm.org.objects.Contact.fields.push(createField('Shopify_Order_Count__c', 'double'));
  await sendOutOfOrder(sender);
  expect(sender.findValues(EMAIL).Shopify_Order_Count__c).toBe(3);
});
