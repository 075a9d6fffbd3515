import { expect, test } from 'vitest';
import { DATA_SCHEMA_BY_TYPE } from '../../src/events/data-shapes.ts';
import { emitMilestoneEvents, mayHaveNewMilestones } from '../../src/sync/milestones/emit-events.ts';
import { installApp, addSimulatedShop } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const DAY_SECONDS = 86_400;
const UNPAID = { financialStatus: 'pending' };
const PAID = { financialStatus: 'paid' };
const NO_CONSENT = { acceptsMarketing: false, acceptsSms: false };

/**
 * Returns a function that advances the clock by 2 s, executes a run, and returns the new events grouped by their
 * record's `note`.
 */
function createEventCollector(context, shop) {
  const seenIds = new Set();
  return async (request?) => {
    context.clock.advance(2000);
    await context.executeRun(shop, request);
    const eventsByRecord = {};
    for (const { id, type, data, backfill } of await context.listEvents(shop)) {
      if (seenIds.has(id)) continue;
      seenIds.add(id);
      expect(DATA_SCHEMA_BY_TYPE[type].parse(data)).toEqual(data);
      const labelParts = [type.split('.')[1], data.refund?.amount ?? data.channel, backfill && '(history)'];
      (eventsByRecord[data.note ?? data.id] ??= []).push(labelParts.filter(Boolean).join(' '));
    }
    return eventsByRecord;
  };
}

async function addShopWithCollector(context, settings, options?) {
  const shop = await context.addShop('acme', settings, options);
  return { shop, collectEvents: createEventCollector(context, shop) };
}

test.each(APIS)('emits each milestone once and in order across run kinds, starting on %s', async (api) => {
  const context = await createTestContext();
  const { shop, collectEvents } = await addShopWithCollector(context, { api, milestones: true });
  const order = shop.addOrder({ note: 'order', ...UNPAID });
  const old = shop.addOrder({ note: 'old', ageSeconds: 3 * DAY_SECONDS, ...PAID });
  const customer = shop.addCustomer({ note: 'customer', acceptsMarketing: true, acceptsSms: false });
  const checkout = shop.addCheckout({ note: 'checkout', ageSeconds: 7200 });
  expect(await collectEvents()).toEqual({
    order: ['created'],
    customer: ['created', 'subscribed email'],
    checkout: ['abandoned'],
  });

  shop.ship(order, { partly: true });
  expect(await collectEvents()).toEqual({});
  shop.pay(shop.ship(shop.cancel(order)));
  shop.refund(shop.refund(order, '1.00'), '2.00');
  shop.ship(old);
  shop.setConsent(shop.setConsent(customer, false), true, 'sms');
  shop.complete(checkout);
  expect(await collectEvents()).toEqual({
    order: ['paid', 'fulfilled', 'cancelled', 'refunded 1.00', 'refunded 2.00'],
    old: ['fulfilled'],
    customer: ['unsubscribed email', 'subscribed sms'],
    checkout: ['recovered'],
  });
  const { hours } = await context.api('GET', '/fleet/chart');
  expect(
    hours.reduce((sum, { orders }) => sum + orders, 0),
    'orders in the chart',
  ).toBe(1);
  const initialRequestCount = shop.counters.requests;
  await context.executeRun(shop);
  if (api === 'graphql') expect(shop.counters.requests - initialRequestCount, 'an idle poll').toBe(1);

  // Deduplication must depend only on the ledger.
  await context.db.event.deleteMany();
  await context.updateShop(shop, { api: APIS.find((other) => other !== api) });
  shop.setConsent(customer, true);
  shop.update(order, { tags: ['edited'] });
  expect(await collectEvents({ kind: 'sweep' })).toEqual({ customer: ['subscribed email'] });
  expect(
    await collectEvents({
      kind: 'backfill',
      from: context.getTimeAgo(4 * DAY_SECONDS),
      to: context.getTimeAgo(0),
    }),
  ).toEqual({
    old: ['created (history)', 'paid (history)'],
  });
  await context.updateShop(shop, { track: 'changes' });
  shop.refund(order, '3.00');
  expect((await collectEvents()).order).toEqual(['updated', 'refunded 3.00']);
  expect(await context.db.event.count({ where: { type: 'order.paid', recordId: order.id } })).toBe(0);
});

test('emits only the milestones that occur while milestones are enabled', async () => {
  const context = await createTestContext();
  const { shop, collectEvents } = await addShopWithCollector(context, {});
  const addOrder = (note, details) => shop.addOrder({ note, ageSeconds: 600, ...details });
  const [before, after] = [addOrder('before', UNPAID), addOrder('after', UNPAID)];
  const [undated, undatedPaid] = [
    addOrder('undated', UNPAID),
    addOrder('undated paid', { ...PAID, paidAt: null }),
  ];
  const [deleted, retainedCustomer] = ['deleted', 'stays'].map((note) =>
    shop.addCustomer({ note, ...NO_CONSENT }),
  );
  const checkout = shop.addCheckout({ note: 'checkout', ageSeconds: 7200 });
  await collectEvents();
  // Reset the ledger entries to the format of the first release.
  await context.db.ledgerEntry.updateMany({
    data: { milestones: null, milestonesVersion: null, milestonesReadAt: null, recordCreatedAt: null },
  });

  async function enableMilestones() {
    context.clock.advance(2000);
    await context.updateShop(shop, { milestones: true });
    context.clock.advance(2000);
  }
  shop.refund(shop.ship(shop.pay(before)), '1.00');
  shop.setConsent(retainedCustomer, true);
  shop.complete(checkout);
  shop.remove(deleted);
  await enableMilestones();
  shop.refund(before, '2.00');
  shop.pay(after);
  shop.update(retainedCustomer, { tags: ['edited'] });
  shop.update(checkout, { discountCodes: ['LATE'] });
  expect(await collectEvents()).toEqual({ before: ['refunded 2.00'], after: ['paid'] });
  shop.update(undated, { ...PAID, paidAt: null });
  shop.update(undatedPaid, { tags: ['edited'] });
  expect(await collectEvents({ kind: 'sweep' })).toEqual({ undated: ['paid'] });

  expect(await context.updateShop(shop, { milestones: false })).toMatchObject({ milestonesSince: null });
  shop.ship(after);
  shop.setConsent(retainedCustomer, false);
  shop.remove(undated);
  expect(await collectEvents()).toEqual({});
  await enableMilestones();
  shop.cancel(after);
  shop.update(retainedCustomer, { tags: [] });
  shop.remove(undatedPaid);
  expect(await collectEvents({ kind: 'sweep' })).toEqual({
    after: ['cancelled'],
    [undatedPaid.id]: ['deleted'],
  });
});

test('emits a consent change that reverts an unread earlier change', async () => {
  const context = await createTestContext();
  const { shop, collectEvents } = await addShopWithCollector(context, {});
  const [revertedCustomer, unchanged] = ['undone', 'unchanged'].map((note) =>
    shop.setConsent(shop.addCustomer({ note, ...NO_CONSENT }), false),
  );
  await collectEvents();
  shop.setConsent(revertedCustomer, true);
  expect(await collectEvents()).toEqual({});
  await context.updateShop(shop, { milestones: true });
  context.clock.advance(2000);
  shop.setConsent(revertedCustomer, false);
  shop.update(unchanged, { tags: ['edited'] });
  expect(await collectEvents()).toEqual({ undone: ['unsubscribed email'] });
  shop.update(revertedCustomer, { tags: ['edited'] });
  expect(await collectEvents()).toEqual({});
});

test('a repair of an invited shop emits only the milestones that withheld fields had hidden', async () => {
  const context = await createTestContext();
  const shop = addSimulatedShop(context, 'acme', { behavior: { withheld: ['email'] } });
  const settings = { milestones: true, paused: true, syncFrom: context.getTimeAgo(3600) };
  await installApp(
    context,
    shop,
    (await context.api('POST', '/invitations', { domain: shop.domain, settings })).url,
  );
  const { milestonesSince, syncFrom } = await context.getShop(shop);
  expect(milestonesSince).toBe(syncFrom);
  const collectEvents = createEventCollector(context, shop);
  const order = shop.addOrder({ note: 'order', ...PAID });
  shop.addCustomer({ note: 'customer', acceptsMarketing: true, acceptsSms: false });
  expect(await collectEvents()).toEqual({ order: ['created', 'paid'], customer: ['created'] });

  const old = shop.addOrder({ note: 'old', ageSeconds: 7200, ...UNPAID });
  await collectEvents({
    kind: 'backfill',
    from: context.getTimeAgo(DAY_SECONDS),
    to: context.getTimeAgo(3600),
  });

  shop.behavior.withheld = [];
  shop.ship(order);
  shop.ship(old);
  expect(await collectEvents({ kind: 'repair' })).toEqual({
    order: ['updated', 'fulfilled'],
    old: ['updated (history)', 'fulfilled'],
    customer: ['updated', 'subscribed email'],
  });
  for (const kind of ['repair', 'poll', 'sweep']) expect(await collectEvents({ kind })).toEqual({});
});

test('emits exactly the unsent milestones after a restore', async () => {
  const context = await createTestContext();
  const { shop, collectEvents } = await addShopWithCollector(context, { milestones: true });
  const order = shop.addOrder({ note: 'order', ...UNPAID });
  const customer = shop.setConsent(shop.addCustomer({ note: 'customer', ...NO_CONSENT }), false);
  await collectEvents();
  const { db } = context;
  const backup = [await db.ledgerEntry.findMany(), await db.stream.findMany(), await db.shop.findFirst()];

  shop.refund(shop.pay(order), '1.00');
  shop.setConsent(customer, true);
  const shortLivedOrder = shop.addOrder({ note: 'brief', ...UNPAID });
  const checkout = shop.addCheckout({ note: 'checkout' });
  context.clock.advance(3_600_000);
  expect(Object.values(await collectEvents()).flat()).toHaveLength(5);
  shop.refund(order, '2.00');
  shop.setConsent(customer, false);
  shop.complete(checkout);
  shop.remove(shortLivedOrder);

  const [entries, streams, { lastSuccessAt }] = backup;
  await db.event.deleteMany();
  await db.ledgerEntry.deleteMany();
  await db.ledgerEntry.createMany({ data: entries });
  for (const { resource, watermark, cutoff } of streams)
    await db.stream.updateMany({ where: { resource }, data: { watermark, cutoff } });
  await db.shop.updateMany({ data: { lastSuccessAt } });
  await db.$executeRaw`UPDATE database_identity SET marks = NULL`;
  expect(await collectEvents()).toEqual({
    order: ['refunded 2.00'],
    customer: ['unsubscribed email'],
    checkout: ['recovered'],
  });
  expect(await collectEvents({ kind: 'sweep' })).toEqual({ [shortLivedOrder.id]: ['deleted'] });
});

test.each(APIS)('a sweep via %s emits deletions for deleted records but not for hidden ones', async (api) => {
  const context = await createTestContext();
  const scopes = ['read_orders', 'read_customers', 'read_all_orders'];
  const settings = { api, milestones: true, syncFrom: context.getTimeAgo(90 * DAY_SECONDS) };
  const { shop, collectEvents } = await addShopWithCollector(context, settings, { scopes });
  const [logged, unlogged, unlisted] = shop.addMany('orders', 3);
  shop.addOrder({ ageSeconds: 70 * DAY_SECONDS });
  const [customer] = shop.addMany('customers', 2);
  await collectEvents();
  const runSweep = () => collectEvents({ kind: 'sweep' });

  // More than one page of event log entries, for orders that were never forwarded.
  for (const unsent of shop.addMany('orders', 260)) shop.remove(unsent);
  context.clock.advance(60_000);
  shop.scopes = scopes.slice(0, 2);
  unlisted.listed = false;
  shop.remove(logged);
  shop.remove(customer);
  expect(await runSweep()).toEqual({ [logged.id]: ['deleted'], [customer.id]: ['deleted'] });
  const deletedEntry = await context.db.ledgerEntry.findFirst({
    where: { resource: 'orders', recordId: logged.id },
  });
  expect(deletedEntry.milestonesVersion.getTime(), 'deletion time from the event log').toBe(
    shop.removals.at(-2).second * 1000,
  );

  shop.behavior.hasEventLog = false;
  shop.remove(unlogged);
  expect(await runSweep()).toEqual({ [unlogged.id]: ['deleted'] });
  expect((await context.executeRun(shop, { kind: 'sweep' })).warnings).toEqual([
    expect.stringContaining('event log'),
  ]);

  shop.scopes = ['read_orders'];
  await context.executeRun(shop, { kind: 'sweep' }, 'failed');
  shop.scopes = scopes;
  expect(await runSweep()).toEqual({});
});

test('emits an event for a webhook only after Shopify confirms the change', async () => {
  const context = await createTestContext({ env: { TIDEMARK_PUBLIC_URL: 'https://tidemark.example' } });
  const scopes = ['read_orders', 'read_customers', 'read_customer_merge'];
  const settings = { milestones: true, webhookSecret: 'test-secret' };
  const { shop, collectEvents } = await addShopWithCollector(context, settings, { scopes });
  const sendWebhook = async (topic, body) =>
    expect((await shop.sendWebhook(context.url, topic, body)).status).toBe(200);
  const sendMergeWebhook = (status, { id }) =>
    sendWebhook('customers/merge', {
      status,
      admin_graphql_api_customer_kept_id: `gid://shopify/Customer/${survivingCustomer.id}`,
      admin_graphql_api_customer_deleted_id: `gid://shopify/Customer/${id}`,
    });
  const [order, existingOrder] = [shop.addOrder(), shop.addOrder({ note: 'alive', ...UNPAID })];
  const [survivingCustomer, merged, deleted] = shop.addMany('customers', 3);
  await collectEvents();
  await waitUntil(() => shop.subscriptions.all.length === 7);
  expect(shop.subscriptions.all.find(({ topic }) => topic === 'CUSTOMERS_MERGE').includeFields).toEqual([]);

  for (const record of [order, merged, deleted]) shop.remove(record);
  for (const { id } of [order, existingOrder]) await sendWebhook('orders/delete', { id });
  await sendMergeWebhook('completed', merged);
  await sendMergeWebhook('failed', deleted);
  for (const { id } of [merged, deleted]) await sendWebhook('customers/delete', { id });
  expect(await collectEvents()).toEqual({
    [order.id]: ['deleted'],
    [merged.id]: ['merged'],
    [deleted.id]: ['deleted'],
  });
  const { data } = (await context.listEvents(shop)).find(({ type }) => type === 'customer.merged');
  expect(data).toEqual({ id: merged.id, mergedInto: survivingCustomer.id });

  // The order is not indexed, so only a fetch by id finds it.
  existingOrder.listed = false;
  await context.updateShop(shop, { paused: false });
  await sendWebhook('orders/updated', { id: shop.pay(existingOrder).id });
  await waitUntil(() =>
    context.db.event.count({ where: { type: 'order.paid', recordId: existingOrder.id } }),
  );
  context.clock.advance(11 * 60_000);
  await collectEvents();
  expect(await collectEvents({ kind: 'sweep' })).toEqual({});
  expect(await context.db.reportedDeletion.count()).toBe(0);
});

test('emits same-second consent changes in fetch order, ignoring a stale version', () => {
  const toDate = (second) => new Date(second * 1000);
  const createPolicy = (second) => ({
    resource: 'customers',
    milestonesSince: toDate(0),
    now: toDate(second),
  });
  const timestamps = { createdAt: toDate(1), updatedAt: toDate(5), completedAt: null };
  const ids = new Set();
  let state;
  function applyConsent(status, policy) {
    const progress = {
      orderMilestones: [],
      consents: [{ channel: 'email', status, at: toDate(5), shift: 7 }],
    };
    const outcome = emitMilestoneEvents(policy, { timestamps, progress }, state, { includeHistory: false });
    state = outcome.state ?? state;
    for (const { type, variant } of outcome.occurrences) ids.add(type + variant);
    return outcome.occurrences.map(({ type }) => type).join();
  }

  applyConsent('subscribed', { ...createPolicy(5), milestonesSince: undefined });
  expect(state, 'milestones may have been enabled since the run started').toBeUndefined();
  for (const status of ['subscribed', 'neither', 'subscribed']) applyConsent(status, createPolicy(5));
  expect(mayHaveNewMilestones(createPolicy(6), timestamps, state)).toBe(true);
  expect(applyConsent('unsubscribed', createPolicy(6))).toBe('customer.unsubscribed');
  expect(ids.size).toBe(4);
  expect(mayHaveNewMilestones(createPolicy(7), timestamps, state)).toBe(false);
  expect(applyConsent('subscribed', createPolicy(5))).toBe('');
});
