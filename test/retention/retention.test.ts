import { expect, test } from 'vitest';
import { sendExpiryWarnings } from '../../src/retention/expiry-warnings.ts';
import { purgeExpiredData } from '../../src/retention/purge.ts';
import { createSignInLink } from '../../src/access/sign-in-links.ts';
import { DAY, HOUR } from '../../src/platform/time.ts';
import { publishRecords, createRange } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const runAllBatches = (batches) => Array.fromAsync(batches);

test('sends one expiry warning per threshold (3 days, 1 day) and end time', async () => {
  const slack = await startReceiver();
  const { app, api, db, clock } = await startTidemark({ role: 'web', env: { SLACK_WEBHOOK_URL: slack.url } });
  const getDateInDays = (days) => new Date(clock.now().getTime() + days * DAY);
  const key = await api('POST', '/api-keys', { name: 'CI', expiresAt: getDateInDays(4) });
  await api(
    'DELETE',
    `/api-keys/${(await api('POST', '/api-keys', { name: 'Gone', expiresAt: getDateInDays(4) })).id}`,
  );
  await insertShop(db, 'acme', { endsAt: getDateInDays(4) });
  let seenCount = 0;
  async function advanceAndReadAlerts(ms) {
    clock.advance(ms);
    await Promise.all([runAllBatches(sendExpiryWarnings(app)), runAllBatches(sendExpiryWarnings(app))]);
    const alerts = await db.alert.findMany({ orderBy: { id: 'asc' }, skip: seenCount });
    seenCount += alerts.length;
    return alerts.map(({ content }) => content.title).sort();
  }

  expect(await advanceAndReadAlerts(DAY - HOUR)).toEqual([]);
  expect(await advanceAndReadAlerts(HOUR)).toEqual([
    'Polling of acme.myshopify.com ends within 3 days',
    'The API key "CI" expires within 3 days',
  ]);
  expect(await advanceAndReadAlerts(DAY)).toEqual([]);
  expect(await advanceAndReadAlerts(DAY)).toEqual([
    'Polling of acme.myshopify.com ends within a day',
    'The API key "CI" expires within a day',
  ]);
  await api('PATCH', '/shops/acme', { endsAt: getDateInDays(2) });
  expect(await advanceAndReadAlerts(0)).toEqual(['Polling of acme.myshopify.com ends within 3 days']);
  expect(await advanceAndReadAlerts(2 * DAY)).toEqual([]);
  expect(await advanceAndReadAlerts(100 * DAY)).toEqual([]);
  expect(
    (await api('GET', '/audit?actor=tidemark')).data.sort((a, b) => a.action.localeCompare(b.action)),
  ).toMatchObject([
    { action: 'api_key.expired', target: key.id },
    { action: 'shop.ended', shop: 'acme.myshopify.com' },
  ]);
});

test('purges expired rows except pending deliveries and the ledger', async () => {
  const { app, api, call, db, clock, addShop, addCrm, executeRun } = await createTestContext({
    env: { TIDEMARK_RETENTION_DAYS: '2' },
  });
  const shop = await addShop('acme');
  // Batched deliveries have attempt rows.
  const crm = await addCrm({ batchSize: 10 });
  shop.addMany('orders', 3, { ageSeconds: 60 });
  await executeRun(shop);
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'delivered' } })) === 3);
  await api('PATCH', `/destinations/${crm.id}`, { disabled: true });
  const [, , replayedDelivery] = await db.delivery.findMany({ orderBy: { id: 'asc' } });
  await api('POST', `/deliveries/${replayedDelivery.id}/replay`);
  await createSignInLink(app, '');
  await call('POST', '/session', { token: app.adminToken }, { 'x-requested-with': 'tidemark' });
  const tables = ['event', 'delivery', 'deliveryAttempt', 'run', 'session', 'signInLink', 'ledgerEntry'];
  const countRows = () => Promise.all(tables.map((table) => db[table].count()));

  clock.advance(2 * DAY - HOUR);
  await runAllBatches(purgeExpiredData(app));
  expect(await countRows()).toEqual([3, 3, 3, 1, 1, 0, 3]);
  clock.advance(6 * DAY);
  await app.queue.enqueue('lifetimes', ['purge']);
  await waitForAssertion(async () => expect(await countRows()).toEqual([1, 1, 1, 0, 0, 0, 3]));

  const backfillRun = await executeRun(shop, {
    kind: 'backfill',
    from: new Date(Date.now() - DAY),
    to: clock.now(),
  });
  expect(await db.run.findUnique({ where: { id: backfillRun.id } })).toMatchObject({
    fresh: 0,
    duplicates: expect.toSatisfy((count) => count >= 3),
  });
  expect(await db.event.count()).toBe(1);
});

test('purges audit entries after 365 days', async () => {
  const { app, api, db, clock } = await startTidemark({ role: 'web' });
  await api('POST', '/api-keys', { name: 'CI' });
  clock.advance(8 * DAY);
  await runAllBatches(purgeExpiredData(app));
  expect(await db.auditEntry.count()).toBeGreaterThan(0);
  clock.advance(365 * DAY);
  await runAllBatches(purgeExpiredData(app));
  expect(await db.auditEntry.count()).toBe(0);
});

test('a multi-batch purge skips an event that a concurrent replay has locked', async () => {
  const crm = await startReceiver();
  const { app, api, db, clock } = await startTidemark({ role: 'web' });
  const shop = await insertShop(db, 'acme');
  await publishRecords(app, shop, createRange(2100));
  await db.$executeRaw`
    INSERT INTO runs (id, shop_id, kind, trigger, created_at, finished_at)
    SELECT 'run_' || n, ${shop.id}, 'poll', 'schedule', now(), CASE WHEN n > 1 THEN now() END FROM generate_series(1, 5100) n`;
  const { id: destinationId } = await api('POST', '/destinations', { shops: null, url: crm.url });
  clock.advance(31 * DAY);

  await db.$transaction(async (tx) => {
    await tx.delivery.create({ data: { destinationId, eventSeq: 7, dueAt: clock.now() } });
    await runAllBatches(purgeExpiredData(app));
  });
  await runAllBatches(purgeExpiredData(app));
  expect(await db.event.findMany({ include: { deliveries: true } })).toMatchObject([
    { seq: 7n, deliveries: [{ status: 'pending' }] },
  ]);
  expect(await db.run.findMany()).toMatchObject([{ id: 'run_1' }]);
});
