import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../src/simulator/crms/hubspot/hubspot.ts';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { startSalesforce } from '../../src/simulator/crms/salesforce/salesforce.ts';
import { listLastVerifications } from '../../src/sync/verify/last-verifications.ts';
import { queueDueVerifications } from '../../src/sync/verify/scheduler.ts';
import { createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';

const DAY_SECONDS = 86_400;
const ANN = 'ann@example.com';
const SUBSCRIPTION_TYPE = 'Marketing Information';

async function createVerificationContext(destinationFields = {}, shopSettings = {}, startCrm = startHubSpot) {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off' } });
  const { api, db, clock, executeRun, getTimeAgo } = context;
  const shop = await context.addShop('acme', shopSettings);
  const crm = await startCrm({ now: () => clock.now().getTime(), jobDelayMs: 0 });
  onTestFinished(() => crm.close());
  const { id } = await api('POST', '/destinations', {
    shops: null,
    ...crm.destination,
    ...destinationFields,
  });
  async function syncShop(request?, expectedStatus?) {
    clock.advance(2000);
    const run = await executeRun(shop, request, expectedStatus);
    await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
    return run;
  }
  const buildRequest = (fields = {}) => ({
    kind: 'verify',
    destination: id,
    from: getTimeAgo(3 * DAY_SECONDS),
    to: getTimeAgo(-2),
    ...fields,
  });
  return {
    ...context,
    shop,
    crm,
    destinationId: id,
    orderTable: crm.account?.tables.orders,
    syncShop,
    buildRequest,
    verifyShop: async (fields = {}) => (await syncShop(buildRequest(fields))).verification,
    findIncident: (where = {}) => db.incident.findFirst({ where: { kind: 'crm_differs', ...where } }),
  };
}

const countExclusions = ({ exclusions }) =>
  Object.fromEntries(exclusions.map(({ reason, count }) => [reason, count]));

test('finds and repairs a missing order and a one-cent difference, and resolves the incident', async () => {
  const { db, shop, orderTable, syncShop, verifyShop, findIncident, getTimeAgo } =
    await createVerificationContext();
  shop.addMany('orders', 3, { email: ANN, ageSeconds: 600 });
  await syncShop();
  const initial = await verifyShop();
  expect(initial).toMatchObject({ isClean: true, foundCount: 3, foundRevenue: initial.expectedRevenue });

  const [deletedOrder, editedOrder] = orderTable.objects.values();
  orderTable.remove(deletedOrder);
  editedOrder.properties.hs_total_price = (Number(editedOrder.properties.hs_total_price) + 0.01).toFixed(2);
  const damaged = await verifyShop();
  expect(damaged).toMatchObject({ expectedCount: 3, foundCount: 2, missingCount: 1, mismatchedCount: 1 });
  expect(JSON.stringify(damaged)).not.toContain(ANN);
  expect(await waitUntil(findIncident)).toMatchObject({ count: 2, shopId: expect.any(Number) });

  expect(await verifyShop({ to: getTimeAgo(DAY_SECONDS) })).toMatchObject({ isClean: true });
  expect(await db.verificationDifference.count()).toBe(2);

  expect(await verifyShop({ repair: true })).toMatchObject({ repairedCount: 2 });
  expect(await db.event.count({ where: { isRepair: true, backfill: true } })).toBe(2);
  expect(await verifyShop()).toEqual(initial);
  await waitUntil(() => findIncident({ resolution: 'recovered' }));

  await db.run.deleteMany();
  expect(await listLastVerifications(db, await db.shop.findFirst())).toMatchObject([
    { last: { verification: initial }, openDifferenceCount: 0 },
  ]);
});

async function createUnsubscribedContext(startCrm) {
  const context = await createVerificationContext({}, {}, startCrm);
  const { shop, syncShop } = context;
  const customer = shop.addCustomer({ email: ANN, acceptsMarketing: true, ageSeconds: 600 });
  await syncShop();
  shop.setConsent(customer, false);
  await syncShop();
  return context;
}

/** Subscribes ANN in the CRM at `time`. */
const SUBSCRIBE_IN_CRM = [
  [
    'HubSpot',
    startHubSpot,
    ({ account }) => account.setSubscription(ANN, SUBSCRIPTION_TYPE, { status: 'SUBSCRIBED' }),
  ],
  [
    'Klaviyo',
    startKlaviyo,
    (crm, time) =>
      (crm.getAccount().find('email', ANN).marketing.email = { consent: 'SUBSCRIBED', at: time.getTime() }),
  ],
];

test.each(SUBSCRIBE_IN_CRM)(
  'repairs a %s subscription from before the unsubscribe was processed',
  async (_name, startCrm, subscribeBuyer) => {
    const { crm, clock, verifyShop } = await createUnsubscribedContext(startCrm);
    subscribeBuyer(crm, clock.now());
    clock.advance(3_600_000);
    expect(await verifyShop({ repair: true })).toMatchObject({ wronglySubscribedCount: 1, repairedCount: 1 });
    expect(await verifyShop()).toMatchObject({ isClean: true, unsubscribedCount: 1 });
  },
);

test.each(SUBSCRIBE_IN_CRM)(
  'retains a later subscription that the buyer made in %s',
  async (_name, startCrm, subscribeBuyer) => {
    const { crm, clock, verifyShop } = await createUnsubscribedContext(startCrm);
    clock.advance(3_600_000);
    subscribeBuyer(crm, clock.now());
    expect(await verifyShop({ repair: true })).toMatchObject({
      isClean: true,
      resubscribedCount: 1,
      repairedCount: 0,
    });
    expect(crm.getContents().contacts).toMatchObject([{ consent: 'subscribed' }]);
  },
);

test.each([startHubSpot, startKlaviyo, startSalesforce])(
  'accepts a later subscription in another shop (%#)',
  async (startCrm) => {
    const { shop, clock, addShop, executeRun, syncShop, verifyShop } = await createVerificationContext(
      {},
      {},
      startCrm,
    );
    const otherShop = await addShop('other');
    const customer = shop.addCustomer({ email: ANN, acceptsMarketing: true, ageSeconds: 600 });
    shop.setConsent(customer, false);
    clock.advance(2000);
    otherShop.addCustomer({ email: ANN, acceptsMarketing: true });
    clock.advance(2000);
    await executeRun(otherShop);
    await syncShop();
    expect(await verifyShop()).toMatchObject({ isClean: true, resubscribedCount: 1, unsubscribedCount: 0 });
  },
);

test('reads whole orders from Shopify only to explain differences, by range if there are many', async () => {
  const { shop, orderTable, syncShop, buildRequest } = await createVerificationContext();
  shop.addMany('orders', 15, { email: ANN, ageSeconds: 600 });
  await syncShop();
  shop.requestLogSize = 100;
  async function listOrderQueries(deletedCount) {
    for (const order of [...orderTable.objects.values()].slice(0, deletedCount)) orderTable.remove(order);
    shop.requests.length = 0;
    const { verification } = await syncShop(buildRequest());
    const queries = shop.requests.map(({ body }) => /query (\w+).*(?:orders\(|on Order)/s.exec(body)?.[1]);
    return [verification.missingCount, ...queries.filter(Boolean)];
  }
  expect(await listOrderQueries(0)).toEqual([0, 'PartialRecords']);
  expect(await listOrderQueries(1)).toEqual([1, 'PartialRecords', 'ById']);
  expect(await listOrderQueries(14)).toEqual([15, 'PartialRecords', 'Records']);
});

test('explains excluded, unread and pending orders instead of counting them as missing', async () => {
  const { api, shop, clock, destinationId, orderTable, syncShop, executeRun, buildRequest } =
    await createVerificationContext({ filter: [{ path: 'data.note', op: 'absent' }] });
  shop.addOrder({ email: ANN, note: 'wholesale', ageSeconds: 600 });
  shop.addOrder({ email: ANN, test: true, ageSeconds: 600 });
  shop.addOrder({ email: ANN, ageSeconds: 2 * DAY_SECONDS });
  shop.addOrder({ email: 'erased@example.com', ageSeconds: 600 });
  await syncShop();
  for (const order of orderTable.objects.values()) orderTable.remove(order);
  const { id } = await api('POST', '/privacy-requests', {
    shop: shop.domain,
    kind: 'erase_buyer',
    email: 'erased@example.com',
  });
  await waitUntil(async () => (await api('GET', `/privacy-requests/${id}`)).finishedAt);
  await api('PATCH', `/destinations/${destinationId}`, { disabled: true });
  shop.addOrder({ email: ANN });
  clock.advance(2000);
  await executeRun(shop);
  shop.addOrder({ email: ANN });
  clock.advance(2000);

  const { verification } = await executeRun(shop, buildRequest());
  expect(verification).toMatchObject({ isClean: true, expectedCount: 0, excludedCount: 6 });
  expect(countExclusions(verification)).toEqual({
    filter: 1,
    test_order: 1,
    before_sync_from: 1,
    erased: 1,
    in_outbox: 1,
    not_read: 1,
  });
});

test('retries after a rate limit, and fails without a result if the credentials are rejected', async () => {
  const { shop, crm, syncShop, verifyShop, buildRequest } = await createVerificationContext(
    {},
    {},
    startKlaviyo,
  );
  shop.addOrder({ email: ANN, ageSeconds: 600 });
  await syncShop();
  const faults = [{ status: 429, headers: { 'retry-after': '1' } }];
  crm.fault = () => faults.pop();
  expect(await verifyShop()).toMatchObject({ foundCount: 1 });
  expect(faults).toEqual([]);

  crm.isRevoked = true;
  expect(await syncShop(buildRequest(), 'failed')).toMatchObject({
    errorCode: 'crm_unreadable',
    verification: null,
  });
});

test('finds and repairs an order whose job Klaviyo accepted and dropped', async () => {
  const { shop, crm, syncShop, verifyShop } = await createVerificationContext({}, {}, startKlaviyo);
  shop.addOrder({ email: ANN, ageSeconds: 600 });
  crm.fault = (request) => (JSON.stringify(request).includes('Placed Order') ? 202 : undefined);
  await syncShop();
  crm.fault = undefined;

  expect(await verifyShop({ repair: true })).toMatchObject({ missingCount: 1, repairedCount: 1 });
  expect(await verifyShop()).toMatchObject({ isClean: true, foundCount: 1 });
});

test('reports an edit that Klaviyo cannot reflect, but keeps only a dropped refund as an open difference', async () => {
  const { db, shop, crm, syncShop, verifyShop } = await createVerificationContext({}, {}, startKlaviyo);
  const [editedOrder, refundedOrder] = shop.addMany('orders', 2, { lineItems: 3, ageSeconds: 600 });
  await syncShop();
  shop.removeLine(editedOrder, 0);
  shop.refund(refundedOrder);
  crm.fault = (request) => (JSON.stringify(request).includes('Refunded Order') ? 202 : undefined);
  await syncShop();
  crm.fault = undefined;

  expect(await verifyShop({ repair: true })).toMatchObject({ mismatchedCount: 2, repairedCount: 1 });
  expect(await db.verificationDifference.findMany()).toMatchObject([{ recordId: refundedOrder.id }]);
});

test('rejects a destination that is not a CRM', async () => {
  const { shop, addCrm, startRun, buildRequest } = await createVerificationContext();
  const webhook = await addCrm();
  await expect(startRun(shop, buildRequest({ destination: webhook.id }))).rejects.toThrow('expected a CRM');
});

test('queues one daily run for the previous local day, unless the shop is paused or the destination is disabled', async () => {
  const { app, api, db, shop, clock, destinationId, updateShop, waitForRun } =
    await createVerificationContext({}, { timezone: 'Asia/Tokyo', paused: false });
  async function queueRunsOnDay(day) {
    clock.set(`2040-01-${day}T07:00:00+09:00`);
    await Promise.all([queueDueVerifications(app), queueDueVerifications(app)]);
    return db.run.findMany({ where: { kind: 'verify' } });
  }
  expect(await queueRunsOnDay(10)).toEqual([]);
  const runs = await queueRunsOnDay(11);
  expect(runs).toHaveLength(1);
  expect(await waitForRun(runs[0])).toMatchObject({
    status: 'succeeded',
    trigger: 'schedule',
    window: { from: '2040-01-09T15:00:00.000Z', to: '2040-01-10T15:00:00.000Z' },
  });

  await updateShop(shop, { paused: true });
  expect(await queueRunsOnDay(12)).toHaveLength(1);
  await api('PATCH', `/destinations/${destinationId}`, { disabled: true });
  await updateShop(shop, { paused: false });
  expect(await queueRunsOnDay(13)).toHaveLength(1);
});

async function createDailyContext() {
  const context = await createVerificationContext({}, { timezone: 'UTC', paused: false }, startKlaviyo);
  const { app, db, clock, waitForRun } = context;
  /** Returns the run that is due at `time`, once it has finished. */
  async function executeDailyRun(time) {
    clock.set(`2040-01-${time}:00Z`);
    await queueDueVerifications(app);
    return waitForRun(await db.run.findFirst({ where: { kind: 'verify' }, orderBy: { seq: 'desc' } }));
  }
  clock.set('2040-01-10T07:00:00Z');
  await queueDueVerifications(app);
  return { ...context, executeDailyRun };
}

const buildDayRange = (from, to) => ({
  from: `2040-01-${from}T00:00:00.000Z`,
  to: `2040-01-${to}T00:00:00.000Z`,
});

test('a daily run covers the days that were missed, and the next one does not', async () => {
  const { executeDailyRun } = await createDailyContext();
  expect((await executeDailyRun('14T07:00')).window).toEqual(buildDayRange(10, 14));
  expect((await executeDailyRun('15T07:00')).window).toEqual(buildDayRange(14, 15));
});

test('retries a failed daily run, opens an incident if that fails too, and covers the day after recovering', async () => {
  const { db, shop, crm, syncShop, executeDailyRun } = await createDailyContext();
  const findIncident = (where = {}) =>
    db.incident.findFirst({ where: { kind: 'verification_failing', ...where } });
  shop.addOrder({ email: ANN });
  await syncShop();
  crm.missingScopes = ['metrics'];
  const firstRun = await executeDailyRun('11T07:00');
  const retry = await executeDailyRun('11T08:01');
  expect([firstRun.status, retry.status, retry.id === firstRun.id]).toEqual(['failed', 'failed', false]);
  expect(await waitUntil(findIncident)).toMatchObject({ count: 2 });

  crm.missingScopes = [];
  expect(await executeDailyRun('12T07:00')).toMatchObject({
    window: buildDayRange(10, 12),
    verification: { foundCount: 1 },
  });
  await waitUntil(() => findIncident({ resolution: 'recovered' }));
});
