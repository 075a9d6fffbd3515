import { expect, test } from 'vitest';
import { HOUR } from '../../src/platform/time.ts';
import { removeShop } from '../../src/privacy/remove-shop.ts';
import { publishRecords, createRange } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

test('reports shop counts by status and delivery backlogs in the fleet overview', async () => {
  const { app, api, db } = await startTidemark({ role: 'web' });
  expect(await api('GET', '/fleet')).toMatchObject({
    total: 0,
    hasDestination: false,
    oauthConfigured: false,
    deliveries: { pending: 0, dead: 0 },
  });
  await api('POST', '/destinations', { shops: null, url: (await startReceiver()).url });
  const healthyShop = await insertShop(db, 'well', { paused: false, lastSuccessAt: new Date() });
  const unauthorizedShop = await insertShop(db, 'locked', { unauthorizedAt: new Date() });
  await insertShop(db, 'resting');
  await publishRecords(app, healthyShop, createRange(3));
  await publishRecords(app, unauthorizedShop, createRange(2));
  await db.delivery.update({ where: { id: 4 }, data: { status: 'dead', dueAt: null } });

  expect(await api('GET', '/fleet')).toMatchObject({
    total: 3,
    caughtUp: 1,
    problems: 1,
    hasDestination: true,
    statuses: { healthy: 1, reconnect: 1, paused: 1, late: 0 },
  });
  await waitForAssertion(async () =>
    expect((await api('GET', '/fleet')).deliveries).toMatchObject({ pending: 4, dead: 1 }),
  );
  expect((await api('GET', '/shops')).data.map(({ delivery }) => delivery.pending)).toEqual([1, 0, 3]);
  await removeShop(app, unauthorizedShop.domain);
  expect((await api('GET', '/fleet')).deliveries.pending).toBe(3);
});

test('counts chart events by hour, excluding erased shops despite the cache', async () => {
  const { app, api, db, clock } = await startTidemark({ role: 'web' });
  const [acme, other] = [await insertShop(db, 'acme'), await insertShop(db, 'other')];
  clock.set('2027-01-04T09:30:00Z');
  await publishRecords(app, acme, [1]);
  clock.advance(HOUR);
  await publishRecords(app, acme, [2, { id: 3, type: 'order.updated' }, { id: 4, type: 'shop.digest' }]);
  clock.advance(23 * HOUR);
  await publishRecords(app, other, [
    5,
    { id: 6, type: 'checkout.abandoned' },
    { id: 7, type: 'customer.created' },
  ]);
  const getNonEmptyHours = async (query = '') =>
    (await api('GET', `/fleet/chart${query}`)).hours.filter(
      (hour) => hour.orders + hour.checkouts + hour.customers,
    );
  const first = { start: '2027-01-04T10:00:00.000Z', checkouts: 0, orders: 2, customers: 0 };
  const last = { start: '2027-01-05T09:00:00.000Z', checkouts: 1, orders: 1, customers: 1 };
  expect(await getNonEmptyHours()).toEqual([first, last]);
  expect(await getNonEmptyHours('?shop=acme')).toEqual([first]);

  await removeShop(app, acme.domain);
  await insertShop(db, 'acme');
  expect(await getNonEmptyHours()).toEqual([last]);
  expect(await getNonEmptyHours('?shop=acme')).toEqual([]);
});

test('applies a bulk action and returns one result per shop', async () => {
  const { api, db } = await startTidemark({ role: 'web' });
  await insertShop(db, 'acme');
  await insertShop(db, 'left', { uninstalledAt: new Date() });
  const runBulkAction = async (action, domains) =>
    (await api('POST', '/shops/bulk', { action, domains })).results;
  expect(await runBulkAction('sync', ['acme', 'ACME', 'left', 'nobody'])).toMatchObject([
    { domain: 'acme.myshopify.com', ok: true, runId: (await db.run.findFirst()).id },
    { ok: false, error: expect.stringContaining('no longer installed') },
    { ok: false, error: 'Shop nobody.myshopify.com not found.' },
  ]);
  await runBulkAction('resume', ['acme']);
  expect(await api('GET', '/shops/acme')).toMatchObject({ paused: false, nextRunAt: expect.any(String) });
  await runBulkAction('pause', ['acme']);
  expect(await api('GET', '/shops/acme')).toMatchObject({ paused: true, nextRunAt: null });
  expect((await api('GET', '/audit?shop=acme')).data).toHaveLength(3);
});

test('rejects a bulk action with more than 250 domains', async () => {
  const { call } = await startTidemark({ role: 'web' });
  const response = await call('POST', '/shops/bulk', { action: 'pause', domains: Array(251).fill('acme') });
  expect(response.body.detail).toMatch(/^domains: .*250/);
});

test('reports missingScopes in a shop check', async () => {
  const { api, addShop } = await createTestContext({ role: 'web' });
  const shop = await addShop('acme');
  const checkShop = () => api('POST', '/shops/acme/check');
  expect(await checkShop()).toMatchObject({ ok: true, missingScopes: [] });
  shop.scopes = ['write_orders'];
  expect(await checkShop()).toMatchObject({ ok: false, missingScopes: ['read_customers'] });
});

test('reports errorCode unauthorized in a shop check after the token is revoked', async () => {
  const { api, addShop } = await createTestContext({ role: 'web' });
  const shop = await addShop('acme');
  shop.tokens.revoke();
  expect(await api('POST', '/shops/acme/check')).toMatchObject({
    ok: false,
    errorCode: 'unauthorized',
    fix: expect.stringContaining('Reconnect'),
  });
});
