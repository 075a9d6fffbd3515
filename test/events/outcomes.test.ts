import { expect, test } from 'vitest';
import { createAlertingContext, insertDestination } from '../alerts/fixture.ts';
import { publishRecords } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';

test('keeps the outcome of an event after its destination is deleted', async () => {
  const { app, api, db } = await createAlertingContext();
  const shop = await insertShop(db, 'acme');
  const { id } = await insertDestination(app);
  await publishRecords(app, shop, [{ id: 1, eventId: 'evt_delivered' }]);
  await db.delivery.updateMany({ data: { status: 'delivered', dueAt: null, finishedAt: new Date() } });
  await publishRecords(app, shop, [{ id: 2, eventId: 'evt_pending' }]);
  await api('DELETE', `/destinations/${id}`);

  const listEventIds = async (outcome) =>
    (await api('GET', `/events?shop=acme&delivery=${outcome}`)).data.map((event) => event.id);
  expect(await Promise.all(['delivered', 'dead', 'filtered'].map(listEventIds))).toEqual([
    ['evt_delivered'],
    ['evt_pending'],
    [],
  ]);
  expect((await api('GET', '/events/evt_delivered/omissions')).data).toMatchObject([
    { code: 'deleted_after_delivery' },
  ]);
});

test('explains why each destination has no delivery of an event', async () => {
  const { app, api, db } = await createAlertingContext();
  await insertDestination(app, { name: 'Carts', events: ['checkout.abandoned'], createdAt: new Date(0) });
  await publishRecords(app, await insertShop(db, 'acme'), [{ id: 1, eventId: 'evt_1' }]);
  await insertDestination(app);
  expect((await api('GET', '/events/evt_1/omissions')).data).toMatchObject([
    { reason: '"Carts" does not receive it, because its events do not include order.created.' },
    { code: 'added_later' },
  ]);
});
