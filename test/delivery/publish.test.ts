import { expect, test } from 'vitest';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';
import { toScopeCreateData } from '../../src/shops/scope.ts';
import { publishRecords } from './outbox.ts';

function insertDestination(db, id, { shops = null, ...fields } = {}) {
  const encryptedColumns = {
    encryptedUrl: Buffer.of(),
    encryptedHeaders: Buffer.of(),
    encryptedSecret: Buffer.of(),
  };
  return db.destination.create({
    data: {
      id,
      origin: '',
      createdAt: new Date(),
      ...encryptedColumns,
      ...toScopeCreateData(shops),
      ...fields,
    },
  });
}

test('stores each event once with a delivery for each matching destination', async () => {
  const { app, db } = await startTidemark({ role: 'web' });
  const [acme, other] = [await insertShop(db, 'acme'), await insertShop(db, 'other')];
  await insertDestination(db, 'all', { disabled: true });
  await insertDestination(db, 'customers', { shops: [acme.domain], events: ['customer.created'] });
  await insertDestination(db, 'elsewhere', { shops: [other.domain] });
  await insertDestination(db, 'foreign', { ownerShopId: other.id, shops: [other.domain] });
  const records = [
    { id: 1, eventId: 'evt_b' },
    { id: 22, eventId: 'evt_a', type: 'customer.created' },
  ];

  expect(await publishRecords(app, acme, records)).toBe(2);
  expect(await publishRecords(app, acme, records)).toBe(0);

  const events = await db.event.findMany({ orderBy: { seq: 'asc' }, include: { deliveries: true } });
  expect(events.map(({ encryptedData }) => app.encryption.decrypt(encryptedData))).toEqual([
    '{"id":1}',
    '{"id":22}',
  ]);
  expect(events[0].lookupKeys).toEqual([-1n, 2n ** 62n]);
  expect(events.map(({ deliveries }) => deliveries.map((row) => row.destinationId).sort())).toEqual([
    ['all'],
    ['all', 'customers'],
  ]);
});

test('publishEvents skips a destination that is being deleted concurrently', async () => {
  const { app, db } = await startTidemark({ role: 'web' });
  const shop = await insertShop(db, 'acme');
  await insertDestination(db, 'leaving');
  let published;
  await db.$transaction(async (tx) => {
    await tx.destination.deleteMany();
    published = publishRecords(app, shop, [1]);
    await waitUntil(
      () =>
        db.$executeRaw`SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
    );
  });
  expect(await published).toBe(1);
  expect(await db.delivery.count()).toBe(0);
});
