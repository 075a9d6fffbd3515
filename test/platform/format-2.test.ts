import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { CRM_MOCK_SERVERS } from '../support/crm-mock-servers.ts';
import { getKey, upgradeFixture } from '../support/stored-format.ts';
import { createCliRunner } from '../cli/command.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';

const FORMAT_2 = { format: 2, migrationCount: 21 };

/** Starts a mock CRM and replays the write requests that version 0.2.0 sent to it. */
async function restoreMockCrm({ clock, api }, { kind, id, requests }) {
  const crm = await CRM_MOCK_SERVERS[kind]({ now: () => clock.now().getTime() });
  onTestFinished(() => crm.close());
  let token = crm.accessToken;
  for (const { method, path, headers, body } of requests) {
    const authorization =
      kind === 'klaviyo' ? `Klaviyo-API-Key ${crm.destination.apiKey}` : `Bearer ${token}`;
    const response = await fetch(crm.origin + path, {
      method,
      headers: { ...headers, authorization },
      body: body.replace(/(?<=sessionId>)[^<]+(?=<\/)/, token),
    });
    const text = await response.text();
    expect(response.ok, `${method} ${path}: ${text}`).toBe(true);
    if (path.endsWith('/oauth2/token')) token = JSON.parse(text).access_token;
    clock.advance(300);
  }
  // The mock Klaviyo derives its account id from its port. Without this scope, the stored account id is retained.
  if (kind === 'klaviyo') crm.missingScopes = ['accounts'];
  await api('PATCH', `/destinations/${id}`, { ...crm.destination, kind: undefined });
  return crm;
}

/** Upgrades the fixture, redirects its destinations to new mock servers, and syncs the shops once. */
async function startUpgradedFixture() {
  const fixture = await upgradeFixture(FORMAT_2);
  const { context, snapshot, shops } = fixture;
  const crms = [];
  for (const stored of snapshot.crms) {
    const crm = await restoreMockCrm(context, stored);
    expect(listCrmIds(crm.getContents()), stored.kind).toEqual(listCrmIds(stored.contents));
    crms.push(crm);
  }
  const webhook = await startSampleCrm();
  onTestFinished(() => webhook.close());
  const webhookId = snapshot.lists.destinations.find(({ name }) => name === 'Scoped').id;
  await context.api('PATCH', `/destinations/${webhookId}`, { url: webhook.url });
  // The remaining URLs and shops have no server.
  const activeIds = [webhookId, ...snapshot.crms.map(getKey)];
  await context.db.destination.deleteMany({ where: { id: { notIn: activeIds } } });
  await context.db.alertChannel.deleteMany();
  await context.db.shop.deleteMany({ where: { domain: { notIn: shops.map(getDomain) } } });
  await context.app.startWorkers();

  async function syncShops() {
    context.clock.advance(5000);
    for (const kind of ['poll', 'sweep'])
      await Promise.all(shops.map((shop) => context.executeRun(shop, { kind })));
    await waitUntil(
      async () =>
        (await context.db.run.count({ where: { finishedAt: null } })) === 0 &&
        (await context.db.delivery.count({ where: { status: 'pending' } })) === 0,
    );
  }
  await syncShops();
  return { ...fixture, crms, webhook, syncShops };
}

const getDomain = ({ domain }) => domain;

const listCrmIds = ({ contacts, purchases }) => ({
  contacts: contacts.map(({ id, email }) => `${id} ${email}`).sort(),
  purchases: purchases.map(({ shop, kind, id, contactId }) => `${shop} ${kind} ${id} ${contactId}`).sort(),
});

test('migrates the rows of a version 0.2.0 database', async () => {
  const { context, snapshot, listResource, expectSnapshotPreserved } = await upgradeFixture(FORMAT_2);
  const { api, db } = context;
  const findByName = async (resource, name) =>
    (await listResource(resource)).find((item) => item.name === name);

  expect(snapshot.lists.deliveries.some(({ skipReason }) => skipReason)).toBe(true);
  await expectSnapshotPreserved((item) => (item.skipReason ? { ...item, status: 'skipped' } : item));

  expect((await findByName('alert-channels', 'All shops')).shops).toBeNull();
  expect((await findByName('alert-channels', 'Scoped')).shops).toEqual([
    'bolt.myshopify.com',
    'gone.myshopify.com',
  ]);
  const parentKey = await findByName('api-keys', 'Parent');
  expect(await db.apiKey.findFirst({ where: { name: 'Child' } })).toMatchObject({
    parentId: parentKey.id,
    allShops: true,
  });
  expect(await db.shopRemoval.count({ where: { domainHash: { not: null } } })).toBe(1);

  for (const table of [db.destination, db.alertChannel])
    expect(await table.findMany({ where: { lastError: { not: null } } })).toMatchObject([
      { lastErrorCode: 'tls_failed' },
    ]);

  expect(JSON.stringify(await api('GET', `/imports/${snapshot.importId}`))).toContain('Account manager');
  expect(await db.importedDestination.findMany()).toMatchObject([{ isCreated: true }]);

  const crmIds = snapshot.crms.map(getKey).sort();
  expect((await db.destination.findMany({ where: { isCrm: true } })).map(getKey).sort()).toEqual(crmIds);
  const acme = await db.shop.findFirst({ where: { domain: 'acme.myshopify.com' } });
  expect(await db.refreshRequest.count({ where: { shopId: acme.id } })).toBe(crmIds.length);
  expect(await db.statePurge.count()).toBe(crmIds.length);
  const stateOwners = await db.$queryRaw`
    SELECT DISTINCT destination_id AS id FROM destination_memories WHERE shop_id = ${acme.id}`;
  expect(stateOwners.map(getKey).sort()).toEqual(crmIds);
  expect(await db.reportEntry.count({ where: { shopId: acme.id, resource: 'orders' } })).toBe(3);
  expect(await db.abandonment.count({ where: { shopId: acme.id } })).toBe(1);
});

test('after an upgrade from version 0.2.0, a webhook receives only new milestones', async () => {
  const { shops, webhook, syncShops } = await startUpgradedFixture();
  const [acme] = shops;
  expect(webhook.events).toEqual([]);

  // Version 0.2.0 emitted `order.paid` for both orders, and `order.refunded` for the pending refund.
  const [paidOrder, refundedOrder] = acme.orders;
  acme.ship(paidOrder);
  const refunds = refundedOrder.details.refunds.map((refund) => ({ ...refund, amount: '5.00' }));
  acme.update(refundedOrder, { refunds, financialStatus: 'partially_refunded' });
  await syncShops();
  expect(webhook.events.filter(({ type }) => type !== 'order.updated')).toMatchObject([
    { type: 'order.fulfilled', data: { id: paidOrder.id } },
  ]);
});

test('events and attempts of version 0.2.0 and of this version are unchanged by a key rotation', async () => {
  const { context, shops, webhook, syncShops } = await startUpgradedFixture();
  webhook.respond = () => ({ status: 200, body: 'accepted' });
  shops[0].ship(shops[0].orders[0]);
  await syncShops();
  const { db, env } = context;
  const inlineCount = await db.delivery.count({ where: { encryptedFirstResponse: { not: null } } });
  expect(inlineCount).toBeGreaterThan(0);
  async function readHistory({ api }) {
    const { data } = await api('GET', '/deliveries?limit=250');
    const deliveries = await Promise.all(data.map(({ id }) => api('GET', `/deliveries/${id}`)));
    return { deliveries, events: (await api('GET', '/events?limit=250')).data };
  }
  const expectedHistory = await readHistory(context);
  await context.stop();

  const newKey = randomBytes(32).toString('base64');
  await createCliRunner({
    ...env,
    TIDEMARK_ENCRYPTION_KEY: newKey,
    TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: env.TIDEMARK_ENCRYPTION_KEY,
  }).runJson(['keys', 'rotate']);
  const server = await startTidemark({ env: { ...env, TIDEMARK_ENCRYPTION_KEY: newKey }, role: 'web' });
  expect(await readHistory(server)).toEqual(expectedHistory);
});

test('after an upgrade from version 0.2.0, each CRM updates its existing contacts and orders', async () => {
  const { snapshot, shops, crms, syncShops } = await startUpgradedFixture();
  const [acme] = shops;

  // Only the stored state links the new email address to the existing contact.
  acme.update(acme.customers[0], { email: 'ada.new@example.com', firstName: 'Augusta' });
  // Version 0.2.0 skipped the order without a buyer, so no CRM has it.
  for (const shop of shops)
    for (const order of shop.orders.filter(({ details }) => details.email))
      shop.update(order, { note: 'after the upgrade' });
  await syncShops();

  for (const [index, { kind, contents }] of snapshot.crms.entries()) {
    const contact = contents.contacts.find(({ email }) => email === 'ada@example.com');
    Object.assign(contact, { email: 'ada.new@example.com' });
    const actual = crms[index].getContents();
    expect(listCrmIds(actual), kind).toEqual(listCrmIds(contents));
    expect(actual.contacts.find(({ id }) => id === contact.id).firstName, kind).toBe('Augusta');
  }
});
