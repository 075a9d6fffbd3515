// Runs an event through the routing and selection code of a real delivery, without a request or a write.
import { MATCHES_EVENT } from '../../delivery/routing.ts';
import type { Batch, OutgoingEvent, Transport } from '../../delivery/transport.ts';
import { CRM_AUDIENCE, type EventView } from '../../events/event.ts';
import type { Database, Destination } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { resolveContacts } from '../providers/crm/resolve-contacts.ts';
import { skipTestOrders } from '../providers/crm/skip-test-orders.ts';
import { extractWithdrawals } from '../providers/crm/withdrawal.ts';
import type { DestinationProvider } from '../providers/provider.ts';
import { createStateStore } from '../state-store.ts';
import { formatEventTypeReason } from './apply-filter.ts';
import { type EventSelection, withEventSelection } from './select-events.ts';

export type PreviewedEvent = EventView & { crmOnly?: true };

interface DryRunSettings extends EventSelection, Pick<DestinationProvider, 'buyerRules'> {
  includeTestOrders: boolean;
  /** The destination whose CRM state is read. */
  stateOwner: Pick<Destination, 'id' | 'account'>;
}

export type DryRunResult = { skipReason: string } | { skipReason: null; isOnlyWithdrawal: boolean };

async function isRouted(
  db: Database,
  event: PreviewedEvent,
  { isCrm, events }: EventSelection,
): Promise<boolean> {
  const rows = await db.$queryRaw<unknown[]>`
    SELECT 1 AS routed FROM (SELECT '' AS id, ${isCrm}::boolean AS is_crm, ${events && JSON.stringify(events)}::jsonb AS events) d,
      (SELECT ${event.type}::text AS type, ${event.crmOnly ? CRM_AUDIENCE : null}::text AS audience) e
    WHERE ${MATCHES_EVENT}`;
  return rows.length > 0;
}

/** Returns whether a destination with `settings` would get `event`. */
export async function dryRunDelivery(
  services: Pick<Platform, 'db' | 'encryption'>,
  event: PreviewedEvent,
  settings: DryRunSettings,
): Promise<DryRunResult> {
  if (event.crmOnly && !settings.isCrm) return { skipReason: 'the event is for CRMs only' };
  if (!(await isRouted(services.db, event, settings)))
    return { skipReason: formatEventTypeReason(event.type) };

  const stateStore = { ...createStateStore(services, settings.stateOwner), write: () => Promise.resolve() };
  const outgoingEvent: OutgoingEvent = {
    ...event,
    data: JSON.stringify(event.data),
    deliveryId: '',
    isReplay: false,
  };
  const skipReasons: string[] = [];
  let sentEvents: OutgoingEvent[] = [];
  const send: Transport['send'] = async (batch) => {
    sentEvents = batch.events;
    if (settings.buyerRules) {
      sentEvents = await skipTestOrders(batch, settings, stateStore);
      if (sentEvents.length === 0) sentEvents = await extractWithdrawals(stateStore, batch.events);
      const options = { ...settings.buyerRules, fields: null };
      const contacts = await resolveContacts(stateStore, options, sentEvents, batch.setEventResult);
      if (contacts.eventsByState.size + contacts.ordersWithoutBuyer.length === 0) sentEvents = [];
    }
    return { type: 'delivered' };
  };
  const batch: Batch = {
    id: null,
    events: [outgoingEvent],
    request: () => Promise.reject(new Error('A dry run must make no request')),
    setEventResult(_event, result) {
      if (result.type === 'skipped') skipReasons.push(result.reason);
    },
  };
  await withEventSelection(send, settings, stateStore)(batch);
  const [sentEvent] = sentEvents;
  return sentEvent
    ? { skipReason: null, isOnlyWithdrawal: sentEvent.data !== outgoingEvent.data }
    : { skipReason: skipReasons.at(-1) ?? 'filtered out' };
}
