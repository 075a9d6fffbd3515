import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../src/simulator/crms/hubspot/hubspot.ts';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { startSalesforce } from '../../src/simulator/crms/salesforce/salesforce.ts';
import { APIS, createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';

const DAY_SECONDS = 86_400;
const ANN = 'ann@example.com';
const BEN = 'ben@example.com';
const CRM_STARTERS = { klaviyo: startKlaviyo, hubspot: startHubSpot, salesforce: startSalesforce };

async function createBackfillContext(settings = {}) {
  const context = await createTestContext();
  const { api, db, clock, executeRun, getTimeAgo } = context;
  const shop = await context.addShop('acme', settings);
  async function syncShop(request?) {
    clock.advance(2000);
    const { id } = await executeRun(shop, request);
    await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
    return api('GET', `/runs/${id}`);
  }
  async function startCrm(kind) {
    const crm = await CRM_STARTERS[kind]({ now: () => clock.now().getTime(), jobDelayMs: 0 });
    onTestFinished(() => crm.close());
    return crm;
  }
  const buildRequest = (fields) => ({
    kind: 'backfill',
    from: getTimeAgo(10 * DAY_SECONDS),
    to: getTimeAgo(-2),
    ...fields,
  });
  return {
    ...context,
    shop,
    syncShop,
    buildRequest,
    runBackfill: (destination, fields = {}) => syncShop(buildRequest({ destination, ...fields })),
    async connectCrm(kind, fields = {}) {
      const crm = await startCrm(kind);
      const { id } = await api('POST', '/destinations', { shops: null, ...crm.destination, ...fields });
      return { crm, id };
    },
  };
}

const listTypes = ({ events }) => events.map(({ type }) => type).sort();

test.each(APIS)(
  'via %s, a webhook gets purged records each time, and no other destination does',
  async (api) => {
    const { db, shop, addCrm, syncShop, runBackfill } = await createBackfillContext({ api });
    const otherWebhook = await addCrm();
    shop.addOrder({ email: ANN, ageSeconds: 60 });
    shop.addOrder({ email: ANN, ageSeconds: 5 * DAY_SECONDS });
    shop.addOrder({ email: ANN, ageSeconds: 20 * DAY_SECONDS });
    shop.addCheckout({ email: ANN, ageSeconds: 3 * DAY_SECONDS });
    shop.addCheckout({ email: BEN, ageSeconds: 7200 });
    shop.addCheckout({ email: 'active@example.com', ageSeconds: 30 });
    await syncShop();
    await db.event.deleteMany();
    const ledger = await db.ledgerEntry.findMany();
    const webhook = await addCrm();

    expect(await runBackfill(webhook.id)).toMatchObject({ destination: webhook.id, counts: { new: 3 } });
    expect(listTypes(webhook)).toEqual(['checkout.abandoned', 'order.created', 'order.created']);
    await runBackfill(webhook.id);
    expect(new Set(webhook.events.map(({ id }) => id)).size).toBe(6);
    expect(webhook.events.every(({ backfill }) => backfill)).toBe(true);
    expect(listTypes(otherWebhook)).toEqual(['checkout.abandoned', 'order.created']);
    expect(await db.ledgerEntry.findMany()).toEqual(ledger);
  },
);

test('a webhook gets the milestones that its events list, and older records that changed', async () => {
  const { shop, addCrm, syncShop, runBackfill } = await createBackfillContext({
    milestones: true,
    track: 'changes',
  });
  shop.refund(shop.addOrder({ ageSeconds: 60 }));
  shop.update(shop.addOrder({ ageSeconds: 20 * DAY_SECONDS }), { note: 'edited' });
  await syncShop();
  const webhook = await addCrm({ events: ['order.refunded', 'order.updated'] });
  await runBackfill(webhook.id);
  expect(listTypes(webhook)).toEqual(['order.refunded', 'order.updated']);
});

test.each(Object.keys(CRM_STARTERS))('%s gets each order once, and consent only on request', async (kind) => {
  const { shop, syncShop, runBackfill, connectCrm } = await createBackfillContext();
  const customer = shop.addCustomer({ email: ANN, acceptsMarketing: true, ageSeconds: 600 });
  shop.addMany('orders', 2, () => ({ customer, ageSeconds: 600 }));
  await syncShop();
  const { crm, id } = await connectCrm(kind);
  await runBackfill(id);
  expect(crm.getContents().contacts[0].consent).not.toBe('subscribed');
  await runBackfill(id, { includeConsent: true });
  const { contacts, purchases } = crm.getContents();
  expect([contacts.length, purchases.length]).toEqual([1, 2]);
  // Salesforce has only an opt-out field.
  if (kind !== 'salesforce') expect(contacts[0].consent).toBe('subscribed');
});

test('a changed mapping reaches an existing contact, whose edited name remains', async () => {
  const { api, shop, syncShop, runBackfill, connectCrm } = await createBackfillContext();
  const { crm, id } = await connectCrm('klaviyo');
  shop.addCustomer({ email: ANN, note: 'VIP', ageSeconds: 60 });
  await syncShop();
  const { attributes } = crm.getAccount().find('email', ANN);
  attributes.first_name = 'Edited';
  await api('PATCH', `/destinations/${id}`, { fields: { shop_note: 'data.note' } });
  await runBackfill(id);
  expect(crm.getAccount().find('email', ANN).attributes).toMatchObject({
    first_name: 'Edited',
    properties: { shop_note: 'VIP' },
  });
});

test('an order that was deleted in HubSpot is written again', async () => {
  const { shop, syncShop, runBackfill, connectCrm } = await createBackfillContext();
  const { crm, id } = await connectCrm('hubspot');
  shop.addOrder({ email: ANN, ageSeconds: 60 });
  await syncShop();
  const table = crm.account.tables.orders;
  for (const order of [...table.objects.values()]) table.remove(order);
  await runBackfill(id);
  expect(crm.getContents().purchases).toHaveLength(1);
});

test("an erased buyer's records are not sent", async () => {
  const { api, shop, addCrm, syncShop, runBackfill } = await createBackfillContext();
  shop.addOrder({ email: ANN, ageSeconds: 60 });
  shop.addOrder({ email: BEN, ageSeconds: 60 });
  await syncShop();
  await api('POST', '/privacy-requests', { shop: shop.domain, kind: 'erase_buyer', email: ANN });
  await waitUntil(async () => (await api('GET', '/events')).data.some(({ data }) => data === null));
  const webhook = await addCrm();
  await runBackfill(webhook.id);
  expect(webhook.events.map(({ data }) => data.email)).toEqual([BEN]);
});

test('a backfill that sent nothing has a warning with the cause', async () => {
  const { shop, addCrm, syncShop, runBackfill } = await createBackfillContext();
  const { id } = await addCrm({ filter: [{ path: 'data.note', op: 'eq', value: 'send' }] });
  expect((await runBackfill(id)).warnings).toEqual([expect.stringMatching(/Shopify has no records/)]);
  shop.addOrder({ ageSeconds: 60 });
  await syncShop();
  expect((await runBackfill(undefined)).warnings).toEqual([expect.stringMatching(/forwarded before/)]);
  expect((await runBackfill(id)).warnings).toEqual([expect.stringMatching(/filtered out by rule 1/)]);
});

test('a backfill without a destination has a warning if a filter skips all of its events', async () => {
  const { shop, addCrm, runBackfill } = await createBackfillContext();
  await addCrm({ filter: [{ path: 'data.note', op: 'eq', value: 'send' }] });
  shop.addOrder({ ageSeconds: 5 * DAY_SECONDS });
  expect((await runBackfill(undefined)).warnings).toEqual([expect.stringMatching(/filtered out by rule 1/)]);
});

test('a change after the watermark reaches a CRM as a live event before the history does', async () => {
  const { db, clock, shop, syncShop, runBackfill, connectCrm } = await createBackfillContext();
  const { crm, id } = await connectCrm('klaviyo');
  const customer = shop.addCustomer({ email: ANN, acceptsMarketing: false, ageSeconds: 600 });
  await syncShop();
  clock.advance(5000);
  shop.setConsent(customer, true);
  await runBackfill(id);
  const events = await db.event.findMany({ orderBy: { seq: 'asc' } });
  expect(events.map(({ type, backfill }) => [type, backfill])).toEqual([
    ['customer.created', false],
    ['customer.updated', false],
    ['customer.created', true],
  ]);
  expect(crm.getContents().contacts[0].consent).toBe('subscribed');
});

test("a backfill covers only the destination's shops, and rejects invalid input", async () => {
  const { api, shop, addShop, addCrm, startRun, buildRequest, getTimeAgo } = await createBackfillContext();
  const otherShop = await addShop('bolt');
  otherShop.addOrder({ ageSeconds: 5 * DAY_SECONDS });
  const order = shop.addOrder({ ageSeconds: 5 * DAY_SECONDS });
  const webhook = await addCrm({ shops: [shop.domain] });
  const path = `/destinations/${webhook.id}/backfills`;
  const from = getTimeAgo(10 * DAY_SECONDS);
  await expect(startRun(otherShop, buildRequest({ destination: webhook.id }))).rejects.toThrow(
    /do not include bolt/,
  );
  await expect(startRun(shop, buildRequest({ destination: 'dst_missing' }))).rejects.toThrow(/not found/);
  await expect(startRun(shop, buildRequest({ includeConsent: true }))).rejects.toThrow(
    /requires destination/,
  );
  await expect(api('POST', path, { from, shops: ['bolt'] })).rejects.toThrow(
    /bolt.* is not an installed shop/,
  );

  expect(await api('POST', path, { from })).toMatchObject({ runCount: 1, runs: [{ shop: shop.domain }] });
  await waitUntil(async () => (await api('GET', path)).unfinishedCount === 0 && webhook.events[0]);
  expect(webhook.events.map(({ data }) => data.id)).toEqual([order.id]);
});

test('a backfill is cancelled when its shop leaves the scope of the destination', async () => {
  const { api, shop, addCrm, startRun, waitForRun, buildRequest } = await createBackfillContext({
    resources: ['orders'],
  });
  shop.addOrder({ ageSeconds: 5 * DAY_SECONDS });
  const webhook = await addCrm();
  const clearFault = shop.fail(() => 503, { resource: 'orders' });
  const run = await startRun(shop, buildRequest({ destination: webhook.id }));
  await api('PATCH', `/destinations/${webhook.id}`, { shops: ['bolt'] });
  clearFault();
  expect(await waitForRun(run)).toMatchObject({
    errorCode: 'cancelled',
    error: expect.stringMatching(/no longer includes/),
  });
  expect(webhook.events).toEqual([]);
});
