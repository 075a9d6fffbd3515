// Assigns each refund its Klaviyo event. In a purchase's `parts`, the separator before the refund id says how it was
// sent: `=` with the order's `unique_id`, `+` with an id of its own, and `/` by version 0.2.0.
import { z } from 'zod';
import type { OrderData, Refund } from '../../../shopify/records.ts';
import type { TrackedPurchase } from '../crm/purchases.ts';
import { type Api, parseResponseData } from './api.ts';

export const REFUND_METRIC = 'Refunded Order';

/** The margin around a refund's time in the `datetime` filter. */
const TIME_MARGIN_MS = 1000;

const eventListSchema = z.array(
  z.object({
    attributes: z.object({
      event_properties: z
        .object({ $event_id: z.unknown().optional(), $value: z.unknown().optional() })
        .nullish(),
    }),
  }),
);

const buildPart = (separator: '=' | '+' | '/', id: string): string => `${REFUND_METRIC}${separator}${id}`;

/** A refund's amount is 0 while its transaction is pending, and remains 0 for an edit or an even exchange. */
export const listSettledRefunds = ({ refunds }: Pick<OrderData, 'refunds'>): Refund[] =>
  refunds.filter(({ amount }) => Number(amount) > 0);

/**
 * Returns the `part` and the `unique_id` suffix of each settled refund. Klaviyo reduces lifetime value only for a
 * refund with the order's `unique_id`, and stores one event per id and metric, so only the first has no `suffix`. A
 * refund that was already sent retains its id.
 */
export function identifyRefunds(
  order: OrderData,
  sentParts: string[],
): { refund: Refund; part: string; suffix?: string }[] {
  let isOrderIdUsed = sentParts.some((part) => part.startsWith(buildPart('=', '')));
  return listSettledRefunds(order).map((refund) => {
    const { id } = refund;
    if (sentParts.includes(buildPart('/', id))) return { refund, part: buildPart('/', id), suffix: id };
    if (isOrderIdUsed && !sentParts.includes(buildPart('=', id)))
      return { refund, part: buildPart('+', id), suffix: `${id}/settled` };
    isOrderIdUsed = true;
    return { refund, part: buildPart('=', id) };
  });
}

/**
 * Version 0.2.0 sent a pending refund with the value 0. Removes each such refund from `purchase.parts` once it is
 * settled, so that it is sent again. The value was not stored, so it is read from the events of `profileId`.
 */
export async function resetZeroValueRefunds(
  api: Api,
  profileId: string,
  purchase: TrackedPurchase,
): Promise<void> {
  if (purchase.kind !== 'order') return;
  for (const { id, createdAt } of listSettledRefunds(purchase.data)) {
    const part = buildPart('/', id);
    if (!createdAt || !purchase.parts.includes(part)) continue;
    const formatTime = (offsetMs: number): string => new Date(Date.parse(createdAt) + offsetMs).toISOString();
    const filter = [
      `equals(profile_id,${JSON.stringify(profileId)})`,
      `greater-or-equal(datetime,${formatTime(-TIME_MARGIN_MS)})`,
      `less-or-equal(datetime,${formatTime(TIME_MARGIN_MS)})`,
    ].join();
    const query = new URLSearchParams({ filter, 'fields[event]': 'event_properties' });
    const response = await api.get('events', `?${query.toString()}`);
    // A key that cannot read events must not block the order's other events.
    if (response.rejection) return;
    const isZeroValue = parseResponseData(response, eventListSchema).some(
      ({ attributes: { event_properties: properties } }) =>
        properties?.$event_id === `${purchase.key}/${id}` && Number(properties.$value ?? 0) === 0,
    );
    if (isZeroValue) purchase.parts = purchase.parts.filter((sentPart) => sentPart !== part);
  }
}
