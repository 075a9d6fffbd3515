import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../src/simulator/crms/hubspot/hubspot.ts';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { fillReportEntries } from '../../src/upgrades/fill-report-entries.ts';
import { APIS, createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';

const DAY_SECONDS = 86_400;

/** Starts a shop with default settings and a webhook. `connectKlaviyo` adds a CRM destination. */
async function createMirrorContext(settings = {}) {
  const context = await createTestContext();
  const { api, db, clock, executeRun } = context;
  const klaviyo = await startKlaviyo({ now: () => clock.now().getTime(), jobDelayMs: 0 });
  onTestFinished(() => klaviyo.close());
  const shop = await context.addShop('acme', settings);
  const webhook = await context.addCrm();
  const waitUntilIdle = async () => {
    await waitUntil(async () => (await db.run.count({ where: { finishedAt: null } })) === 0);
    await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  };
  return {
    ...context,
    shop,
    webhook,
    connectKlaviyo: (fields = {}) =>
      api('POST', '/destinations', { shops: null, ...klaviyo.destination, ...fields }),
    async syncShop(request?) {
      clock.advance(2000);
      await executeRun(shop, request);
      await waitUntilIdle();
    },
    listDeliveredTypes: async (destinationId = webhook.id) =>
      (await db.delivery.findMany({ where: { destinationId }, include: { event: true } }))
        .map(({ event }) => event.type)
        .sort(),
    listContactEmails: () => klaviyo.getContents().contacts.map(({ email }) => email),
    getConsent: (email) => klaviyo.getContents().contacts.find((contact) => contact.email === email)?.consent,
    /** Returns `startsFlows` of each event of `metric` on the profile of `email`. */
    listFlowTriggers: (email, metric) =>
      [...(klaviyo.getAccount().find('email', email)?.events.values() ?? [])]
        .filter((event) => event.metric === metric)
        .map(({ startsFlows }) => startsFlows),
  };
}

const ANN = 'ann@example.com';
const BEN = 'ben@example.com';

test.each(APIS)('via %s, a CRM gets changes that a webhook of a default shop does not', async (shopApi) => {
  const context = await createMirrorContext({ api: shopApi });
  const { api, shop, webhook, syncShop, listDeliveredTypes } = context;
  await context.connectKlaviyo();
  const customer = shop.addCustomer({ email: ANN, acceptsMarketing: true, ageSeconds: 60 });
  const order = shop.addOrder({ email: BEN, ageSeconds: 60 });
  await syncShop();
  shop.setConsent(customer, false);
  shop.refund(order);
  await syncShop();
  expect(context.getConsent(ANN)).toBe('unsubscribed');
  expect(context.listFlowTriggers(BEN, 'Refunded Order')).toEqual([true]);

  expect((await context.listEvents(shop)).filter(({ crmOnly }) => crmOnly)).toHaveLength(2);
  const { hours } = await api('GET', '/fleet/chart');
  expect(hours.reduce((sum, { orders, customers }) => sum + orders + customers, 0)).toBe(2);

  await api('POST', `/destinations/${webhook.id}/replay`, { since: context.getTimeAgo(DAY_SECONDS) });
  expect(await listDeliveredTypes()).toEqual(['customer.created', 'order.created']);
});

test('a webhook receives a version previously sent only to a CRM, once track is set to changes', async () => {
  const { shop, connectKlaviyo, syncShop, updateShop, listDeliveredTypes } = await createMirrorContext();
  await connectKlaviyo();
  const order = shop.addOrder({ ageSeconds: 60 });
  await syncShop();
  shop.update(order, { note: 'edited' });
  await syncShop();
  await updateShop(shop, { track: 'changes' });
  await syncShop();
  await syncShop({ kind: 'sweep' });
  expect(await listDeliveredTypes()).toEqual(['order.created', 'order.updated']);
});

test('a backfill sends a webhook the old record that only a CRM had', async () => {
  const { shop, connectKlaviyo, syncShop, getTimeAgo, listDeliveredTypes } = await createMirrorContext();
  await connectKlaviyo();
  shop.update(shop.addOrder({ ageSeconds: 5 * DAY_SECONDS }), { note: 'edited' });
  await syncShop();
  expect(await listDeliveredTypes()).toEqual([]);
  await syncShop({ kind: 'backfill', from: getTimeAgo(10 * DAY_SECONDS), to: getTimeAgo(0) });
  expect(await listDeliveredTypes()).toEqual(['order.created']);
});

test.each([
  ['events', { events: ['order.created', 'customer.created'] }],
  ['filter', { filter: [{ path: 'data.note', op: 'eq', value: 'send' }] }],
])("a CRM's %s cannot exclude an unsubscribe or the refund of an order that it holds", async (_, fields) => {
  const { shop, connectKlaviyo, syncShop, getConsent, listFlowTriggers, listEvents } =
    await createMirrorContext();
  const unsentOrder = shop.addOrder({ email: 'unsent@example.com', ageSeconds: 60 });
  await syncShop();
  await connectKlaviyo(fields);
  const customer = shop.addCustomer({ email: ANN, acceptsMarketing: true, note: 'send' });
  const order = shop.addOrder({ email: BEN, note: 'send' });
  await syncShop();
  shop.update(shop.setConsent(customer, false), { note: 'skip' });
  shop.update(shop.refund(order), { note: 'skip' });
  shop.refund(unsentOrder);
  await syncShop();
  expect(getConsent(ANN)).toBe('unsubscribed');
  expect(listFlowTriggers(BEN, 'Refunded Order')).toEqual([true]);
  expect(listFlowTriggers('unsent@example.com', 'Placed Order')).toEqual([]);
  expect((await listEvents(shop)).filter(({ delivery }) => delivery === 'filtered')).toEqual([]);
});

test('a CRM gets unsubscribes, and no other customer, from a shop that does not read customers', async () => {
  const context = await createMirrorContext({ resources: ['orders'] });
  const { id } = await context.connectKlaviyo();
  context.shop.addCustomer({ email: BEN, acceptsMarketing: true });
  const buyer = context.shop.addCustomer({ email: ANN, acceptsMarketing: true });
  context.shop.addOrder({ customer: buyer });
  await context.syncShop();
  for (const customer of [
    buyer,
    context.shop.addCustomer({ email: 'cy@example.com', acceptsMarketing: true }),
  ])
    context.shop.setConsent(customer, false);
  await context.syncShop();
  expect(context.getConsent(ANN)).toBe('unsubscribed');
  expect(context.listContactEmails()).toEqual([ANN]);
  expect(await context.listDeliveredTypes(id)).toEqual([
    'customer.unsubscribed',
    'customer.unsubscribed',
    'order.created',
  ]);
  expect(await context.listDeliveredTypes()).toEqual(['order.created']);
  expect((await context.listEvents(context.shop)).at(-1).data).not.toHaveProperty('firstName');
});

test('a failing stream that only a CRM needs opens an incident, until the CRM is removed', async () => {
  const { api, shop, connectKlaviyo, executeRun, getShop, clock } = await createMirrorContext({
    resources: ['orders'],
    api: 'rest',
    paused: false,
  });
  const { id } = await connectKlaviyo();
  shop.fail(() => 403, { resource: 'customers' });
  clock.advance(2000);
  await executeRun(shop, undefined, 'failed');
  expect(await getShop(shop)).toMatchObject({
    status: 'failing',
    statusReason: expect.stringContaining('403'),
  });
  await waitUntil(async () =>
    (await api('GET', '/incidents')).data.some(({ kind }) => kind === 'shop_failing'),
  );

  await api('DELETE', `/destinations/${id}`);
  await executeRun(shop);
  expect((await getShop(shop)).status).toBe('healthy');
});

test('a sweep reports a deletion to a CRM alone, once', async () => {
  const { shop, connectKlaviyo, syncShop, listDeliveredTypes } = await createMirrorContext();
  const { id } = await connectKlaviyo();
  const order = shop.addOrder({ ageSeconds: 60 });
  await syncShop();
  shop.remove(order);
  await syncShop({ kind: 'sweep' });
  await syncShop({ kind: 'sweep' });
  expect(await listDeliveredTypes(id)).toEqual(['order.created', 'order.deleted']);
  expect(await listDeliveredTypes()).toEqual(['order.created']);
});

test.each(APIS)('via %s, a backfill marks only what a poll would not send as history', async (api) => {
  const context = await createMirrorContext({ api });
  const { shop, getTimeAgo, listFlowTriggers } = context;
  await context.connectKlaviyo();
  shop.addOrder({ email: 'old@example.com', ageSeconds: DAY_SECONDS + 60 });
  shop.addOrder({ email: BEN, ageSeconds: 10 });
  shop.setConsent(
    shop.addCustomer({ email: ANN, acceptsMarketing: false, ageSeconds: 5 * DAY_SECONDS }),
    true,
  );
  await context.syncShop({ kind: 'backfill', from: getTimeAgo(10 * DAY_SECONDS), to: getTimeAgo(-2) });
  expect(listFlowTriggers('old@example.com', 'Placed Order')).toEqual([false]);
  expect(listFlowTriggers(BEN, 'Placed Order')).toEqual([true]);
  expect(context.getConsent(ANN)).toBe('subscribed');
});

test.each(APIS)('via %s, an imported order is history and its later refund is live', async (api) => {
  const { shop, syncShop, listEvents } = await createMirrorContext({ api, track: 'changes' });
  const order = shop.addOrder({ ageSeconds: 60, processedAt: '2023-03-14T12:00:00Z' });
  await syncShop();
  shop.refund(order);
  await syncShop();
  expect((await listEvents(shop)).map(({ type, backfill }) => [type, backfill])).toEqual([
    ['order.created', true],
    ['order.updated', false],
  ]);
});

test.each(APIS)('via %s, a refresh updates what a CRM holds, without flows or other records', async (api) => {
  const context = await createMirrorContext({ api });
  const { db, clock, shop, syncShop, listFlowTriggers, listDeliveredTypes } = context;
  const unsentOrder = shop.addOrder({ email: 'unsent@example.com', ageSeconds: 60 });
  await syncShop();
  const { id } = await context.connectKlaviyo();
  const customer = shop.addCustomer({ email: ANN, acceptsMarketing: true });
  const order = shop.addOrder({ email: BEN });
  shop.addOrder({ email: 'unchanged@example.com' });
  await syncShop();

  // Version 0.2.0 read no changes for a CRM.
  await db.destination.update({ where: { id }, data: { isCrm: false } });
  shop.setConsent(customer, false);
  for (const refundedOrder of [order, unsentOrder]) shop.refund(refundedOrder);
  clock.advance(5 * DAY_SECONDS * 1000);
  await syncShop();
  await syncShop({ kind: 'sweep' });
  await db.destination.update({ where: { id }, data: { isCrm: true } });
  await db.$executeRaw`INSERT INTO refresh_requests SELECT id, ${id} FROM shops`;
  const webhookTypes = await listDeliveredTypes();

  await syncShop({ kind: 'sweep' });
  expect(context.getConsent(ANN)).toBe('unsubscribed');
  expect(listFlowTriggers(BEN, 'Refunded Order')).toEqual([false]);
  expect((await listDeliveredTypes(id)).filter((type) => type.endsWith('.updated'))).toEqual([
    'customer.updated',
    'order.updated',
  ]);
  expect(await listDeliveredTypes()).toEqual(webhookTypes);
});

test('a refresh closes a checkout whose buyer ordered through another one before the upgrade', async () => {
  const { app, api, db, clock, shop, syncShop, listDeliveredTypes } = await createMirrorContext();
  const hubspot = await startHubSpot({ now: () => clock.now().getTime() });
  onTestFinished(() => hubspot.close());
  const { id } = await api('POST', '/destinations', { shops: null, ...hubspot.destination });
  for (const email of [ANN, BEN]) shop.addCheckout({ email, ageSeconds: 7200 });
  await syncShop();
  await db.destination.update({ where: { id }, data: { isCrm: false } });
  shop.addOrder({ email: ANN });
  await syncShop();
  await db.destination.update({ where: { id }, data: { isCrm: true } });
  await db.abandonment.deleteMany();
  await fillReportEntries(app);
  await db.$executeRaw`INSERT INTO refresh_requests SELECT id, ${id} FROM shops`;
  const webhookTypes = await listDeliveredTypes();
  const countOpenCarts = () =>
    [...hubspot.account.tables.carts.objects.values()].filter(
      (cart) => cart.properties.hs_external_status === 'Abandoned',
    ).length;
  expect(countOpenCarts()).toBe(2);

  await syncShop({ kind: 'sweep' });
  expect(countOpenCarts()).toBe(1);
  expect(await listDeliveredTypes()).toEqual(webhookTypes);
});

test("a replay for a paused shop refreshes the CRM's records without a sweep", async () => {
  const { api, shop, syncShop, connectKlaviyo, listFlowTriggers } = await createMirrorContext();
  const order = shop.addOrder({ email: BEN, ageSeconds: 60 });
  await syncShop();
  shop.refund(order);
  await syncShop();
  const { id } = await connectKlaviyo();
  await api('POST', `/destinations/${id}/replay`, { status: 'unsent' });
  await waitUntil(() => listFlowTriggers(BEN, 'Refunded Order').length > 0);
  expect(listFlowTriggers(BEN, 'Refunded Order')).toEqual([false]);
});
