import { describe, expect, onTestFinished, test } from 'vitest';
import { getAbortResult } from '../../../src/delivery/delivery-result.ts';
import { hubspot } from '../../../src/destinations/providers/hubspot/hubspot.ts';
import { klaviyo } from '../../../src/destinations/providers/klaviyo/klaviyo.ts';
import { salesforce } from '../../../src/destinations/providers/salesforce/salesforce.ts';
import { CRM_MOCK_SERVERS } from '../../support/crm-mock-servers.ts';
import { buildBuyer, buildConsent, buildCustomer, buildOrder, getTimestamp } from './records.ts';
import { createInMemoryStateStore } from './state-store.ts';

const SHOP = 'acme.myshopify.com';
const PROVIDERS = { hubspot, klaviyo, salesforce };
/** The event fields of a destination backfill. */
const FORCED_WRITE = { backfill: true, isReplay: true, isRefill: true };

const buildPricedOrder = (id, overrides = {}) =>
  buildOrder(id, buildBuyer(1), 0, { totalPrice: '40.00', ...overrides });

async function sendRequest({ url, method, headers, body }) {
  const response = await fetch(url, { method, headers, body });
  return {
    status: response.status,
    headers: Object.fromEntries(response.headers),
    body: await response.text(),
    retryAfterMs: null,
    durationMs: 0,
  };
}

async function connectCrm(kind) {
  const crm = await CRM_MOCK_SERVERS[kind]({});
  onTestFinished(() => crm.close());
  const provider = PROVIDERS[kind];
  const { kind: _kind, ...credentials } = crm.destination;
  const settings = provider.settings.parse(credentials);
  const { account } = await provider.connect(settings, sendRequest);
  const client = provider.open(settings, {
    account,
    memory: createInMemoryStateStore(),
    saveCurrencies: async () => {},
    recordIdentifications: async () => {},
    getShopTimeZones: async () => new Map(),
    clock: { now: () => new Date() },
  });
  async function sendRecords(records, envelope = {}) {
    const events = records.map(({ type, ...data }) => ({
      id: `evt_${data.id}`,
      type,
      data: JSON.stringify(data),
      shop: SHOP,
      timestamp: getTimestamp(0),
      backfill: false,
      isReplay: false,
      ...envelope,
    }));
    await client.send({ id: null, events, request: sendRequest, setEventResult: () => {} });
    // Runs Klaviyo's queued jobs.
    crm.getContents();
  }
  const findOrders = (orders) => client.reader.findOrders(SHOP, orders, sendRequest);
  return {
    crm,
    sendRecords,
    findOrders,
    listRevenues: async (orders) =>
      (await findOrders(orders)).map(({ orderId, revenue }) => `${orderId}: ${revenue}`).sort(),
    findSubscribedCustomers: async (customers) =>
      (await client.reader.findSubscriptions(customers, sendRequest)).map(({ customer }) => customer.id),
  };
}

const getHubSpotOrder = ({ account }) => account.tables.orders.find(`${SHOP}/order/1`, 'tidemark_key');
const getOpportunityId = ({ org }) => org.table('Opportunity').rows[0].Id;

const DELETE_ORDER = {
  hubspot: (crm) => crm.account.tables.orders.remove(getHubSpotOrder(crm)),
  salesforce: (crm) => crm.org.delete('Opportunity', getOpportunityId(crm)),
  klaviyo: (crm) => crm.getAccount().delete(crm.getContents().contacts[0].id),
};

describe.each(Object.keys(PROVIDERS))('%s', (kind) => {
  test("returns net revenue, and omits another shop's order with the same id", async () => {
    const { sendRecords, listRevenues } = await connectCrm(kind);
    const refund = { id: 'r1', createdAt: getTimestamp(60), amount: '15.00', currency: 'USD', lineItems: [] };
    const orders = [
      buildPricedOrder('1'),
      buildPricedOrder('2', { cancelledAt: getTimestamp(60) }),
      buildPricedOrder('3', { currentTotalPrice: '25.00', refunds: [refund] }),
    ];
    await sendRecords(orders);
    await sendRecords([buildPricedOrder('4')], { shop: 'other.myshopify.com' });
    expect(await listRevenues([...orders, buildPricedOrder('4')])).toEqual([
      '1: 40.00',
      '2: 0.00',
      '3: 25.00',
    ]);
  });

  test('returns the current total after a partial refund that names no line items', async () => {
    const { sendRecords, listRevenues } = await connectCrm(kind);
    const refund = { id: 'r1', createdAt: getTimestamp(60), amount: '1.00', currency: 'USD', lineItems: [] };
    const orders = [buildPricedOrder('1', { currentTotalPrice: '40.00', refunds: [refund] })];
    await sendRecords(orders);
    expect(await listRevenues(orders)).toEqual(['1: 40.00']);
  });

  test('returns the current total after an exchange and a refund that names no line items', async () => {
    const { sendRecords, listRevenues } = await connectCrm(kind);
    await sendRecords([buildPricedOrder('1')]);
    const refunds = ['0.00', '1.00'].map((amount) => ({
      id: amount,
      createdAt: getTimestamp(60),
      amount,
      currency: 'USD',
    }));
    const orders = [
      buildPricedOrder('1', {
        updatedAt: getTimestamp(60),
        totalPrice: '70.00',
        currentTotalPrice: '40.00',
        refunds,
      }),
    ];
    await sendRecords(orders);
    expect(await listRevenues(orders)).toEqual(['1: 40.00']);
  });

  test('returns the current total after a refund in the presentment currency', async () => {
    const { sendRecords, listRevenues } = await connectCrm(kind);
    const refund = { id: 'r1', createdAt: getTimestamp(60), amount: '13.00', currency: 'CHF' };
    const orders = [buildPricedOrder('1', { currentTotalPrice: '25.00', refunds: [refund] })];
    await sendRecords(orders);
    expect(await listRevenues(orders)).toEqual(['1: 25.00']);
  });

  test('a forced write restores a deleted order', async () => {
    const { crm, sendRecords, listRevenues } = await connectCrm(kind);
    const orders = [buildPricedOrder('1')];
    await sendRecords(orders);
    DELETE_ORDER[kind](crm);
    expect(await listRevenues(orders)).toEqual([]);
    await sendRecords(orders, FORCED_WRITE);
    expect(await listRevenues(orders)).toEqual(['1: 40.00']);
  });

  test('returns only the unsubscribed customers who are subscribed in the CRM', async () => {
    const { sendRecords, findSubscribedCustomers } = await connectCrm(kind);
    const buildCustomers = (indexes, state, seconds) =>
      indexes.map((index) => buildCustomer(buildBuyer(index), seconds, buildConsent(state, seconds)));
    await sendRecords(buildCustomers([1, 2], 'subscribed', 10));
    await sendRecords(buildCustomers([2], 'unsubscribed', 20));
    expect(await findSubscribedCustomers(buildCustomers([1, 2, 3], 'unsubscribed', 20))).toEqual(['c1']);
  });
});

test.each([
  [
    'hubspot',
    '7.00',
    (crm) => crm.account.tables.orders.change(getHubSpotOrder(crm), { hs_total_price: '7' }),
  ],
  ['salesforce', '7.00', (crm) => crm.org.update('Opportunity', getOpportunityId(crm), { Amount: 7 })],
  [
    'salesforce',
    '0.00',
    (crm) => crm.org.update('Opportunity', getOpportunityId(crm), { StageName: 'Closed Lost' }),
  ],
])('a forced write to %s restores revenue that was changed to %s', async (kind, revenue, changeOrder) => {
  const { crm, sendRecords, listRevenues } = await connectCrm(kind);
  const orders = [buildPricedOrder('1')];
  await sendRecords(orders);
  changeOrder(crm);
  expect(await listRevenues(orders)).toEqual([`1: ${revenue}`]);
  await sendRecords(orders, FORCED_WRITE);
  expect(await listRevenues(orders)).toEqual(['1: 40.00']);
});

test('returns a second HubSpot order with the same external id, which a forced write deduplicates', async () => {
  const { crm, sendRecords, listRevenues } = await connectCrm('hubspot');
  const orders = [buildPricedOrder('1')];
  await sendRecords(orders);
  crm.account.tables.orders.add({ hs_external_order_id: '1', hs_total_price: '9' });
  expect(await listRevenues(orders)).toEqual(['1: 40.00', '1: 9.00']);
  await sendRecords(orders, FORCED_WRITE);
  expect(await listRevenues(orders)).toEqual(['1: 40.00']);
});

test("searches HubSpot for 200 orders at a time, within the search endpoint's rate limit", async () => {
  const { crm, findOrders } = await connectCrm('hubspot');
  const orders = Array.from({ length: 1200 }, (_, index) => ({ id: String(index) }));
  for (const { id } of orders) crm.account.tables.orders.add({ hs_external_order_id: id });
  crm.requests.length = 0;
  expect(await findOrders(orders)).toHaveLength(1200);
  expect(crm.requests.map(({ status }) => status)).toEqual(Array(6).fill(200));
});

test("ignores the HubSpot subscription of an address that is no contact's primary one", async () => {
  const { crm, findSubscribedCustomers } = await connectCrm('hubspot');
  const customer = buildCustomer(buildBuyer(1), 1, buildConsent('unsubscribed', 1));
  crm.account.setSubscription(customer.email, 'Marketing Information', { status: 'SUBSCRIBED' });
  expect(await findSubscribedCustomers([customer])).toEqual([]);
});

test('a forced write restores a dropped Klaviyo job of more than one page without triggering flows', async () => {
  const { crm, sendRecords, findOrders } = await connectCrm('klaviyo');
  const orders = Array.from({ length: 1001 }, (_, index) => buildPricedOrder(String(index)));
  crm.shouldDropJob = ({ url }) => url.pathname.includes('event-bulk-create-jobs');
  await sendRecords(orders);
  expect(await findOrders(orders)).toEqual([]);
  crm.shouldDropJob = undefined;
  await sendRecords(orders, FORCED_WRITE);
  expect(await findOrders(orders)).toHaveLength(1001);
  const { events } = crm.getAccount().find('email', buildBuyer(1).email);
  expect(events.values().some(({ startsFlows }) => startsFlows)).toBe(false);
});

test.each([
  ['klaviyo', 'read access to Metrics', (crm) => crm.missingScopes.push('metrics')],
  ['hubspot', 'crm.objects.orders.read', (crm) => crm.account.scopes.delete('crm.objects.orders.read')],
])('%s names the missing scope: %s', async (kind, scope, removeScope) => {
  const { crm, findOrders } = await connectCrm(kind);
  removeScope(crm);
  expect(await findOrders([buildPricedOrder('1')]).catch(getAbortResult)).toMatchObject({
    type: 'revoked',
    fix: expect.stringContaining(scope),
  });
});
