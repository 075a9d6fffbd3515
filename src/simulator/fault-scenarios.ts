import type { SampleCrm } from './sample-crm.ts';
import type { SimulatedShop } from './shopify/shop.ts';

/** Throttles every request to `shop` for `durationMs`. Returns a function that removes the fault early. */
export function throttleShop(shop: SimulatedShop, durationMs: number): () => void {
  const removeFault = shop.fail('throttled', { times: Infinity });
  setTimeout(removeFault, durationMs).unref();
  return removeFault;
}

/** Adds an order that `crm` rejects `times` times with 422 and then accepts. Returns the order id. */
export function addRejectedOrder(shop: SimulatedShop, crm: SampleCrm, times: number): string {
  const { id } = shop.addOrder({ ageSeconds: 2 });
  let rejectionCount = 0;
  crm.respond = ({ events }) => {
    const containsOrder = events.some(
      (event) => event.shop === shop.domain && event.type === 'order.created' && event.data?.id === id,
    );
    return containsOrder && rejectionCount++ < times
      ? { status: 422, body: 'The contact is locked by another user.' }
      : undefined;
  };
  return id;
}

/** Makes `crm` return 404 at its old URL. Returns the new URL. */
export function moveWebhook(crm: SampleCrm): string {
  const path = '/v2/webhook';
  crm.respond = ({ url }) =>
    url.pathname === path ? undefined : { status: 404, body: 'This address has moved.' };
  return new URL(path, crm.url).href;
}
