import { expect, onTestFinished, test } from 'vitest';
import { CRM_MOCK_SERVERS } from '../support/crm-mock-servers.ts';
import { createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';

const WITHOUT_BUYER = { email: null, phone: null, customer: null };

async function createCrmContext(kind, settings = {}) {
  const context = await createTestContext();
  const { api, db, clock } = context;
  const crm = await CRM_MOCK_SERVERS[kind]({ now: () => clock.now().getTime(), jobDelayMs: 0 });
  onTestFinished(() => crm.close());
  const shop = await context.addShop('acme', { paused: false, schedule: '@yearly' });
  const { id } = await api('POST', '/destinations', { shops: null, ...crm.destination, ...settings });
  async function syncShop() {
    clock.advance(2000);
    await context.executeRun(shop);
    await waitUntil(async () => (await db.run.count({ where: { finishedAt: null } })) === 0);
    await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  }
  return { ...context, shop, destinationId: id, syncShop };
}

test('fails the delivery status while a CRM identifies none of the last 20 online orders', async () => {
  const { api, db, shop, syncShop, getShop } = await createCrmContext('klaviyo');
  shop.addMany('orders', 19, { ...WITHOUT_BUYER, ageSeconds: 60 });
  shop.addOrder({ ...WITHOUT_BUYER, sourceName: 'pos' });
  shop.addOrder({ email: 'ada@example.com', ageSeconds: 120 });
  await syncShop();
  expect((await getShop(shop)).overall).toBe('healthy');

  shop.addOrder(WITHOUT_BUYER);
  await syncShop();
  expect((await getShop(shop)).delivery).toMatchObject({
    status: 'failing',
    reason: '"Klaviyo" could identify the buyer of none of the last 20 online orders',
  });
  expect((await api('GET', '/fleet')).caughtUp).toBe(0);
  await waitUntil(() => db.incident.count({ where: { kind: 'buyers_unidentified' } }));

  shop.addOrder({ email: 'ben@example.com' });
  await syncShop();
  expect((await api('GET', '/fleet')).caughtUp).toBe(1);
  await waitUntil(() =>
    db.incident.count({ where: { kind: 'buyers_unidentified', resolution: 'recovered' } }),
  );
});

test.each(['klaviyo', 'hubspot'])('the preview agrees with the deliveries to %s', async (kind) => {
  const settings = { events: ['order.created'], filter: [{ path: 'data.note', op: 'absent' }] };
  const { api, db, shop, destinationId, syncShop } = await createCrmContext(kind, settings);
  const heldOrder = shop.addOrder({ email: 'ada@example.com', note: null, ageSeconds: 60 });
  shop.addOrder({ email: 'ben@example.com', note: 'excluded', ageSeconds: 60 });
  shop.addOrder({ email: 'cal@example.com', note: null, test: true, ageSeconds: 60 });
  shop.addOrder({ ...WITHOUT_BUYER, note: null, ageSeconds: 60 });
  shop.addCustomer({ email: 'dan@example.com', ageSeconds: 60 });
  await syncShop();
  shop.update(heldOrder, { note: 'excluded' });
  await syncShop();

  const events = await db.event.findMany({ include: { deliveries: true } });
  expect(events.map(({ type }) => type)).toContain('order.updated');
  for (const { id, type, deliveries } of events) {
    const preview = await api('POST', `/events/${id}/preview`, { ...settings, destination: destinationId });
    const isSent = preview.filteredOut === null || preview.passesAnyway;
    expect(isSent, `${type}: ${preview.filteredOut}`).toBe(deliveries[0]?.status === 'delivered');
  }
});
