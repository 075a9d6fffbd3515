import { onTestFinished } from 'vitest';
import { CRM_MOCK_SERVERS } from './crm-mock-servers.ts';
import { waitUntil } from './wait.ts';

/** Delivers orders of 10.00 and 20.00 and a test order from `shop` to HubSpot, then deletes the first in HubSpot. */
export async function createHubSpotDifference(context, shop, shops = [shop.domain]) {
  const crm = await CRM_MOCK_SERVERS.hubspot({});
  onTestFinished(() => crm.close());
  const destination = await context.api('POST', '/destinations', {
    ...crm.destination,
    name: 'Agency HubSpot',
    shops,
  });
  await context.updateShop(shop, { syncFrom: context.getTimeAgo(3600) });
  const deletedOrder = shop.addOrder({ ageSeconds: 60, totalPrice: '10.00' });
  shop.addOrder({ ageSeconds: 60, totalPrice: '20.00' });
  shop.addOrder({ ageSeconds: 60, totalPrice: '40.00', test: true });
  await context.executeRun(shop);
  const waitForDeliveries = () =>
    waitUntil(async () => (await context.db.delivery.count({ where: { status: 'pending' } })) === 0);
  await waitForDeliveries();
  const { orders } = crm.account.tables;
  orders.remove(
    orders.objects.values().find(({ properties }) => properties.hs_external_order_id === deletedOrder.id),
  );
  return { crm, destination, waitForDeliveries };
}
