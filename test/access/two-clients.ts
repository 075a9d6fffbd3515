import { publishRecords } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { waitUntil } from '../support/wait.ts';

/** Matches the domain, names and buyer data of the second client, and the name of the shared destination. */
export const OTHER_CLIENT_PATTERN = /bolt/i;

/**
 * Adds the shops `acme` and `bolt`, each with one resource of every kind, and a destination that covers both.
 * Returns the resource ids of each shop by the first segment of their API path.
 */
export async function addTwoClients({ app, api, db, clock, addShop, executeRun }) {
  const receiver = await startReceiver();
  const shops = [await addShop('acme'), await addShop('bolt')];
  const shared = await api('POST', '/destinations', {
    name: 'Acme and Bolt',
    url: `${receiver.url}/shared`,
    shops: ['acme', 'bolt'],
  });

  async function addResources(shop) {
    const { domain } = shop;
    const name = domain.split('.')[0];
    const row = await db.shop.findUnique({ where: { domain } });
    const settings = { name, url: `${receiver.url}/${name}`, shops: [domain] };
    const destination = await api('POST', '/destinations', settings);
    const channel = await api('POST', '/alert-channels', { kind: 'webhook', ...settings });
    const run = await executeRun(shop);
    await publishRecords(app, row, [{ id: 1, eventId: `evt_${name}`, name: `#${name}-order` }]);
    const findDelivery = (destinationId) =>
      db.delivery.findFirst({ where: { destinationId, shopId: row.id } });
    const now = clock.now();
    const quarantinedRecord = await db.quarantinedRecord.create({
      data: { shopId: row.id, resource: 'orders', recordId: '2', reason: name, since: now, createdAt: now },
    });
    await db.incident.create({
      data: {
        kind: 'late',
        key: name,
        shopId: row.id,
        openedAt: now,
        resolvedAt: now,
        resolution: 'recovered',
        flapping: false,
      },
    });
    const privacyRequest = await api('POST', '/privacy-requests', {
      shop: domain,
      kind: 'export_buyer',
      customerId: '7',
    });
    const key = await api('POST', '/api-keys', { name: `${name} marketing`, shops: [domain] });
    return {
      domain,
      token: key.token,
      sharedDeliveryId: String((await findDelivery(shared.id)).id),
      ids: {
        shops: domain,
        destinations: destination.id,
        'alert-channels': channel.id,
        runs: run.id,
        events: `evt_${name}`,
        deliveries: String((await findDelivery(destination.id)).id),
        'set-aside': String(quarantinedRecord.id),
        'privacy-requests': privacyRequest.id,
        digests: (await api('POST', '/digests', { time: '08:00', shop: domain, channelId: channel.id })).id,
        'api-keys': key.id,
      },
    };
  }

  const [acme, bolt] = [await addResources(shops[0]), await addResources(shops[1])];
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'delivered' } })) === 4);
  await waitUntil(async () => (await db.privacyRequest.count({ where: { finishedAt: null } })) === 0);
  return { acme, bolt, shared, receiver };
}
