import { expect, test } from 'vitest';
import { readFleetMetrics } from '../../src/fleet/metrics.ts';
import { DAY, HOUR, MINUTE, SECOND, addMilliseconds } from '../../src/platform/time.ts';
import { BATCH_LIST_TIMEOUT_MS } from '../../src/shopify/reader.ts';
import { queueDueRuns } from '../../src/sync/scheduler.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

/** Creates a test context with the scheduler off, so that polls and sweeps are due only after `queueDueShops`. */
async function createFleetContext(env = {}) {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off', ...env } });
  const { app, db, clock, api } = context;
  async function queueDueShops(kind = 'poll') {
    clock.advance(10 * MINUTE);
    const getDueTime = (targetKind) => addMilliseconds(clock.now(), kind === targetKind ? 0 : HOUR);
    await db.shop.updateMany({ data: { nextRunAt: getDueTime('poll'), nextSweepAt: getDueTime('sweep') } });
    await queueDueRuns(app);
  }
  const unfinishedFilter = { where: { finishedAt: null } };
  const waitForAllRuns = () =>
    waitUntil(
      async () => (await db.dueGroup.count(unfinishedFilter)) + (await db.run.count(unfinishedFilter)) === 0,
    );
  return {
    ...context,
    queueDueShops,
    waitForAllRuns,
    runScheduledCycle: (kind?) => queueDueShops(kind).then(waitForAllRuns),
    addActiveShop: (name, settings = {}, options?) =>
      context.addShop(name, { paused: false, ...settings }, options),
    /** Returns the shop's runs of `kind`, oldest first. */
    listRuns: async (shop, kind = 'poll') =>
      (await api('GET', `/runs?shop=${shop.domain}&kind=${kind}`)).data.reverse(),
  };
}

/** Blocks the shop's next response until `release` is called. */
function blockNextResponse(shop) {
  const [requestReceived, released] = [Promise.withResolvers(), Promise.withResolvers()];
  shop.fail(async () => void (requestReceived.resolve(), await released.promise), { times: 1 });
  return { requestReceived: requestReceived.promise, release: released.resolve };
}

test('consecutive idle polls or sweeps share one run on both APIs', async () => {
  const { addActiveShop, runScheduledCycle, listRuns, getShop, listEvents, clock, app } =
    await createFleetContext();
  const shops = [await addActiveShop('graphql'), await addActiveShop('rest', { api: 'rest' })];
  const listIdleCounts = async (shop, kind?) =>
    (await listRuns(shop, kind)).map(({ idleCount }) => idleCount);

  await runScheduledCycle();
  await runScheduledCycle();
  await runScheduledCycle('sweep');
  for (const shop of shops) {
    const [run, ...others] = await listRuns(shop);
    const { status, streams, lastRunAt } = await getShop(shop);
    expect(others).toEqual([]);
    expect(run).toMatchObject({ trigger: 'schedule', status: 'succeeded', idleCount: 2 });
    expect([status, lastRunAt, streams.orders.watermark]).toEqual(['healthy', run.startedAt, run.window.to]);
    expect(run.durationMs).toBeGreaterThanOrEqual(0);
    expect(streams.orders.verifiedThrough).toBe((await listRuns(shop, 'sweep'))[0].window.to);
  }
  expect((await listRuns(shops[0]))[0].counts.requests).toBe(2);
  expect((await listRuns(shops[0], 'sweep'))[0].counts.requests).toBe(1);
  expect(await readFleetMetrics(app)).toContain('tidemark_runs_last_hour{kind="poll",status="succeeded"} 4');

  for (const shop of shops) shop.addOrder();
  await runScheduledCycle();
  // Created before the poll window, so only a sweep finds them.
  for (const shop of shops) shop.addCustomer({ ageSeconds: 3600 });
  await runScheduledCycle();
  await runScheduledCycle('sweep');
  await runScheduledCycle('sweep');
  clock.advance(DAY);
  await runScheduledCycle();
  for (const shop of shops) {
    expect((await listEvents(shop)).map(({ type }) => type)).toEqual(['order.created', 'customer.created']);
    expect(await listIdleCounts(shop)).toEqual([2, 0, 1, 1]);
    expect(await listIdleCounts(shop, 'sweep')).toEqual([1, 0, 1]);
  }
});

test('commits each shop of a group independently of slow, locked, edited or removed shops', async () => {
  const {
    addActiveShop,
    runScheduledCycle,
    queueDueShops,
    waitForAllRuns,
    listRuns,
    listEvents,
    updateShop,
    getTimeAgo,
    db,
  } = await createFleetContext();
  const [fastShop, edited, locked, removed] = await Promise.all(
    ['quick', 'edited', 'locked', 'removed'].map((name) => addActiveShop(name)),
  );
  edited.addOrder({ ageSeconds: 3 * 86_400 });
  await runScheduledCycle();

  const blockedResponses = [edited, locked, removed].map(blockNextResponse);
  await queueDueShops();
  await Promise.all(blockedResponses.map(({ requestReceived }) => requestReceived));
  await waitForAssertion(async () => expect(await listRuns(fastShop)).toMatchObject([{ idleCount: 2 }]));
  await db.shop.delete({ where: { domain: removed.domain } });
  await updateShop(edited, { syncFrom: getTimeAgo(5 * 86_400) });
  await db.$transaction(async (tx) => {
    await tx.$executeRaw`SELECT FROM shops WHERE domain = ${locked.domain} FOR UPDATE`;
    for (const { release } of blockedResponses) release();
    await waitForAssertion(async () => expect(await listEvents(edited)).toHaveLength(1));
    expect(await listRuns(locked)).toMatchObject([{ idleCount: 1 }]);
  });
  await waitForAllRuns();
  expect(await listRuns(locked)).toMatchObject([{ idleCount: 2 }]);
});

test('change detection leaves each shop in the same state as a full run would', async () => {
  const { addActiveShop, runScheduledCycle, listRuns, getShop, updateShop, listEvents, db, clock } =
    await createFleetContext();
  const [frozen, ahead, skewed, expiring] = await Promise.all(
    ['frozen', 'ahead', 'skewed', 'expiring'].map((name) => addActiveShop(name)),
  );
  await addActiveShop('tracked', { track: 'changes' });
  await updateShop(expiring, { clientId: expiring.clientId, clientSecret: expiring.clientSecret });
  await runScheduledCycle();

  clock.advance(2 * DAY);
  frozen.behavior.status = 'frozen';
  skewed.behavior.clockSkewSeconds = -300;
  ahead.addOrder();
  const watermark = addMilliseconds(clock.now(), 5 * HOUR);
  await db.stream.updateMany({
    where: { resource: 'orders', shop: { domain: ahead.domain } },
    data: { watermark },
  });
  await db.databaseIdentity.updateMany({ data: { id: true } });
  const { grants } = expiring.counters;
  await runScheduledCycle();

  expect((await getShop(frozen)).status).toBe('failing');
  expect(await db.shop.findMany({ where: { lastPollSucceeded: false } })).toMatchObject([
    { domain: frozen.domain },
  ]);
  expect((await listRuns(ahead)).at(-1).warnings).toEqual([expect.stringContaining('was in the future')]);
  expect(await listEvents(ahead)).toHaveLength(1);
  for (const shop of [skewed, expiring]) expect((await listRuns(shop)).at(-1).idleCount).toBe(1);
  expect(Date.parse((await getShop(skewed)).streams.orders.watermark)).toBeLessThanOrEqual(skewed.now());
  expect((await db.shop.findUnique({ where: { domain: skewed.domain } })).clockSkewSeconds).toBeLessThan(
    -290,
  );
  expect(expiring.counters.grants).toBe(grants + 1);
  expect(await db.auditEntry.count({ where: { action: 'database.restore_noticed' } })).toBe(1);
});

test('only the current lease holder of a group advances its watermarks', async () => {
  const { addActiveShop, queueDueShops, waitForAllRuns, getShop, listRuns, db, getLogOutput } =
    await createFleetContext();
  const shop = await addActiveShop('acme');
  const { requestReceived, release } = blockNextResponse(shop);
  await queueDueShops();
  await requestReceived;

  const where = { name: 'news-check' };
  await db.lease.updateMany({
    where,
    data: { holder: crypto.randomUUID(), dueAt: new Date(Date.now() + HOUR) },
  });
  release();
  await waitUntil(() => getLogOutput().includes('Lease lost'));
  expect((await getShop(shop)).streams.orders.watermark).toBeNull();

  await db.lease.updateMany({ where, data: { dueAt: new Date(0) } });
  await waitForAllRuns();
  expect(await listRuns(shop)).toMatchObject([{ status: 'succeeded', idleCount: 1 }]);
});

test('does not treat a shop with milestones as idle after a fulfillment or a deletion', async () => {
  const { addActiveShop, runScheduledCycle, listEvents, db, clock } = await createFleetContext();
  const shop = await addActiveShop('acme', { milestones: true });
  const [shipped, getLogOutput, reported] = shop.addMany('orders', 3);
  const customer = shop.addCustomer();
  await runScheduledCycle();
  await runScheduledCycle();
  const collectNewEvents = async (kind?) => {
    const { length } = await listEvents(shop);
    await runScheduledCycle(kind);
    return (await listEvents(shop)).slice(length).map(({ type, data }) => `${type} ${data.id}`);
  };

  shop.ship(shipped);
  expect(await collectNewEvents()).toEqual([`order.fulfilled ${shipped.id}`]);

  for (const record of [getLogOutput, reported, customer]) shop.remove(record);
  const { id: shopId } = await db.shop.findFirst();
  await db.reportedDeletion.create({
    data: { shopId, resource: 'orders', recordId: reported.id, deletedAt: clock.now() },
  });
  expect(await collectNewEvents()).toEqual([`order.deleted ${reported.id}`]);
  expect((await collectNewEvents('sweep')).sort()).toEqual([
    `customer.deleted ${customer.id}`,
    `order.deleted ${getLogOutput.id}`,
  ]);
});

test('sweeps of a shop with milestones are idle until a record is deleted', async () => {
  const { addActiveShop, runScheduledCycle, listRuns, listEvents } = await createFleetContext();
  const shop = await addActiveShop('acme', { milestones: true });
  shop.addOrder({ ageSeconds: 5 });
  const customer = shop.addCustomer({ ageSeconds: 5 });
  await runScheduledCycle();
  for (let count = 0; count < 3; count++) await runScheduledCycle('sweep');
  expect((await listRuns(shop, 'sweep')).map(({ idleCount }) => idleCount)).toEqual([0, 2]);
  shop.remove(customer);
  await runScheduledCycle('sweep');
  expect((await listEvents(shop)).at(-1).type).toBe('customer.deleted');
});

test.each([{ milestones: false }, { resources: ['customers'] }])(
  'polls are idle again after %j leaves a reported deletion untracked',
  async (changes) => {
    const { addActiveShop, runScheduledCycle, updateShop, listRuns, db, clock } = await createFleetContext();
    const shop = await addActiveShop('acme', { milestones: true });
    const { id: shopId } = await db.shop.findFirst();
    await db.reportedDeletion.create({
      data: { shopId, resource: 'orders', recordId: '1', deletedAt: clock.now() },
    });
    await updateShop(shop, changes);
    await runScheduledCycle();
    await runScheduledCycle();
    expect((await listRuns(shop)).at(-1).idleCount).toBe(1);
  },
);

test('misses no update if track changes while the shop is queued for change detection', async () => {
  const { addActiveShop, runScheduledCycle, waitForAllRuns, listEvents, updateShop, db, app, clock } =
    await createFleetContext({
      TIDEMARK_POLL_CONCURRENCY: '1',
    });
  const [first, queuedShop] = [await addActiveShop('first'), await addActiveShop('waiting')];
  const order = queuedShop.addOrder({ ageSeconds: 3600 });
  await runScheduledCycle();

  const { requestReceived, release } = blockNextResponse(first);
  for (const { domain } of [first, queuedShop]) {
    await db.shop.update({ where: { domain }, data: { nextRunAt: clock.now() } });
    clock.advance(SECOND);
  }
  await queueDueRuns(app);
  await requestReceived;
  await updateShop(queuedShop, { track: 'changes' });
  queuedShop.ship(order);
  clock.advance(10 * MINUTE);
  release();
  await waitForAllRuns();
  await runScheduledCycle();
  expect((await listEvents(queuedShop)).map(({ type }) => type)).toEqual(['order.created', 'order.updated']);
});

test('raises the timeout instead of queueing runs while most checks are slow', async () => {
  const { addActiveShop, runScheduledCycle, listRuns, clock } = await createFleetContext();
  const shop = await addActiveShop('acme');
  shop.fail(() => void clock.advance(4 * SECOND), { times: 16 });
  for (let count = 0; count < 16; count++) await runScheduledCycle();
  shop.behavior.latencyMs = BATCH_LIST_TIMEOUT_MS + 100;
  await runScheduledCycle();
  expect(await listRuns(shop)).toMatchObject([{ idleCount: 17 }]);
});

test('a check result that cannot be stored does not block the other shops in its group', async () => {
  const { addActiveShop, queueDueShops, listRuns } = await createFleetContext();
  const [validShop, overflowShop] = [await addActiveShop('well'), await addActiveShop('odd')];
  // Overflows an integer column.
  overflowShop.behavior.clockSkewSeconds = 2 ** 32;
  await queueDueShops();
  await waitForAssertion(async () =>
    expect(await listRuns(validShop)).toMatchObject([{ status: 'succeeded' }]),
  );
});
