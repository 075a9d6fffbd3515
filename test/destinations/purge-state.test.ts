import { expect, it, onTestFinished } from 'vitest';
import { runDueStatePurges } from '../../src/destinations/purge-state.ts';
import { queueErasure } from '../../src/destinations/queue-erasure.ts';
import { createStateStore } from '../../src/destinations/state-store.ts';
import { HOUR } from '../../src/platform/time.ts';
import { assignStateToShops } from '../../src/upgrades/assign-state-to-shops.ts';
import { CRM_MOCK_SERVERS } from '../support/crm-mock-servers.ts';
import { createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';

async function createCrmContext(kind, settings = {}) {
  const context = await createTestContext();
  const { api, app, db, clock } = context;
  const crm = await CRM_MOCK_SERVERS[kind]({ now: () => clock.now().getTime() });
  onTestFinished(() => crm.close());
  const { id } = await api('POST', '/destinations', { ...crm.destination, shops: null, ...settings });
  const waitForDeliveries = () =>
    waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  return {
    ...context,
    crm,
    id,
    waitForDeliveries,
    listStateKeys: async () =>
      (await db.destinationState.findMany()).map(({ key }) => Buffer.from(key).toString('hex')).sort(),
    runPurges: () => runDueStatePurges(app, new AbortController().signal),
    /** Adds a shop with a customer and an order for each of `emails`, and delivers them. */
    async addShopWithBuyers(name, emails) {
      const shop = await context.addShop(name);
      for (const email of emails)
        shop.addOrder({ ageSeconds: 60, customer: shop.addCustomer({ ageSeconds: 60, email, phone: null }) });
      await context.executeRun(shop);
      await waitForDeliveries();
    },
  };
}

it.each([
  ['hubspot', 'this version'],
  ['salesforce', '0.2.0'],
])('removing a shop deletes exactly its %s state, as stored by %s', async (kind, version) => {
  const { api, app, db, addShopWithBuyers, listStateKeys } = await createCrmContext(kind);
  await addShopWithBuyers('bolt', ['bolt@example.com', 'shared@example.com']);
  const boltKeys = await listStateKeys();
  await addShopWithBuyers('acme', ['acme@example.com', 'shared@example.com']);
  expect((await listStateKeys()).length).toBeGreaterThan(boltKeys.length);
  if (version === '0.2.0') {
    await db.destinationState.updateMany({ data: { shopId: null } });
    await assignStateToShops(app);
  }
  await api('DELETE', '/shops/acme');
  expect(await listStateKeys()).toEqual(boltKeys);
});

it('keeps a shared contact until the last of its shops is removed', async () => {
  const { api, db, addShopWithBuyers } = await createCrmContext('klaviyo');
  const countShopRows = () => db.destinationState.count({ where: { shopId: { not: null } } });
  await addShopWithBuyers('acme', ['shared@example.com']);
  const { id: acmeId } = await db.shop.findFirstOrThrow();
  await addShopWithBuyers('bolt', ['shared@example.com']);
  await api('DELETE', '/shops/acme');
  expect(await db.destinationState.count({ where: { shopId: acmeId } })).toBe(1);
  await api('DELETE', '/shops/bolt');
  expect([await countShopRows(), await db.destinationState.count()]).toEqual([0, 0]);
});

it('deletes state that an in-flight send writes after the removal', async () => {
  const { api, app, db, clock, id, addShopWithBuyers, runPurges } = await createCrmContext('klaviyo');
  await addShopWithBuyers('acme', ['acme@example.com']);
  await api('DELETE', '/shops/acme');
  const store = createStateStore(app, await db.destination.findUniqueOrThrow({ where: { id } }));
  await store.write(new Map([['acme.myshopify.com/order/1', { person: 'acme.myshopify.com/customer/1' }]]));
  clock.advance(HOUR);
  await runPurges();
  expect([await db.destinationState.count(), await db.statePurge.count()]).toEqual([0, 0]);
});

it('keeps the state that a waiting erasure needs until it is delivered', async () => {
  const context = await createCrmContext('klaviyo', { eraseBuyers: true });
  const { api, db, clock, crm, id } = context;
  await context.addShopWithBuyers('acme', ['ada@example.com', 'bob@example.com']);
  await api('PATCH', `/destinations/${id}`, { disabled: true });
  await api('POST', '/privacy-requests', { shop: 'acme', kind: 'erase_buyer', email: 'ada@example.com' });
  await waitUntil(() => db.privacyRequest.count({ where: { finishedAt: { not: null } } }));
  await api('DELETE', '/shops/acme');
  await api('PATCH', `/destinations/${id}`, { disabled: false });
  await context.waitForDeliveries();
  expect(crm.getContents().contacts.map(({ email }) => email)).toEqual(['bob@example.com']);

  clock.advance(HOUR);
  await context.runPurges();
  expect(await db.destinationState.count()).toBe(0);
});

it('erases only the buyers of a former shop that the CRM received from it', async () => {
  const context = await createCrmContext('klaviyo', { eraseBuyers: true });
  const { api, db, crm, id } = context;
  await context.addShopWithBuyers('acme', ['ada@example.com']);
  await context.addShopWithBuyers('bolt', ['bob@example.com']);
  await api('PATCH', `/destinations/${id}`, { shops: ['bolt'] });
  for (const email of ['ada@example.com', 'bob@example.com'])
    await api('POST', '/privacy-requests', { shop: 'acme', kind: 'erase_buyer', email });
  await waitUntil(async () => (await db.privacyRequest.count({ where: { finishedAt: null } })) === 0);
  await context.waitForDeliveries();
  expect(crm.getContents().contacts.map(({ email }) => email)).toEqual(['bob@example.com']);
});

/** Queues the erasure of an unsubscribed buyer for a disabled destination, which stores the address. */
async function createUnsentErasureContext() {
  const context = await createCrmContext('klaviyo', { disabled: true });
  const { app, db } = context;
  await context.addShop('acme');
  const shop = await db.shop.findFirstOrThrow();
  const buyer = { customerId: '7', email: 'ada@example.com', phone: null };
  const events = [{ data: { email: buyer.email, emailMarketing: 'unsubscribed' } }];
  await db.$transaction((tx) => queueErasure(app, tx, shop, buyer, events));
  return { ...context, countShopRows: () => db.destinationState.count({ where: { shopId: shop.id } }) };
}

it("deletes an unsent erasure's addresses when its shop leaves the scope", async () => {
  const { api, id, countShopRows } = await createUnsentErasureContext();
  await api('PATCH', `/destinations/${id}`, { shops: ['acme'] });
  expect(await countShopRows()).toBe(1);
  await api('PATCH', `/destinations/${id}`, { shops: ['bolt'] });
  expect(await countShopRows()).toBe(0);
});

it("deletes an unsent erasure's addresses after its event is purged", async () => {
  const { db, clock, runPurges, countShopRows } = await createUnsentErasureContext();
  clock.advance(HOUR);
  await runPurges();
  expect(await countShopRows()).toBe(1);
  await db.event.deleteMany();
  await runPurges();
  expect(await countShopRows()).toBe(0);
});
