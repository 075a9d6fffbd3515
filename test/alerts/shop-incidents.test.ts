import { expect, test } from 'vitest';
import { HOUR, MINUTE, addMilliseconds } from '../../src/platform/time.ts';
import { ERROR_FIXES } from '../../src/shopify/errors.ts';
import { insertShop } from '../support/rows.ts';
import { createAlertingContext } from './fixture.ts';

const HEALTHY_STREAM = { error: null, errorCode: null, errorStatus: null, failures: 0, failingSince: null };
const FORBIDDEN_STREAM = {
  error: 'Access was denied.',
  errorCode: 'forbidden',
  errorStatus: 403,
  failures: 1,
};
const UNAVAILABLE_STREAM = { error: 'Shopify failed.', errorCode: 'unavailable', errorStatus: 502 };

async function createShopContext(env?) {
  const context = await createAlertingContext(env);
  const shop = await insertShop(context.db, 'acme');
  return {
    ...context,
    shop,
    updateShop: (data) => context.updateShop(shop, data),
    updateStreams: (data, resource?) => context.updateStreams(shop, data, resource),
    buildOverdueFields: () => ({
      nextRunAt: addMilliseconds(context.clock.now(), HOUR * 9),
      pendingSince: addMilliseconds(context.clock.now(), -6 * MINUTE),
    }),
  };
}

test('reports HTTP 401 as a single unauthorized incident from opening to recovery', async () => {
  const {
    updateShop,
    updateStreams,
    buildOverdueFields,
    collectAlertTexts,
    collectAlertTitles,
    api,
    clock,
    db,
  } = await createShopContext();
  await insertShop(db, 'other');
  await updateShop({ unauthorizedAt: clock.now(), ...buildOverdueFields() });
  await updateStreams({ errorCode: 'unauthorized', error: 'Refused.', errorStatus: 401, failures: 9 });

  const [text, ...others] = await collectAlertTexts();
  expect(others).toEqual([]);
  for (const part of ['acme.myshopify.com', '401', ERROR_FIXES.unauthorized]) expect(text).toContain(part);
  expect(text).toContain('<https://tidemark.test/shops/acme.myshopify.com|');
  expect(await collectAlertTexts()).toEqual([]);
  expect((await api('GET', '/incidents?status=open&shop=acme')).data).toMatchObject([
    { kind: 'unauthorized', shop: 'acme.myshopify.com', httpStatus: 401, fix: ERROR_FIXES.unauthorized },
  ]);
  expect((await api('GET', '/incidents?shop=other')).data).toEqual([]);

  await updateShop({ unauthorizedAt: null });
  expect(await collectAlertTitles()).toEqual(['Credentials work again: acme.myshopify.com']);
  clock.advance(10 * MINUTE);
  expect(await collectAlertTexts(), 'before the next poll').toEqual([]);
  expect((await api('GET', '/incidents?status=open')).data).toEqual([]);
  expect((await api('GET', '/incidents?status=resolved')).data).toMatchObject([{ resolution: 'recovered' }]);
});

test('rejects an unknown status filter on /incidents with 422', async () => {
  const { call } = await createAlertingContext();
  expect((await call('GET', '/incidents?status=closed')).status).toBe(422);
});

test('groups transient errors into one incident at TIDEMARK_ALERT_THRESHOLD', async () => {
  const { updateShop, updateStreams, buildOverdueFields, collectAlertTexts, collectAlertTitles, clock } =
    await createShopContext({
      TIDEMARK_ALERT_THRESHOLD: '4',
    });
  await updateShop(buildOverdueFields());
  await updateStreams({ ...UNAVAILABLE_STREAM, failures: 3, failingSince: clock.now() });
  expect(await collectAlertTexts()).toEqual([]);
  await updateStreams({ failures: 4 });
  expect(await collectAlertTexts()).toEqual([
    expect.stringContaining('checkouts, orders and customers: Shopify failed (HTTP 502).'),
  ]);
  await updateStreams({ errorCode: 'too_heavy', errorStatus: 504 }, 'orders');
  await updateStreams(HEALTHY_STREAM, 'checkouts');
  expect(await collectAlertTexts()).toEqual([]);
  await updateStreams(HEALTHY_STREAM);
  expect(await collectAlertTitles()).toEqual(['Polls work again: acme.myshopify.com']);
});

test('opens an incident on the first forbidden error of a polled resource', async () => {
  const { updateShop, updateStreams, collectAlertTitles } = await createShopContext();
  await updateShop({ resources: ['orders', 'checkouts'] });
  await updateStreams(FORBIDDEN_STREAM, 'customers');
  expect(await collectAlertTitles(), 'for a resource that is not polled').toEqual([]);
  await updateStreams(FORBIDDEN_STREAM, 'orders');
  expect(await collectAlertTitles()).toEqual(['Access denied (403 or missing scope): acme.myshopify.com']);
});

test('withdraws a poll incident without a recovery when its resource is no longer polled', async () => {
  const { updateShop, updateStreams, collectAlertTitles } = await createShopContext();
  await updateStreams(FORBIDDEN_STREAM, 'orders');
  expect(await collectAlertTitles()).toHaveLength(1);
  await updateStreams({ ...UNAVAILABLE_STREAM, failures: 2 }, 'orders');
  expect(await collectAlertTitles()).toEqual([]);
  await updateShop({ resources: ['checkouts'] });
  expect(await collectAlertTitles()).toEqual(['Incident closed: acme.myshopify.com']);
});

test('sends no recovery alert for a superseded incident or a removed shop', async () => {
  const { updateShop, updateStreams, buildOverdueFields, collectAlertTitles, clock, db, shop, api } =
    await createShopContext();
  await updateShop(buildOverdueFields());
  expect(await collectAlertTitles()).toEqual(['Polling is late: acme.myshopify.com']);
  await updateStreams({ errorCode: 'frozen', error: 'Unpaid.', errorStatus: 402, failures: 1 });
  expect(await collectAlertTitles()).toEqual(['Shop frozen: acme.myshopify.com']);
  await updateShop({ unauthorizedAt: clock.now() });
  expect(await collectAlertTitles()).toEqual(['Credentials refused: acme.myshopify.com']);
  await updateShop({ uninstalledAt: clock.now(), throttledAt: clock.now() });
  expect(await collectAlertTitles()).toEqual(['App uninstalled: acme.myshopify.com']);
  const { data } = await api('GET', '/incidents');
  expect(data.map(({ resolution }) => resolution)).toEqual([null, 'superseded', 'superseded', 'superseded']);
  await db.shop.delete({ where: { id: shop.id } });
  expect(await collectAlertTitles()).toEqual([]);
});

test('opens a late incident after 1 hour of failures below the threshold', async () => {
  const { updateShop, updateStreams, buildOverdueFields, collectAlertTexts, collectAlertTitles, clock } =
    await createShopContext();
  await updateShop(buildOverdueFields());
  await updateStreams({ ...UNAVAILABLE_STREAM, failures: 1, failingSince: clock.now() });
  clock.advance(HOUR + MINUTE);
  expect(await collectAlertTexts()).toEqual([expect.stringMatching(/Polling is late.*\n.*Shopify failed/)]);
  await updateStreams(HEALTHY_STREAM);
  await updateShop({ pendingSince: null });
  expect(await collectAlertTitles()).toEqual(['Polling is on time again: acme.myshopify.com']);
});

test('resolves a throttling incident with a message once a poll succeeds', async () => {
  const { updateShop, collectAlertTexts, collectAlertTitles, clock, api } = await createShopContext();
  await updateShop({ throttledAt: clock.now(), lastSuccessAt: null, api: 'rest' });
  expect(await collectAlertTexts()).toEqual([expect.stringContaining('HTTP 429')]);
  clock.advance(MINUTE);
  expect(await collectAlertTexts()).toEqual([]);
  await updateShop({ lastSuccessAt: clock.now() });
  expect(await collectAlertTitles()).toEqual(['No longer throttled: acme.myshopify.com']);
  expect((await api('GET', '/incidents?status=open')).data).toEqual([]);
});

test('reports once a throttled request whose retry succeeded before the review', async () => {
  const { updateShop, collectAlertTexts, collectAlertTitles, clock } = await createShopContext();
  await updateShop({ throttledAt: clock.now(), api: 'graphql' });
  clock.advance(1000);
  await updateShop({ lastSuccessAt: clock.now() });
  expect(await collectAlertTexts()).toEqual([expect.stringContaining('THROTTLED')]);
  expect(await collectAlertTitles()).toEqual(['No longer throttled: acme.myshopify.com']);
  expect(await collectAlertTitles()).toEqual([]);
});

test('keeps a flapping incident open until its condition is absent for 30 minutes', async () => {
  const { updateStreams, collectAlertTexts, collectAlertTitles, clock } = await createShopContext();
  const alertTexts = [];
  for (let round = 0; round < 8; round++) {
    for (const state of [FORBIDDEN_STREAM, HEALTHY_STREAM]) {
      await updateStreams(state);
      alertTexts.push(...(await collectAlertTexts()));
      clock.advance(5 * MINUTE);
    }
  }
  expect(alertTexts).toHaveLength(5);
  expect(alertTexts[4]).toContain('keeps coming back');
  clock.advance(26 * MINUTE);
  expect(await collectAlertTitles()).toEqual(['Polls work again: acme.myshopify.com']);
});

test('groups quarantined records into one incident per 24 hours without their content', async () => {
  const { db, shop, collectAlertTexts, collectAlertTitles, clock } = await createShopContext();
  const record = {
    shopId: shop.id,
    resource: 'orders',
    reason: 'jo@example.com',
    since: clock.now(),
    createdAt: clock.now(),
  };
  await db.quarantinedRecord.createMany({ data: ['1', '2'].map((recordId) => ({ ...record, recordId })) });
  const texts = await collectAlertTexts();
  expect(texts).toEqual([expect.stringContaining('2 records (orders)')]);
  expect(texts[0]).not.toContain('example');
  clock.advance(25 * HOUR);
  expect(await collectAlertTexts()).toEqual([]);
  await db.quarantinedRecord.create({ data: { ...record, recordId: '3', createdAt: clock.now() } });
  expect(await collectAlertTexts(), 'a day later').toEqual([expect.stringContaining('3 records (orders)')]);
  await db.quarantinedRecord.deleteMany();
  expect(await collectAlertTitles()).toEqual(['No records are set aside any more: acme.myshopify.com']);
});
