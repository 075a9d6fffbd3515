import { expect, test } from 'vitest';
import { ERASURE_EVENT_TYPE } from '../../../../src/destinations/providers/crm/erasure.ts';
import { buildIdentity } from '../../../../src/destinations/providers/crm/identity.ts';
import { extractWithdrawals } from '../../../../src/destinations/providers/crm/withdrawal.ts';
import { routeRequest } from '../../../../src/simulator/crms/hubspot/routes.ts';
import {
  buildCart,
  buildCustomer,
  getDayTimestamp,
  getResultTypes,
  buildLineItem,
  buildOrder,
  startHubSpotAccount,
  startConnectedAccount,
} from './account.ts';

const DEFAULT_GROUPS = {
  contacts: 'contactinformation',
  orders: 'orderinformation',
  carts: 'cartinformation',
};

const listNames = (lines) => lines.map(({ properties }) => properties.name).sort();
const listEmails = (contacts) => contacts.map(({ properties }) => properties.email).sort();

test('keeps orders and carts in sync with the newest record version', async () => {
  const fields = { shop_tags: 'data.tags', 'order.gift_note': 'data.note' };
  const { account, send, findContact } = await startConnectedAccount({ fields });
  const first = buildOrder('1', 'ann', {
    lineItems: [buildLineItem('mug'), buildLineItem('tea')],
    customer: { tags: ['a', 'b'] },
    note: 'Enjoy',
  });
  const [orderResult] = await send([
    first,
    buildCart('2', 'ann', { lineItems: [buildLineItem('pot'), buildLineItem('cup')] }),
  ]);

  const [written] = account.orders;
  expect(orderResult).toEqual({
    type: 'delivered',
    note: 'Wrote the order with 2 line items, and created the contact',
    link: `https://app-eu1.hubspot.com/contacts/${account.portalId}/record/0-123/${written.id}`,
  });
  expect(written).toMatchObject({
    properties: {
      hs_total_price: '40.00',
      hs_currency_code: 'USD',
      hs_payment_status: 'paid',
      gift_note: 'Enjoy',
    },
    contacts: [{ properties: { email: 'ann@example.com', firstname: 'ann', shop_tags: 'a;b' } }],
  });
  expect(listNames(written.lineItems)).toEqual(['mug - Blue', 'tea - Blue']);
  expect(account.carts).toMatchObject([
    { properties: { hs_external_status: 'Abandoned', hs_cart_url: 'https://example.com/recover' } },
  ]);

  const later = {
    updatedAt: getDayTimestamp(2),
    lineItems: [buildLineItem('cup', { quantity: 5, currentQuantity: 5 })],
  };
  await send([
    buildOrder('1', 'ann', {
      ...later,
      financialStatus: 'partially_refunded',
      totalTax: null,
      currentTotalTax: null,
      customer: { lastName: null },
    }),
    buildCart('2', 'bob', { ...later, completedAt: getDayTimestamp(2), recoveryUrl: null }),
  ]);
  expect(getResultTypes(await send([first], { isReplay: true }))).toEqual(['skipped']);
  expect(account.orders).toMatchObject([
    { properties: { hs_payment_status: 'partially_refunded', hs_tax: '0.00' } },
  ]);
  expect(findContact('ann').properties.lastname).toBe('Lee');
  expect(account.carts).toMatchObject([
    {
      properties: { hs_external_status: 'Recovered', hs_cart_url: 'https://example.com/recover' },
      contacts: [{ id: findContact('bob').id }],
      lineItems: [{ properties: { quantity: '5', hs_sku: 'SAMPLE-1' } }],
    },
  ]);
  expect(account.lineItems).toHaveLength(2);
});

test('a retry after any lost response creates no duplicate objects', async () => {
  const { crm, account, send } = await startConnectedAccount();
  await send([buildOrder('first', 'first')]);
  const REQUEST_COUNT = 8;
  for (let droppedIndex = 1; droppedIndex <= REQUEST_COUNT; droppedIndex++) {
    const byPhone = { customer: { email: null, phone: `+1202555010${droppedIndex}` } };
    const records = [
      buildOrder(`o${droppedIndex}`, `ann${droppedIndex}`),
      buildCart(`c${droppedIndex}`, `bob${droppedIndex}`, byPhone),
    ];
    let count = 0;
    crm.fault = () => (++count === droppedIndex ? 'lost-response' : undefined);
    expect(getResultTypes(await send(records))).toEqual(['unavailable', 'unavailable']);
    expect(getResultTypes(await send(records))).toEqual(['delivered', 'delivered']);
  }
  const purchases = [...account.orders, ...account.carts];
  for (const objects of [purchases, account.contacts, account.lineItems])
    expect(objects).toHaveLength(2 * REQUEST_COUNT + 1);
  for (const purchase of purchases)
    expect([purchase.contacts.length, purchase.lineItems.length]).toEqual([1, 1]);
});

test('keeps one contact per buyer across email changes, merges and deletions', async () => {
  const { crm, account, send, findContact } = await startConnectedAccount();
  const { contacts } = account.tables;
  const buyers = ['ann', 'bob', 'cy', 'di', 'ed', 'flo'];
  await send(buyers.map((name) => buildOrder(`first-${name}`, name)));
  await send([buildOrder('elsewhere', '77', { customer: { email: 'Ann@example.com' } })], {
    shop: 'b.myshopify.com',
  });
  contacts.merge(findContact('cy'), findContact('di'));
  contacts.remove(findContact('flo'));

  const results = await send([
    buildCustomer('ann', { on: 2, email: 'new.ann@example.com' }),
    buildCustomer('bob', { on: 2, email: 'new.bob@example.com' }),
    buildCustomer('cy', { on: 2, firstName: 'Cyrus' }),
    buildCustomer('di', { on: 3, firstName: 'Diana' }),
    buildOrder('second-flo', 'flo', { on: 2 }),
  ]);
  results.push(...(await send([{ type: 'customer.merged', id: 'ed', mergedInto: 'ann' }])));
  contacts.merge(findContact('new.ann'), contacts.add({ email: 'work.ann@example.com' }));
  results.push(
    ...(await send([buildOrder('second-ed', 'ann', { on: 2, customer: { email: 'new.ann@example.com' } })])),
  );

  expect(new Set(getResultTypes(results))).toEqual(new Set(['delivered']));
  expect(listEmails(account.contacts)).toEqual(
    ['cy', 'flo', 'new.ann', 'new.bob'].map((name) => `${name}@example.com`),
  );
  expect(findContact('cy').properties.firstname).toBe('Diana');
  expect(findContact('new.bob').properties).toMatchObject({ firstname: 'bob' });
  const listOrders = (name) =>
    crm.getContents().purchases.filter(({ contactId }) => contactId === findContact(name).id);
  expect(['new.ann', 'new.bob', 'cy', 'flo'].map((name) => listOrders(name).length)).toEqual([4, 1, 2, 1]);
});

test('an older record sets only the empty properties of a newer contact', async () => {
  const { account, send, connect, findContact } = await startConnectedAccount();
  account.tables.contacts.add({ email: 'ann@example.com', firstname: 'Annabel' });
  await send([buildOrder('1', 'ann'), buildOrder('2', 'bob', { on: 5, customer: { firstName: 'Robert' } })]);
  expect(findContact('ann').properties).toMatchObject({ firstname: 'Annabel', lastname: 'Lee' });

  const other = await connect();
  for (const on of [2, 3])
    await other.send([buildOrder(`${on}`, 'bob', { on, customer: { firstName: `Bob ${on}` } })]);
  expect(findContact('bob').properties.firstname).toBe('Robert');

  await other.send([
    buildCustomer('ann', { on: 11, firstName: 'Anna' }),
    buildCustomer('bob', { on: 6, firstName: 'Rob' }),
  ]);
  expect(account.contacts.map(({ properties }) => properties.firstname)).toEqual(['Anna', 'Rob']);
});

test('delivers the valid records and values of a batch that contains invalid ones', async () => {
  const { account, send, findContact } = await startConnectedAccount();
  account.tables.contacts.properties.get('lastname').accepts = (name) => name !== 'X';
  account.blocklist.add('erased@example.com');
  const results = await send([
    buildOrder('1', 'ann', {
      lineItems: [buildLineItem('a'), buildLineItem('b', { price: '-1.00' })],
    }),
    buildOrder('2', 'bob', { customer: { lastName: 'X', firstName: 'B'.repeat(70_000), phone: 'call me' } }),
    buildOrder('3', 'typo', { customer: { email: 'typo@example.con' } }),
    buildOrder('4', 'nobody', { customer: { email: null } }),
    buildOrder('5', 'erased'),
  ]);
  expect(results).toMatchObject([
    { type: 'delivered', note: expect.stringMatching(/rejected: price$/) },
    { type: 'delivered', note: expect.stringMatching(/rejected: lastname$/) },
    { type: 'delivered', note: 'Wrote the order with 1 line item' },
    { type: 'delivered', note: 'Wrote the order with 1 line item' },
    { type: 'rejected', reason: 'HubSpot rejected the request with category VALIDATION_ERROR' },
  ]);
  expect(account.orders.map(({ contacts }) => contacts.length).sort()).toEqual([0, 0, 1, 1]);
  expect(findContact('bob').properties.firstname).toHaveLength(65_536);
});

test('omits a previously rejected value without a second request', async () => {
  const { account, send, takeRequestCounts } = await startConnectedAccount(
    {},
    { currencies: ['USD', 'EUR'] },
  );
  await send([buildOrder('0', 'ann')]);
  account.currencies.pop();
  await send([buildOrder('1', 'ann', { currency: 'EUR' })]);
  takeRequestCounts();
  expect(await send([buildOrder('6', 'ann', { currency: 'EUR' })])).toMatchObject([{ type: 'delivered' }]);
  expect(takeRequestCounts()['orders/upsert']).toBe(1);
});

test('rejects only the orders of new buyers at the contact limit of the plan', async () => {
  const { account, send } = await startConnectedAccount();
  await send([buildOrder('1', 'ann')]);
  account.plan.contacts = 1;
  expect(await send([buildOrder('6', 'ann', { currency: 'EUR' }), buildOrder('7', 'cy')])).toMatchObject([
    { type: 'delivered' },
    { type: 'rejected', reason: expect.stringContaining('record limit of the HubSpot plan') },
  ]);
});

async function startWithTwoMarketingTypes() {
  const context = await startConnectedAccount();
  const { account } = context;
  account.subscriptionTypes.push({
    id: '7003',
    name: 'Offers',
    purpose: 'Marketing',
    isActive: true,
    isDefault: false,
  });
  const getStatus = (name) =>
    Object.fromEntries(
      [...(account.subscriptions.get(`${name}@example.com`) ?? [])].map(([type, { status }]) => [
        type,
        status,
      ]),
    );
  return { ...context, statusOf: getStatus };
}

const buildConsentRecord = (emailMarketing, name, on) => buildCustomer(name, { on, emailMarketing });
const subscribed = { 'Marketing Information': 'SUBSCRIBED' };
const unsubscribed = { 'Marketing Information': 'UNSUBSCRIBED', Offers: 'UNSUBSCRIBED' };

test('subscribes an address only for a live event', async () => {
  const { send, statusOf: getStatus } = await startWithTwoMarketingTypes();
  await send([buildConsentRecord('subscribed', 'old', 1)], { backfill: true });
  await send([buildConsentRecord('subscribed', 'again', 1)], { isReplay: true });
  await send([buildConsentRecord('subscribed', 'ann', 2)]);
  expect(['old', 'again', 'ann'].map(getStatus)).toEqual([{}, {}, subscribed]);
});

test('preserves a later unsubscribe made in HubSpot', async () => {
  const { account, send, statusOf: getStatus } = await startWithTwoMarketingTypes();
  account.setSubscription('cy@example.com', 'Marketing Information', { status: 'UNSUBSCRIBED' });
  const results = await send([buildConsentRecord('subscribed', 'cy', 2)]);
  expect(getStatus('cy')).toEqual({ 'Marketing Information': 'UNSUBSCRIBED' });
  expect(results[0].note).toBe('Created the contact, and kept the later unsubscribe that HubSpot has');
});

test('unsubscribes from every marketing type, even if the contact cannot be created', async () => {
  const { account, send, statusOf: getStatus } = await startWithTwoMarketingTypes();
  await send(['ann', 'bob'].map((name) => buildConsentRecord('subscribed', name, 2)));
  account.plan.contacts = account.contacts.length;
  await send(
    ['ann', 'bob', 'no-room'].map((name) => buildConsentRecord('unsubscribed', name, 3)),
    { backfill: true },
  );
  expect(['ann', 'bob', 'no-room'].map(getStatus)).toEqual([unsubscribed, unsubscribed, unsubscribed]);
});

test('resubscribes an address after an earlier Shopify unsubscribe', async () => {
  const { send, statusOf: getStatus } = await startWithTwoMarketingTypes();
  await send([buildConsentRecord('unsubscribed', 'ann', 3)], { backfill: true });
  await send([buildConsentRecord('subscribed', 'ann', 4)]);
  expect(getStatus('ann')).toMatchObject(subscribed);
});

test('unsubscribes from the configured subscriptionType in one batch request', async () => {
  const { account, connect, takeRequestCounts, statusOf: getStatus } = await startWithTwoMarketingTypes();
  account.scopes.add('communication_preferences.statuses.batch.write');
  const offers = await connect({ subscriptionType: 'Offers' });
  takeRequestCounts();
  await offers.send(['old', 'again'].map((name) => buildConsentRecord('unsubscribed', name, 5)));
  expect(getStatus('old')).toEqual({ Offers: 'UNSUBSCRIBED' });
  expect(Object.keys(takeRequestCounts()).filter((path) => path.startsWith('statuses'))).toEqual([
    'statuses/write',
  ]);
});

test('eraseBuyers permanently deletes a contact that was merged in HubSpot', async () => {
  const { account, connect, findContact, ...retainingDestination } = await startConnectedAccount();
  const erasingDestination = await connect({ eraseBuyers: true });
  const billingAddress = { city: 'Leeds' };
  const eraseBuyer = ({ send, memory }, name) => {
    const buyer = { shop: 'acme.myshopify.com', customerId: name, email: `${name}@example.com`, details: {} };
    return send([{ type: ERASURE_EVENT_TYPE, shop: buyer.shop, ...buildIdentity(memory, buyer) }]);
  };
  for (const { send } of [retainingDestination, erasingDestination])
    await send([
      buildOrder('1', 'ann', { billingAddress }),
      buildOrder('2', 'bob', { billingAddress }),
      buildCart('3', 'ann'),
    ]);
  account.tables.contacts.merge(findContact('ann'), account.tables.contacts.add({ firstname: 'Annie' }));

  const results = [
    await eraseBuyer(retainingDestination, 'bob'),
    await eraseBuyer(erasingDestination, 'stranger'),
    await eraseBuyer(erasingDestination, 'ann'),
  ];
  expect(getResultTypes(results.flat())).toEqual(['delivered', 'skipped', 'delivered']);
  expect(listEmails(account.contacts)).toEqual(['bob@example.com']);
  expect([...account.blocklist]).toEqual(['ann@example.com']);
  const remainingValues = [...account.orders, ...account.carts].map(({ properties }) => [
    properties.hs_total_price,
    properties.hs_billing_address_city ?? properties.hs_cart_url,
  ]);
  expect(remainingValues).toEqual([
    ['40.00', undefined],
    ['40.00', 'Leeds'],
    ['40.00', undefined],
  ]);
});

test('unsubscribes the current primary address of a contact', async () => {
  const { account, send } = await startConnectedAccount();
  const getStatus = (email) => account.subscriptions.get(email)?.get('Marketing Information').status;
  const unsubscribeOverrides = { emailMarketing: 'unsubscribed' };
  const otherShop = { shop: 'b.myshopify.com' };
  await send([buildCustomer('ann'), buildCustomer('bob', unsubscribeOverrides)]);
  await send([buildCustomer('ann')], otherShop);
  await send(
    ['ann', 'bob'].map((name) =>
      buildOrder(name, name, { on: 2, customer: { email: `new.${name}@example.com` } }),
    ),
  );
  await send([buildCustomer('ann', { on: 3, ...unsubscribeOverrides })], otherShop);
  expect(['new.ann@example.com', 'new.bob@example.com'].map(getStatus)).toEqual([
    'UNSUBSCRIBED',
    'UNSUBSCRIBED',
  ]);
});

test('unsubscribes a filtered-out buyer without creating a contact', async () => {
  const { crm, account, send, memory } = await startConnectedAccount();
  const getStatus = (email) => account.subscriptions.get(email)?.get('Marketing Information').status;
  const unsubscribeOverrides = { emailMarketing: 'unsubscribed' };
  const { type, ...data } = buildCustomer('cy', unsubscribeOverrides);
  const [withdrawal] = await extractWithdrawals(memory, [
    { type, shop: 'acme.myshopify.com', data: JSON.stringify(data) },
  ]);
  expect(await send([{ type, ...JSON.parse(withdrawal.data) }])).toEqual([
    { type: 'delivered', note: 'Wrote no contact, and unsubscribed the address' },
  ]);
  expect([crm.getContents().contacts.length, getStatus('cy@example.com')]).toEqual([0, 'UNSUBSCRIBED']);
});

test('retries an unsubscribe for the new address after an email change or a merge', async () => {
  const { crm, send } = await startConnectedAccount();
  const unsubscribeOverrides = { on: 2, emailMarketing: 'unsubscribed' };
  await send([
    buildCustomer('ann'),
    buildCustomer('bob', { emailMarketing: 'subscribed' }),
    buildCustomer('cy', unsubscribeOverrides),
  ]);
  await send([buildCustomer('ann', unsubscribeOverrides)], { shop: 'b.myshopify.com' });

  const changes = [
    buildCustomer('ann', { on: 3, email: 'new.ann@example.com' }),
    { type: 'customer.merged', id: 'cy', mergedInto: 'bob' },
  ];
  crm.fault = ({ url }) => (url.pathname.includes('/statuses/') ? 503 : undefined);
  expect(getResultTypes(await send(changes))).toEqual(['unavailable', 'unavailable']);
  crm.fault = undefined;
  expect(getResultTypes(await send(changes))).toEqual(['delivered', 'delivered']);
  expect(crm.getContents().contacts).toMatchObject([
    { email: 'new.ann@example.com', consent: 'unsubscribed' },
    { email: 'bob@example.com', consent: 'unsubscribed' },
  ]);

  crm.requests.length = 0;
  await send(changes);
  expect(crm.requests).toEqual([]);
});

test.each([403, 404])('delivers records when every optional endpoint returns %i', async (status) => {
  const { crm, account, connect, findContact } = await startHubSpotAccount();
  const isOptional = ({ method, url }) =>
    method === 'GET' || /(groups|merge|associations.*(read|archive))$/.test(url.pathname);
  const stripProperties = ({ id, objectWriteTraceId }) => ({ id, objectWriteTraceId });
  crm.fault = (request) => {
    if (isOptional(request)) return status;
    if (!/(create|upsert)$/.test(request.url.pathname)) return undefined;
    const response = routeRequest(account, request);
    const { results, errors } = JSON.parse(response.body);
    return results
      ? { ...response, body: JSON.stringify({ results: results.map(stripProperties), errors }) }
      : response;
  };
  for (const [name, { groups }] of Object.entries(account.tables)) groups.add(DEFAULT_GROUPS[name]);
  await connect();
  const { send } = await connect();
  const first = await send([
    buildOrder('1', 'ann'),
    buildCart('2', 'bob'),
    buildCustomer('cy', { emailMarketing: 'unsubscribed' }),
  ]);
  expect(first).toMatchObject(Array(3).fill({ type: 'delivered', link: undefined }));
  expect(crm.getContents().contacts.map(({ consent }) => consent)).toEqual([null, null, 'unsubscribed']);

  const later = await send([
    buildOrder('3', 'ann', { on: 2 }),
    { type: 'customer.merged', id: 'cy', mergedInto: 'ann' },
  ]);
  expect(later).toMatchObject([
    { type: 'delivered', note: expect.stringContaining('second contact') },
    { type: 'rejected', reason: expect.stringContaining('rejected the merge') },
  ]);
  expect(account.orders.map(({ contacts }) => contacts[0].id)).toEqual([
    findContact('ann').id,
    findContact('ann').id,
  ]);
});
