// Applies a CRM's selection rules to orders that it does not hold, without a request or a write.
import type { OutgoingEvent } from '../delivery/transport.ts';
import { parseEventData } from '../events/event.ts';
import type { Destination } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { resolveContacts } from './providers/crm/resolve-contacts.ts';
import { getProvider } from './providers/providers.ts';
import { createStateStore } from './state-store.ts';
import { readFilter } from './stored-settings.ts';
import { compileFilter } from './transforms/filter.ts';
import { filterList } from './view.ts';

type SelectionRule = 'events' | 'filter' | 'unidentified_buyer';

/** Returns, by event id, the rule by which `destination` would skip each of `events`. Omits the other events. */
export async function findExcludedOrders(
  services: Pick<Platform, 'db' | 'encryption'>,
  destination: Destination,
  events: OutgoingEvent[],
): Promise<Map<string, SelectionRule>> {
  const listedTypes = filterList.parse(destination.events);
  const getFailedRule = compileFilter(readFilter(services.encryption, destination) ?? []);
  const rulesById = new Map<string, SelectionRule>();
  for (const event of events) {
    if (listedTypes && !listedTypes.includes(event.type)) rulesById.set(event.id, 'events');
    else if (getFailedRule(parseEventData(event)) !== null) rulesById.set(event.id, 'filter');
  }
  const { buyerRules } = getProvider(destination.kind);
  const selectedEvents = events.filter(({ id }) => !rulesById.has(id));
  if (buyerRules && selectedEvents.length > 0)
    await resolveContacts(
      { ...createStateStore(services, destination), write: () => Promise.resolve() },
      { ...buyerRules, fields: null },
      selectedEvents,
      ({ id }) => void rulesById.set(id, 'unidentified_buyer'),
    );
  return rulesById;
}
