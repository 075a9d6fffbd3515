import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { startReceiver } from '../alerts/fixture.ts';
import { getKey, upgradeFixture } from '../support/stored-format.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';

/** Applies the changes that CHANGELOG.md lists: `backlog` is removed, and a quarantined record changes the status. */
const toExpectedItem = ({ backlog, ...item }) =>
  item.domain === 'set-aside.myshopify.com' && item.status === 'healthy'
    ? { ...item, status: 'incomplete' }
    : item;

test('migrates a version 0.1.0 database without data loss or duplicate deliveries', async () => {
  const { context, snapshot, shops, listResource, expectSnapshotPreserved } = await upgradeFixture({
    format: 1,
    migrationCount: 1,
  });
  const { api, db } = context;

  await expectSnapshotPreserved(toExpectedItem);
  expect((await api('GET', '/events?search=ada@example.com')).data).toHaveLength(1);
  expect(
    await db.event.count({
      where: { type: 'order.created', recordCreatedAt: null, encryptedData: { not: null } },
    }),
  ).toBe(0);

  // The stored URLs point to servers that no longer exist.
  const crm = await startSampleCrm();
  onTestFinished(() => crm.close());
  for (const name of ['destinations', 'calls'])
    for (const { id } of snapshot.lists[name])
      await api('PATCH', `/${name}/${id}`, { url: `${crm.url}/${id}`, headers: {} });
  const { origin } = await startReceiver();
  for (const { id } of snapshot.lists['alert-channels'])
    await api('PATCH', `/alert-channels/${id}`, { url: origin });

  await context.app.startWorkers();
  for (const kind of ['poll', 'sweep']) {
    const runs = await Promise.all(shops.map((shop) => context.executeRun(shop, { kind })));
    for (const { counts } of runs) expect(counts.new).toBe(0);
  }
  expect((await listResource('events')).map(getKey)).toEqual(snapshot.lists.events.map(getKey));

  // Only the pending deliveries are sent, signed with the secret that version 0.1.0 stored.
  await api('PATCH', `/destinations/${snapshot.waiting.id}`, { disabled: false });
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  const pendingDeliveries = snapshot.lists.deliveries.filter(({ status }) => status === 'pending');
  expect(crm.events.map(getKey).sort()).toEqual(pendingDeliveries.map(({ eventId }) => eventId).sort());
  const [{ headers, body }] = crm.requests;
  const signedAt = new Date(headers['webhook-timestamp'] * 1000);
  expect(headers['webhook-signature']).toBe(
    new Webhook(snapshot.waiting.secret).sign(headers['webhook-id'], signedAt, body),
  );

  const shop = shops.find(({ handle }) => handle === 'rest-changes');
  shop.update(shop.orders[0], { note: 'after the upgrade' }, { ageSeconds: 2 });
  await context.executeRun(shop);
  await waitForAssertion(() =>
    expect(crm.events.slice(pendingDeliveries.length)).toMatchObject([
      { type: 'order.updated', data: { note: 'after the upgrade' } },
    ]),
  );
});
