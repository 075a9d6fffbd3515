import { expect, test } from 'vitest';
import { createDigestScheduler } from '../../src/digests/scheduler.ts';
import { queueDueJobs } from '../../src/triggers/run-due.ts';
import { startMockSlack } from '../alerts/fixture.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

async function createDigestContext(time, env = {}) {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off', ...env } });
  const { app, api, db, clock } = context;
  clock.set(time);
  return {
    ...context,
    /**
     * Sets the clock to `timestamp`, waits for the due digests to be processed, and returns all digests, oldest
     * first.
     */
    async runDigestsAt(timestamp) {
      clock.set(timestamp);
      await Promise.all([app, app].map(queueDueJobs));
      await waitUntil(async () => (await db.digestDay.count({ where: { queued: true } })) === 0);
      return (await api('GET', '/events?type=shop.digest')).data.map(({ data }) => data).reverse();
    },
  };
}

const BERLIN = { timezone: 'Europe/Berlin', currency: 'EUR' };

test('counts each record of a 25-hour day once, by its time of occurrence', async () => {
  const slack = await startMockSlack();
  const { api, db, clock, addShop, executeRun, runDigestsAt } = await createDigestContext(
    '2030-10-27T12:00:00Z',
    {
      SLACK_WEBHOOK_URL: slack.url,
    },
  );
  const crm = await startReceiver();
  await api('POST', '/destinations', { shops: null, url: crm.url, events: ['shop.digest'] });
  const shop = await addShop('acme', { track: 'changes', paused: false, schedule: '@yearly' }, BERLIN);
  for (const settings of [{}, { shop: 'acme' }, { channelId: 'chan_environment' }])
    await api('POST', '/digests', { time: '0:05', ...settings });

  shop.addOrder({ createdAt: '2030-10-26T21:59:59Z', totalPrice: '1000.00' });
  const edited = shop.addOrder({ createdAt: '2030-10-26T22:00:00Z', totalPrice: '0.10' });
  shop.addMany('customers', 520, { createdAt: '2030-10-27T08:00:00Z' });
  shop.addOrder({ createdAt: '2030-10-27T08:00:00Z', totalPrice: '500.00', test: true });
  const erased = shop.addOrder({ createdAt: '2030-10-27T08:00:00Z', totalPrice: '70.00' });
  const recovered = shop.addCheckout({ createdAt: '2030-10-27T08:00:00Z', totalPrice: '19.99' });
  await executeRun(shop);
  await db.event.updateMany({
    where: { type: 'order.created', recordId: erased.id },
    data: { encryptedData: null },
  });
  clock.set('2030-10-27T15:00:00Z');
  shop.update(edited, { note: 'edited' });
  shop.complete(recovered);

  clock.set('2030-10-27T23:04:00Z');
  shop.currency = 'CHF';
  shop.addOrder({ createdAt: '2030-10-27T22:59:59Z', totalPrice: '0.20' });
  shop.addOrder({ createdAt: '2030-10-27T23:00:00Z', totalPrice: '2000.00' });
  shop.addCheckout({ createdAt: '2030-10-27T22:50:00Z', totalPrice: '5.01' });
  expect(await runDigestsAt('2030-10-27T23:05:00Z')).toEqual([]);
  await waitUntil(async () => (await db.run.count({ where: { finishedAt: null } })) === 0);

  const expected = {
    date: '2030-10-27',
    timezone: 'Europe/Berlin',
    from: '2030-10-26T22:00:00.000Z',
    to: '2030-10-27T23:00:00.000Z',
    complete: true,
    checkoutsAbandoned: { count: 2, totals: { EUR: '19.99', CHF: '5.01' } },
    checkoutsRecovered: { count: 1, totals: { EUR: '19.99' } },
    orders: { count: 3, totals: { EUR: '70.00', CHF: '0.30' } },
    testOrders: 1,
    newCustomers: 520,
  };
  expect(await runDigestsAt('2030-10-27T23:31:00Z')).toEqual([expected]);
  expect(await waitUntil(() => crm.getAcceptedEvents()[0])).toMatchObject({
    type: 'shop.digest',
    shop: shop.domain,
    data: expected,
  });
  const { text } = await waitUntil(() =>
    slack.messages.find(({ text }) => text.includes('Digest of 2030-10-27')),
  );
  expect(text).toContain('Orders: 3 (0.30 CHF, 70.00 EUR)');
});

test('digest ranges are contiguous across a 23-hour day, an outage and a time zone change', async () => {
  const { api, addShop, updateShop, runDigestsAt } = await createDigestContext('2030-03-31T12:30:00Z');
  const shop = await addShop('acme', { paused: false, resources: ['orders', 'checkouts'] }, BERLIN);
  await addShop('paused');
  const { id, nextRunAt } = await api('POST', '/digests', { time: '08:00' });
  expect(nextRunAt, 'nextRunAt is the due time of the earliest time zone (Berlin)').toBe(
    '2030-04-01T06:00:00.000Z',
  );
  expect(await runDigestsAt('2030-04-01T05:58:00Z')).toEqual([]);
  expect((await api('GET', '/digests')).data).toMatchObject([{ nextRunAt }]);
  expect(await runDigestsAt('2030-04-01T06:00:00Z')).toMatchObject([
    { checkoutsRecovered: { count: 0 }, newCustomers: null, orders: { count: 0, totals: {} } },
  ]);

  await updateShop(shop, { timezone: 'UTC' });
  expect((await api('PATCH', `/digests/${id}`, { time: '08:30' })).nextRunAt).toBe(
    '2030-04-01T12:30:00.000Z',
  );
  await runDigestsAt('2030-04-03T09:00:00Z');
  expect((await runDigestsAt('2030-04-03T09:01:00Z')).map(({ from, to }) => [from, to])).toEqual([
    ['2030-03-30T23:00:00.000Z', '2030-03-31T22:00:00.000Z'],
    ['2030-03-31T22:00:00.000Z', '2030-04-02T00:00:00.000Z'],
    ['2030-04-02T00:00:00.000Z', '2030-04-03T00:00:00.000Z'],
  ]);
});

test('sends an incomplete digest after polls fail for 2 hours', async () => {
  const { api, addShop, runDigestsAt } = await createDigestContext('2030-06-10T12:00:00Z');
  const shop = await addShop('acme', { paused: false }, BERLIN);
  await api('POST', '/digests', { time: '08:00', shop: 'acme' });
  shop.behavior.status = 'frozen';
  expect(await runDigestsAt('2030-06-11T06:00:00Z')).toEqual([]);
  expect(await runDigestsAt('2030-06-11T08:01:00Z')).toMatchObject([{ date: '2030-06-10', complete: false }]);
});

test('a re-enabled digest skips the days on which it was disabled', async () => {
  const { api, addShop, runDigestsAt } = await createDigestContext('2030-06-10T12:00:00Z');
  await addShop('acme', { paused: false }, BERLIN);
  const { id } = await api('POST', '/digests', { time: '08:00', shop: 'acme' });
  await runDigestsAt('2030-06-11T06:00:00Z');
  expect((await api('PATCH', `/digests/${id}`, { disabled: true })).nextRunAt).toBeNull();
  await runDigestsAt('2030-06-14T12:00:00Z');
  await api('PATCH', `/digests/${id}`, { disabled: false, time: '09:00' });
  expect(await runDigestsAt('2030-06-15T06:30:00Z')).toHaveLength(1);
  expect((await runDigestsAt('2030-06-15T07:00:00Z')).map(({ date }) => date)).toEqual([
    '2030-06-10',
    '2030-06-14',
  ]);
});

test('rejects an invalid digest update with an error that names the field', async () => {
  const { api, call } = await createTestContext({ role: 'web' });
  const { id } = await api('POST', '/digests', { time: '08:00' });

  for (const invalidChanges of [{ time: '24:00' }, { shop: 'nobody' }, { channelId: 'chan_environment' }])
    expect((await call('PATCH', `/digests/${id}`, invalidChanges)).body.detail).toContain(
      `${Object.keys(invalidChanges)[0]}: `,
    );
});

test('deletes a digest', async () => {
  const { api } = await createTestContext({ role: 'web' });
  const { id } = await api('POST', '/digests', { time: '08:00' });
  await api('DELETE', `/digests/${id}`);
  expect((await api('GET', '/digests')).data).toEqual([]);
});

test('schedules an all-shops digest only when it changes or may be due', async () => {
  const { app, api, db, clock } = await createTestContext({ role: 'web' });
  const runScheduler = createDigestScheduler(app);
  async function getQueuedFlagsAt(time) {
    clock.set(`2030-04-02T${time}Z`);
    await runScheduler();
    return (await db.digestDay.findMany({ orderBy: { shopId: 'asc' } })).map(({ queued }) => queued);
  }
  await insertShop(db, 'london');
  await getQueuedFlagsAt('02:10:00');
  await api('POST', '/digests', { time: '08:05' });
  expect(await getQueuedFlagsAt('02:11:00')).toEqual([false]);
  await insertShop(db, 'kathmandu', { timezone: 'Asia/Kathmandu', createdAt: clock.now() });
  expect(await getQueuedFlagsAt('02:19:00')).toEqual([false]);
  expect(await getQueuedFlagsAt('02:20:00')).toEqual([false, true]);
});

test("a digest for all shops sends a shop-scoped channel only that shop's report", async () => {
  const { api, call, db, addShop, runDigestsAt } = await createDigestContext('2030-06-01T12:00:00Z');
  for (const name of ['acme', 'bolt']) await addShop(name, { paused: false, schedule: '@yearly' }, BERLIN);
  const { url } = await startMockSlack();
  const { id: channelId } = await api('POST', '/alert-channels', { kind: 'slack', url, shops: ['acme'] });
  expect((await call('POST', '/digests', { time: '08:00', channelId, shop: 'bolt' })).status).toBe(422);
  await api('POST', '/digests', { time: '08:00', channelId });
  await runDigestsAt('2030-06-02T06:01:00Z');
  const alerts = await db.alert.findMany({ where: { channelId } });
  expect(alerts.map(({ content }) => content.title)).toEqual(['Digest of 2030-06-01: acme.myshopify.com']);
});

test('logs a digest for a disabled channel as pending, and sends it once the channel is enabled', async () => {
  const slack = await startMockSlack();
  const { api, clock, addShop, executeRun, runDigestsAt } = await createDigestContext('2030-01-10T12:00:00Z');
  const shop = await addShop('acme', { paused: false, schedule: '@yearly' }, BERLIN);
  const channel = await api('POST', '/alert-channels', {
    kind: 'slack',
    url: slack.url,
    shops: null,
    disabled: true,
  });
  const { id } = await api('POST', '/digests', { time: '08:00', channelId: channel.id });
  const listRuns = async () => (await api('GET', `/digests/${id}/runs`)).data;
  clock.set('2030-01-11T06:00:00Z');
  await executeRun(shop);
  await runDigestsAt('2030-01-11T07:00:00Z');
  expect(await listRuns()).toMatchObject([
    { date: '2030-01-10', status: 'pending', reason: 'The channel is disabled' },
  ]);
  clock.advance(2000);
  await api('PATCH', `/alert-channels/${channel.id}`, { disabled: false });
  await waitUntil(async () => (await listRuns())[0].status === 'delivered');
  expect(slack.messages).toHaveLength(1);
});
