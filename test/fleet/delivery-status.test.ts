import { expect, test } from 'vitest';
import { HOUR, MINUTE, addMilliseconds } from '../../src/platform/time.ts';
import { insertDestination, createAlertingContext, startMockSlack } from '../alerts/fixture.ts';
import { publishRecords, createRange } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';

const POLLED_SHOP_FIELDS = { paused: false, lastSuccessAt: new Date() };

test('counts a shop as caught up only if its delivery status is healthy', async () => {
  const { app, api, db, clock, url, env } = await createAlertingContext();
  const shops = {};
  const routes = {
    well: {},
    refused: { failures: 1, lastError: 'HTTP 401' },
    dead: {},
    slow: {},
    off: { disabled: true },
    digests: { events: ['shop.digest'] },
    unpolled: { events: ['customer.created'] },
  };
  for (const [name, settings] of Object.entries(routes)) {
    shops[name] = await insertShop(db, name, { ...POLLED_SHOP_FIELDS, resources: ['orders'] });
    await insertDestination(app, { name: `${name} CRM`, shops: [shops[name].domain], ...settings });
  }
  await insertShop(db, 'resting');
  const ownerShop = await insertShop(db, 'own', POLLED_SHOP_FIELDS);
  await insertDestination(app, { name: null, ownerShopId: ownerShop.id, shops: [ownerShop.domain] });
  await publishRecords(app, shops.dead, [1]);
  await db.delivery.updateMany({ data: { status: 'dead', dueAt: null } });
  await publishRecords(app, shops.slow, createRange(1001));
  expect((await api('GET', '/shops/slow')).delivery).toMatchObject({ status: 'healthy', pending: 1001 });
  clock.advance(5 * MINUTE);

  const rows = [];
  for (let cursor = ''; cursor !== null;) {
    const page = await api('GET', `/shops?order=worst&limit=4${cursor && `&cursor=${cursor}`}`);
    rows.push(
      ...page.data.map((shop) => [shop.name, shop.overall, shop.delivery.status, shop.delivery.reason]),
    );
    cursor = page.nextCursor;
  }
  const noDestinationReason = "No destination takes this shop's records";
  expect(rows).toEqual([
    ['dead', 'delivery_failing', 'failing', 'A delivery failed every retry'],
    ['refused', 'delivery_failing', 'failing', '"refused CRM" is failing: HTTP 401'],
    ['digests', 'no_destination', 'none', noDestinationReason],
    ['off', 'no_destination', 'none', '"off CRM" is disabled, so its records wait'],
    ['unpolled', 'no_destination', 'none', noDestinationReason],
    ['slow', 'delivery_behind', 'behind', 'Deliveries have been due for over 5 minutes'],
    ['resting', 'paused', 'none', noDestinationReason],
    ['own', 'healthy', 'healthy', null],
    ['well', 'healthy', 'healthy', null],
  ]);
  expect((await api('GET', '/shops?delivery=healthy')).data).toMatchObject([
    { delivery: { destinations: [{ name: '127.0.0.1', isMerchants: true }] } },
    { delivery: { destinations: [{ name: 'well CRM', isMerchants: false }] } },
  ]);
  expect(await api('GET', '/fleet')).toMatchObject({
    caughtUp: 2,
    inTrouble: 6,
    statuses: { healthy: 8 },
    deliveryStatuses: { failing: 2, none: 4, behind: 1, healthy: 2 },
  });
  const headers = { authorization: `Bearer ${env.TIDEMARK_ADMIN_TOKEN}` };
  const metrics = await (await fetch(`${url}/metrics`, { headers })).text();
  expect(metrics).toContain('tidemark_shops{overall="no_destination"} 3');
  expect(metrics).toContain('caught_up{shop="dead.myshopify.com",status="healthy",delivery="failing"} 0');
});

test('reports delivery status none if destinations match only event types that the shop never emits', async () => {
  const { app, api, db } = await createAlertingContext();
  const getDeliveryStatus = async ({ name }) => (await api('GET', `/shops/${name}`)).delivery.status;
  const filteredShop = await insertShop(db, 'picky', POLLED_SHOP_FIELDS);
  const { id } = await insertDestination(app, { shops: [filteredShop.domain] });
  for (const [type, settings, status] of [
    ['order.paid', { track: 'changes', milestones: false }, 'none'],
    ['order.paid', { track: 'new', milestones: true }, 'healthy'],
    ['order.updated', { track: 'new', milestones: true }, 'none'],
    ['order.updated', { track: 'changes', milestones: false }, 'healthy'],
    ['checkout.recovered', { track: 'new', milestones: true }, 'healthy'],
  ]) {
    await db.destination.update({ where: { id }, data: { events: [type] } });
    await db.shop.updateMany({ data: settings });
    expect(await getDeliveryStatus(filteredShop), type).toBe(status);
  }
});

test("reports delivery status behind after a shop's records are rejected for 5 minutes", async () => {
  const { app, api, db, clock } = await createAlertingContext();
  const getDeliveryStatus = async ({ name }) => (await api('GET', `/shops/${name}`)).delivery.status;
  const filteredShop = await insertShop(db, 'picky', POLLED_SHOP_FIELDS);

  // The destination itself is healthy, because it accepts the other shop's records.
  const rejectedShop = await insertShop(db, 'refused', POLLED_SHOP_FIELDS);
  await insertDestination(app, { shops: [filteredShop.domain, rejectedShop.domain] });
  await publishRecords(app, rejectedShop, [1]);
  const dueAt = addMilliseconds(clock.now(), HOUR);
  await db.delivery.updateMany({ data: { firstFailedAt: clock.now(), dueAt } });
  expect(await getDeliveryStatus(rejectedShop)).toBe('healthy');
  clock.advance(5 * MINUTE);
  expect([await getDeliveryStatus(rejectedShop), await getDeliveryStatus(filteredShop)]).toEqual([
    'behind',
    'healthy',
  ]);
});

test('attributes a destination incident only to the affected shops that a channel may see', async () => {
  const { app, api, db, collectAlertTexts, drainAlerts, clock } = await createAlertingContext();
  const [acme, bolt] = [await insertShop(db, 'acme'), await insertShop(db, 'bolt')];
  await insertShop(db, 'other');
  const client = await startMockSlack(clock.now);
  const channel = await api('POST', '/alert-channels', { kind: 'slack', url: client.url, shops: ['acme'] });
  await insertDestination(app, { shops: [acme.domain, bolt.domain, 'no-shop.myshopify.com'], failures: 3 });
  expect(await collectAlertTexts()).toEqual([
    expect.stringContaining(`without records: ${acme.domain}, ${bolt.domain}\n`),
  ]);
  await drainAlerts(channel.id);
  expect(client.messages).toMatchObject([{ text: expect.stringContaining(`records: ${acme.domain}\n`) }]);

  await publishRecords(app, bolt, [1]);
  await db.delivery.updateMany({ data: { status: 'dead', dueAt: null } });
  expect(await collectAlertTexts()).toEqual([expect.stringContaining(`without records: ${bolt.domain}\n`)]);
  const listIncidentKinds = async (shop) =>
    (await api('GET', `/incidents?shop=${shop}`)).data.map(({ kind }) => kind);
  expect(await listIncidentKinds('bolt')).toEqual(['dead_deliveries', 'destination_failing']);
  expect(await listIncidentKinds('acme')).toEqual(['destination_failing']);
  expect(await listIncidentKinds('other')).toEqual([]);

  await insertDestination(app, { name: 'A', shops: [acme.domain], failures: 3 });
  await insertDestination(app, { name: 'B', shops: [bolt.domain], failures: 3 });
  const [group] = await collectAlertTexts();
  for (const subject of [`"A" (${acme.domain})`, `"B" (${bolt.domain})`]) expect(group).toContain(subject);
});

test('keeps no_destination open from 10 minutes without a destination until one matches', async () => {
  const { app, db, collectAlertTexts, collectAlertTitles, clock } = await createAlertingContext();
  const [unroutedShop, blockedShop, filteredShop] = await Promise.all(
    ['lost', 'held', 'picky', 'idle'].map((name) => insertShop(db, name)),
  );
  const { id } = await insertDestination(app, { shops: [blockedShop.domain] });
  await insertDestination(app, { shops: [filteredShop.domain], events: ['customer.created'] });
  for (const shop of [unroutedShop, blockedShop, filteredShop]) await publishRecords(app, shop, [1]);
  clock.advance(9 * MINUTE);
  expect(await collectAlertTitles()).toEqual([]);
  clock.advance(MINUTE);
  expect(await collectAlertTitles()).toEqual([`Records go nowhere: ${unroutedShop.domain}`]);
  await db.destination.update({ where: { id }, data: { disabled: true } });
  expect(await collectAlertTitles()).toEqual([`Records go nowhere: ${blockedShop.domain}`]);
  await db.destination.delete({ where: { id } });
  expect(await collectAlertTitles(), 'deleting the pending deliveries is not a recovery').toEqual([]);
  await insertDestination(app, { shops: [unroutedShop.domain] });
  expect(await collectAlertTexts()).toEqual([
    expect.stringMatching(/have a destination: lost[^]*only by a replay/),
  ]);
  expect(await db.unsentShop.count()).toBe(0);
});
