import { z } from 'zod';
import type { OutgoingEvent } from '../delivery/transport.ts';
import type { DestinationStateStore } from './state-store.ts';
import { ContactStateStore } from './providers/crm/contact-state-store.ts';
import { buildIdentity } from './providers/crm/identity.ts';
import { parseEvent } from './providers/crm/parse-event.ts';
import { extractWithdrawals } from './providers/crm/withdrawal.ts';

const writtenPurchaseSchema = z.object({ version: z.number(), isRecovered: z.boolean().optional() });

/**
 * Returns those `events` whose record the CRM stores in an older state. Contact state has no version, so `isChanged`
 * decides for a customer without an unsent unsubscribe. It also decides for an open checkout, whose version does not
 * change when its buyer orders through another one.
 */
export async function findStaleRecords(
  stateStore: DestinationStateStore,
  events: OutgoingEvent[],
  isChanged: (event: OutgoingEvent) => boolean,
): Promise<OutgoingEvent[]> {
  const parsedEvents = events.flatMap((event) => parseEvent(event, null) ?? []);
  const purchases = await stateStore.read(
    writtenPurchaseSchema,
    parsedEvents.flatMap(({ purchase }) => purchase?.key ?? []),
  );
  const stalePurchases = parsedEvents.filter(({ event, purchase, version }) => {
    const written = purchase && purchases.get(purchase.key);
    if (!written) return false;
    return (
      version > written.version || (purchase.kind === 'checkout' && !written.isRecovered && isChanged(event))
    );
  });

  const customers = parsedEvents
    .filter(({ purchase }) => !purchase)
    .map(({ event, buyer }) => ({ event, shop: buyer.shop, identity: buildIdentity(stateStore, buyer) }));
  const contacts = await ContactStateStore.load(
    stateStore,
    customers.map(({ identity }) => identity),
  );
  const knownCustomers = customers.flatMap(({ event, shop, identity }) =>
    contacts.find(identity, shop) ? event : [],
  );
  const withdrawalIds = new Set((await extractWithdrawals(stateStore, knownCustomers)).map(({ id }) => id));
  return [
    ...stalePurchases.map(({ event }) => event),
    ...knownCustomers.filter((event) => withdrawalIds.has(event.id) || isChanged(event)),
  ];
}
