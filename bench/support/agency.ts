import { CRM_MOCK_SERVERS } from '../../test/support/crm-mock-servers.ts';
import { addOrders } from './environment.ts';
import { executeRun, getTimeAgo, waitForEmptyOutbox } from './waiting.ts';

const HISTORY_SECONDS = 30 * 86_400;
const ORDERS_PER_SHOP = 50;

/**
 * Adds `shopCount` shops with a month of records and a webhook each. The first shop has as many orders as all
 * others together, and also a Klaviyo account. Returns it, and one resource of each kind by its API collection.
 */
export async function addAgency(resources, { tidemark, receiver, destination, addShop }, shopCount) {
  const { api } = tidemark;
  await api('DELETE', `/destinations/${destination.id}`);
  const crm = resources.adopt(await CRM_MOCK_SERVERS.klaviyo({ keep: 0 }), (server) => server.close());
  const shops = [];
  for (let index = 0; index < shopCount; index++) {
    const shop = await addShop(`client-${index}`, { syncFrom: getTimeAgo(HISTORY_SECONDS + 3600) });
    const orderCount = index === 0 ? ORDERS_PER_SHOP * shopCount : ORDERS_PER_SHOP;
    addOrders(shop, orderCount, HISTORY_SECONDS);
    shop.addMany('checkouts', orderCount / 5, (age) => ({ ageSeconds: 7200 + age * 60 }));
    const url = `${receiver.url}/${index}`;
    await api('POST', '/destinations', { name: `Receiver ${index}`, url, shops: [shop.domain] });
    shops.push(shop);
  }
  const [shop] = shops;
  const klaviyo = await api('POST', '/destinations', {
    ...crm.destination,
    name: 'CRM',
    shops: [shop.domain],
  });
  await Promise.all(shops.map((each) => executeRun(tidemark, each)));
  await waitForEmptyOutbox(tidemark);

  const channel = await api('POST', '/alert-channels', { kind: 'webhook', url: receiver.url, shops: null });
  await api('POST', '/digests', { time: '08:00', channelId: channel.id });
  await api('POST', '/calls', { name: 'Nightly', url: receiver.url, schedule: 'daily at 3am' });
  await api('POST', '/api-keys', { name: 'Colleague' });
  const ids = { shops: shop.domain, destinations: klaviyo.id };
  for (const name of ['runs', 'events', 'deliveries', 'calls', 'digests', 'alert-channels', 'api-keys'])
    ids[name] = (await api('GET', `/${name}`)).data[0].id;
  return { shop, shops, ids };
}
