import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { registerDeliveryMetrics } from '../../src/delivery/metrics.ts';
import { insertShop } from '../support/rows.ts';
import { publishRecords, createRange, getRecordIds, startOutbox } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';

async function startWithDeadDeliveries() {
  const context = await startOutbox({
    respond: () => 400,
    schedule: '10ms',
  });
  await context.sendRecords(createRange(3).map((id) => ({ id, eventId: `evt_${id}` })));
  await context.waitForDeliveries('dead', 3);
  return context;
}

test('reports dead deliveries and failed requests in the metrics', async () => {
  const { app, destination } = await startWithDeadDeliveries();
  const registry = new Registry();
  registerDeliveryMetrics(registry, app);
  expect(await registry.metrics()).toContain('tidemark_deliveries{status="dead"} 3');
  expect(await registry.metrics()).toContain(`{destination="${destination.id}",result="failed"} 6`);
});

test('replays the dead deliveries of unerased events with their original event ids', async () => {
  const { crm, waitForDeliveries, api, call, path, db } = await startWithDeadDeliveries();

  crm.respond = () => 200;
  await db.event.update({ where: { id: 'evt_2' }, data: { encryptedData: null } });
  const [erased, replayable] = (await api('GET', '/deliveries?shop=acme&status=dead')).data;
  expect((await call('POST', `/deliveries/${erased.id}/replay`)).status).toBe(409);
  expect((await call('POST', `/deliveries/${replayable.id}/replay`)).status).toBe(202);
  await waitForDeliveries('delivered', 1);
  expect(await api('POST', `${path}/replay`, { status: 'dead' })).toEqual({ queued: 1 });
  await waitForDeliveries('delivered', 2);
  expect(crm.getAcceptedEvents().map(({ id }) => id)).toEqual(['evt_1', 'evt_0']);
  expect((await api('GET', `/deliveries/${replayable.id}`)).log).toHaveLength(3);
});

test('returns 404 for a malformed delivery id', async () => {
  const { call } = await startOutbox();
  expect((await call('GET', '/deliveries/nonsense')).status).toBe(404);
});

test('rejects a replay without status or since', async () => {
  const { call, path } = await startOutbox();
  expect((await call('POST', `${path}/replay`, {})).body.detail).toContain('since');
});

test('a replay with since queues matching events, including those older than the destination', async () => {
  const { app, sendRecords, waitForDeliveries, api, db, clock, path } = await startOutbox({
    settings: { batchSize: 500 },
  });
  await sendRecords(['old']);
  clock.advance(60_000);
  const since = clock.now();
  await sendRecords([...createRange(1100), { id: 'customer', type: 'customer.created' }]);
  await publishRecords(app, await insertShop(db, 'other'), ['foreign']);
  await waitForDeliveries('delivered', 1103);

  const newReceiver = await startReceiver();
  const { id } = await api('POST', '/destinations', {
    url: newReceiver.url,
    batchSize: 500,
    shops: ['Acme'],
    events: ['order.created'],
  });
  expect(await api('POST', `/destinations/${id}/replay`, { since })).toEqual({ queued: 1100 });
  expect(await api('POST', `${path}/replay`, { since })).toEqual({ queued: 1102 });
  await waitForDeliveries('delivered', 2203);
  expect(getRecordIds(newReceiver.getAcceptedEvents()).sort((a, b) => a - b)).toEqual(createRange(1100));
});

test('pagination returns each row exactly once for each filter', async () => {
  const { app, crm, sendRecords, api, db, destination } = await startOutbox({ settings: { disabled: true } });
  await api('POST', '/destinations', { shops: null, url: `${crm.url}?second`, disabled: true });
  await sendRecords([1, 2, { id: 3, eventId: 'evt_3' }]);
  await publishRecords(app, await insertShop(db, 'other'), [4]);
  async function fetchAllPages(path, cursor = '') {
    const page = await api('GET', `${path}&limit=1${cursor}`);
    return [
      ...page.data,
      ...(page.nextCursor ? await fetchAllPages(path, `&cursor=${page.nextCursor}`) : []),
    ];
  }
  const listRecordIds = async (filter) =>
    (await fetchAllPages(`/deliveries?${filter}`)).map(({ recordId }) => recordId).join('');

  expect(await listRecordIds('status=pending')).toBe('44332211');
  expect(await listRecordIds('shop=acme')).toBe('332211');
  expect(await listRecordIds(`destination=${destination.id}`)).toBe('4321');
  expect(await listRecordIds('event=evt_3')).toBe('33');
  expect(await fetchAllPages('/destinations?')).toHaveLength(2);
});
