import type { Batch, OutgoingEvent } from '../../../delivery/transport.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import { parseEvent } from './parse-event.ts';
import { loadPurchaseStates } from './purchases.ts';
import { isExcludedTestOrder, type RevenueSettings } from './revenue.ts';

/**
 * Reports test orders as skipped, unless `includeTestOrders` is set, and returns the other events. A test order that
 * was already written is retained, so that the provider removes its amount from the CRM's revenue.
 */
export async function skipTestOrders(
  { events, setEventResult }: Batch,
  settings: RevenueSettings,
  memory: DestinationStateStore,
): Promise<OutgoingEvent[]> {
  const testOrders = events.flatMap((event) => {
    const purchase = event.type.startsWith('order.') ? parseEvent(event, null)?.purchase : null;
    return purchase?.kind === 'order' && isExcludedTestOrder(purchase.data, settings)
      ? { event, key: purchase.key }
      : [];
  });
  const purchases = await loadPurchaseStates(
    memory,
    testOrders.map(({ key }) => key),
  );
  const skippedEvents = new Set(
    testOrders.flatMap(({ event, key }) => (purchases.hasPurchase(key) ? [] : event)),
  );
  for (const event of skippedEvents)
    setEventResult(event, {
      type: 'skipped',
      reason: 'the order is a test order and includeTestOrders is off',
    });
  return events.filter((event) => !skippedEvents.has(event));
}
