import { expect, test } from 'vitest';
import { fillRecordCreationTimes } from '../../src/upgrades/fill-record-creation-times.ts';
import { publishRecords, createRange, getRecordIds, startOutbox } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';

test('a replay with status unsent queues each undelivered, unsuperseded event of the requested shops once', async () => {
  const { app, sendRecords, waitForDeliveries, api, db, clock } = await startOutbox();
  await sendRecords([...createRange(3), { id: 'customer', type: 'customer.created' }]);
  await publishRecords(app, await insertShop(db, 'globex'), ['globex']);
  await publishRecords(app, await insertShop(db, 'zenith'), ['zenith']);
  const crm = await startReceiver();
  const { id, unknownShops } = await api('POST', '/destinations', {
    url: crm.url,
    shops: ['acme', 'globex', 'globx'],
    events: ['order.created', 'order.updated'],
  });
  expect(unknownShops).toEqual(['globx.myshopify.com']);
  await sendRecords([{ id: 1, type: 'order.updated' }, 3]);
  await waitForDeliveries('delivered', 10);
  await db.event.updateMany({ data: { recordCreatedAt: clock.now() } });

  const path = `/destinations/${id}`;
  expect(await api('GET', `${path}/unsent`)).toEqual({ count: 3, isComplete: true });
  expect((await api('GET', `${path}/unsent?shops=zenith`)).count).toBe(0);
  const replayUnsent = async (shops?) =>
    (await api('POST', `${path}/replay`, { status: 'unsent', shops })).queued;
  expect(await replayUnsent(['globex', 'zenith'])).toBe(1);
  expect((await Promise.all([replayUnsent(), replayUnsent()])).sort()).toEqual([0, 2]);
  await waitForDeliveries('delivered', 13);
  expect(await replayUnsent()).toBe(0);
  expect(getRecordIds(crm.getAcceptedEvents()).map(String).sort()).toEqual(['0', '1', '2', '3', 'globex']);
  expect(await db.delivery.count({ where: { replayed: true } })).toBe(3);
});

test('a replay with status unsent skips a legacy event superseded by an update or deletion', async () => {
  const { app, sendRecords, waitForDeliveries, api } = await startOutbox();
  const createdAt = '2026-01-04T09:00:00Z';
  await sendRecords(['edited', 'deleted', 'untouched'].map((id) => ({ id, createdAt })));
  const crm = await startReceiver();
  const { id } = await api('POST', '/destinations', { shops: null, url: crm.url });
  await sendRecords([
    { id: 'edited', createdAt, type: 'order.updated' },
    { id: 'deleted', type: 'order.deleted' },
  ]);
  await waitForDeliveries('delivered', 7);
  await fillRecordCreationTimes(app);
  expect(await api('POST', `/destinations/${id}/replay`, { status: 'unsent' })).toEqual({ queued: 1 });
  await waitForDeliveries('delivered', 8);
  expect(getRecordIds(crm.getAcceptedEvents()).at(-1)).toBe('untouched');
});

test('unsent events include those that a former filter skipped, unless the current one skips them', async () => {
  const { api, sendRecords, waitForDeliveries } = await startOutbox();
  const crm = await startReceiver();
  const filter = [{ path: 'backfill', op: 'eq', value: true }];
  const { id } = await api('POST', '/destinations', { url: crm.url, shops: null, filter });
  const path = `/destinations/${id}`;
  await sendRecords(createRange(2));
  await waitForDeliveries('skipped', 2);
  await api('PATCH', path, { name: 'Renamed', filter });
  expect((await api('GET', `${path}/unsent`)).count).toBe(0);

  await api('PATCH', path, { filter: [{ path: 'backfill', op: 'ne', value: false }] });
  expect((await api('GET', `${path}/unsent`)).count).toBe(0);
  await api('PATCH', path, { filter: [{ path: 'backfill', op: 'eq', value: false }] });
  expect((await api('GET', `${path}/unsent`)).count).toBe(2);

  await api('PATCH', path, { filter: null });
  expect(await api('POST', `${path}/replay`, { status: 'unsent' })).toEqual({ queued: 2 });
  await waitForDeliveries('delivered', 4);
  expect((await api('GET', `${path}/unsent`)).count).toBe(0);
});

test('unsent events include those sent to a former receiver, but not to a former query string', async () => {
  const { api, sendRecords, waitForDeliveries } = await startOutbox();
  const [formerCrm, crm] = [await startReceiver(), await startReceiver()];
  const { id } = await api('POST', '/destinations', { url: formerCrm.url, shops: null });
  const path = `/destinations/${id}`;
  await sendRecords(createRange(2));
  await waitForDeliveries('delivered', 4);
  await api('PATCH', path, { url: `${formerCrm.url}?token=rotated` });
  expect((await api('GET', `${path}/unsent`)).count).toBe(0);

  await api('PATCH', path, { url: crm.url });
  expect(await api('POST', `${path}/replay`, { status: 'unsent' })).toEqual({ queued: 2 });
  await waitForDeliveries('delivered', 4);
  expect(crm.getAcceptedEvents()).toHaveLength(2);
  expect((await api('GET', `${path}/unsent`)).count).toBe(0);
});
