// Filters are applied at send time, so the delivery log records the skip reason and a replay uses the current rules.
import type { Batch, OutgoingEvent, Transport } from '../../delivery/transport.ts';
import { type EventView, parseEventData } from '../../events/event.ts';
import { CHANNELS } from '../../shopify/records.ts';
import { compileFilter, type Rule } from './filter.ts';

/**
 * Returns true for an unsubscribe or a customer deletion. Filtering one out would make the receiver keep contacting
 * the buyer or retain their data.
 */
const isExemptFromFilter = ({ type, data }: EventView): boolean =>
  type === 'customer.unsubscribed' ||
  type === 'customer.deleted' ||
  (type === 'customer.updated' &&
    CHANNELS.some((channel) => data?.[`${channel}Marketing`] === 'unsubscribed'));

export const formatEventTypeReason = (type: string): string =>
  `the destination's events do not include ${type}`;

/** Returns the `failing` events that must still be sent, possibly with reduced data. `passing` is the rest of the batch. */
export type ExemptEventSelector = (
  failing: OutgoingEvent[],
  passing: OutgoingEvent[],
) => Promise<OutgoingEvent[]>;

/** Selects the exempt events for a provider that does not store the consent state it was sent. */
export const selectUnsubscribeEvents: ExemptEventSelector = (events) =>
  Promise.resolve(events.filter((event) => isExemptFromFilter(parseEventData(event))));

/**
 * Wraps a provider's `send` to skip events that fail `rules` or are not among `eventTypes`. Erasure events have no
 * shop and no filterable fields, so neither applies to them.
 */
export function withFilter(
  send: Transport['send'],
  rules: Rule[],
  selectExemptEvents: ExemptEventSelector,
  eventTypes: string[] | null = null,
): Transport['send'] {
  const getFailedRule = compileFilter(rules);
  const getSkipReason = (event: EventView): string | null =>
    eventTypes && event.shop !== null && !eventTypes.includes(event.type)
      ? formatEventTypeReason(event.type)
      : getFailedRule(event);
  return async (batch) => {
    const evaluated = batch.events.map((event) => ({ event, reason: getSkipReason(parseEventData(event)) }));
    const failing = evaluated.filter(({ reason }) => reason !== null).map(({ event }) => event);
    const passing = evaluated.filter(({ reason }) => reason === null).map(({ event }) => event);
    const exemptEvents = await selectExemptEvents(failing, passing);
    const events = evaluated.flatMap(({ event, reason }) => {
      if (reason === null) return event;
      const exemptEvent = exemptEvents.find(({ id }) => id === event.id);
      if (!exemptEvent) batch.setEventResult(event, { type: 'skipped', reason });
      return exemptEvent ?? [];
    });
    if (events.length === 0) return { type: 'skipped', reason: 'filtered out' };
    return send({ ...batch, events: events as Batch['events'] });
  };
}
