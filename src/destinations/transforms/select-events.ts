import type { Transport } from '../../delivery/transport.ts';
import { selectFollowUps } from '../providers/crm/follow-ups.ts';
import { selectRecoveryOrders } from '../providers/crm/recovery-orders.ts';
import type { DestinationStateStore } from '../state-store.ts';
import { type ExemptEventSelector, selectUnsubscribeEvents, withFilter } from './apply-filter.ts';
import type { Rule } from './filter.ts';

export interface EventSelection {
  isCrm: boolean;
  filter: Rule[] | null;
  events: string[] | null;
}

/** Wraps `send` to skip the queued events that `selection` excludes. Both delivery and the preview use it. */
export function withEventSelection(
  send: Transport['send'],
  { isCrm, filter, events }: EventSelection,
  stateStore: DestinationStateStore,
): Transport['send'] {
  if (!isCrm) return filter ? withFilter(send, filter, selectUnsubscribeEvents) : send;
  // A CRM is also queued the follow-ups that its `events` lacks.
  const selectCrmEvents: ExemptEventSelector = async (failing, passing) => {
    const filteredOut = failing.filter(({ type }) => events?.includes(type) ?? true);
    const orders = new Set(filter ? await selectRecoveryOrders(stateStore, filteredOut, passing) : []);
    const otherEvents = failing.filter((event) => !orders.has(event));
    return [...orders, ...(otherEvents.length > 0 ? await selectFollowUps(stateStore, otherEvents) : [])];
  };
  return (filter ?? events) ? withFilter(send, filter ?? [], selectCrmEvents, events) : send;
}
