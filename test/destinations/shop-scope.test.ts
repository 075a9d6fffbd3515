import { expect, test } from 'vitest';
import { OUT_OF_SCOPE_REASON } from '../../src/delivery/repository/update.ts';
import { createRange, publishRecords, startOutbox } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

async function startSharedDestination({ settings = {}, ...options } = {}) {
  const outbox = await startOutbox({ ...options, settings: { shops: ['acme', 'bolt'], ...settings } });
  const bolt = await insertShop(outbox.db, 'bolt');
  return {
    ...outbox,
    sendBoltRecords: (records) => publishRecords(outbox.app, bolt, records),
    listReceivedShops: () => outbox.crm.requests.flatMap(({ json }) => json).map(({ shop }) => shop),
  };
}

test('POST /destinations requires shops', async () => {
  const { call, crm } = await startOutbox();
  const { status, body } = await call('POST', '/destinations', { url: `${crm.url}?other` });
  expect([status, body.detail]).toEqual([422, expect.stringMatching(/^shops: .*required/)]);
});

test('removing a shop skips the deliveries that the preview counted, until it is added again', async () => {
  const { api, db, path, sendRecords, sendBoltRecords, waitForDeliveries, listReceivedShops } =
    await startSharedDestination({ settings: { disabled: true } });
  await sendBoltRecords([1]);
  await db.delivery.updateMany({ data: { status: 'dead', dueAt: null, finishedAt: new Date() } });
  await sendBoltRecords([2, 3]);
  await sendRecords([4]);
  expect(await api('POST', `${path}/preview-scope`, { shops: ['acme'] })).toEqual({ pending: 2, dead: 1 });

  await api('PATCH', path, { shops: ['acme'] });
  const skipped = (await api('GET', '/deliveries?status=skipped')).data;
  expect(skipped.map(({ skipReason }) => skipReason)).toEqual(Array(3).fill(OUT_OF_SCOPE_REASON));
  await api('PATCH', path, { disabled: false });
  await waitForDeliveries('delivered', 1);
  expect(await api('POST', `/deliveries/${skipped[0].id}/replay`)).toEqual({ queued: 0 });
  expect(listReceivedShops()).toEqual(['acme.myshopify.com']);

  await api('PATCH', path, { shops: ['acme', 'bolt'] });
  expect(await api('POST', `${path}/replay`, { status: 'unsent' })).toEqual({ queued: 3 });
  await waitForDeliveries('delivered', 4);
});

test('the drain removes out-of-scope members from a stored batch before its retry', async () => {
  const { db, crm, api, path, clock, sendRecords, sendBoltRecords, waitForDeliveries } =
    await startSharedDestination({
      settings: { disabled: true, batchSize: 10 },
      respond: () => 500,
      schedule: '1h',
    });
  await sendRecords([1]);
  await sendBoltRecords([2]);
  await api('PATCH', path, { disabled: false });
  await waitUntil(async () => (await db.delivery.count({ where: { attempts: 1 } })) === 2);
  await db.destinationShop.deleteMany({ where: { domain: 'bolt.myshopify.com' } });
  crm.respond = () => 200;
  clock.advance(2 * 3_600_000);
  await api('PATCH', path, { name: 'CRM' });
  await waitForDeliveries('delivered', 1);
  await waitForDeliveries('skipped', 1);
  expect(crm.requests.map(({ json }) => json.map(({ data }) => data.id))).toEqual([[1, 2], [1]]);
});

test('a delivery that was in flight during a scope change is recorded as delivered', async () => {
  const response = Promise.withResolvers();
  const { api, crm, path, sendBoltRecords, waitForDeliveries } = await startSharedDestination({
    settings: { concurrency: 1 },
    respond: () => response.promise,
  });
  await sendBoltRecords(createRange(3));
  await waitUntil(() => crm.requests.length === 1);
  await api('PATCH', path, { shops: ['acme'] });
  response.resolve(200);
  await waitForDeliveries('delivered', 1);
  await waitForDeliveries('skipped', 2);
  expect(crm.requests).toHaveLength(1);
});

test.for([
  ['/destinations', { shops: ['bolt'] }, 'headers'],
  ['/calls', { name: 'Nightly', schedule: '@yearly' }, 'headers'],
  ['/calls', { name: 'Nightly', schedule: '@yearly', headers: null, body: 'secret' }, 'body'],
])('%s with %j requires %s again when the origin changes', async ([collection, settings, field]) => {
  const { api, call, crm, url } = await startOutbox();
  const headers = { Authorization: 'Bearer secret' };
  const { id } = await api('POST', collection, { url: `${crm.url}?first`, headers, ...settings });
  await api('PATCH', `${collection}/${id}`, { url: `${crm.url}?second` });
  const { status, body } = await call('PATCH', `${collection}/${id}`, { url });
  expect([status, body.detail]).toEqual([422, expect.stringMatching(`^${field}: required when url changes`)]);
  await api('PATCH', `${collection}/${id}`, { url, [field]: null });
});
