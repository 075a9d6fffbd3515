// Derives Klaviyo events from an order or a checkout. Klaviyo cannot edit an event, so each is sent once.
import type { OutgoingEvent } from '../../../delivery/transport.ts';
import type { RecordEventType } from '../../../events/event.ts';
import { DAY } from '../../../platform/time.ts';
import type { CheckoutData, OrderData } from '../../../shopify/records.ts';
import { priceLine, type PricedLine, priceRemainingLine, roundAmount } from '../crm/lines.ts';
import { omitBlankValues } from '../crm/normalize.ts';
import type { TrackedPurchase } from '../crm/purchases.ts';
import { getCurrentTotal, getOrderTime, isExcludedTestOrder, type RevenueSettings } from '../crm/revenue.ts';
import {
  parseAmount,
  buildCheckoutProperties,
  buildCustomProperties,
  buildOrderProperties,
  buildProductProperties,
  buildTrackingProperties,
} from './properties.ts';
import { identifyRefunds, listSettledRefunds, REFUND_METRIC } from './refunds.ts';

/**
 * The maximum age at which an event triggers flows: 7 days for a live `triggerType` event, 1 day for a replayed or
 * derived one.
 */
const MAX_TRIGGERING_EVENT_AGE_MS = 7 * DAY;
const MAX_DERIVED_EVENT_AGE_MS = DAY;

interface MetricEvent {
  metric: string;
  /** Distinguishes events with the same metric and purchase. */
  suffix?: string;
  /** Its identifier in the purchase's `parts`. The default is `metric`, followed by `suffix`. */
  part?: string;
  /** The Tidemark event type that reports this event as a live change. Null if it must never trigger a flow. */
  triggerType: RecordEventType | null;
  time: string;
  value: number | undefined;
  /** The currency of `value`. The default is the purchase's. */
  currency?: string | null;
  properties: object;
}

export interface EventOptions {
  now: Date;
  settings: RevenueSettings;
}

export interface KlaviyoEvent {
  metric: string;
  /** Its identifier in the purchase's `parts`. */
  part: string;
  /** If true, Klaviyo stores the event without triggering flows. */
  isBackfill: boolean;
  attributes: object;
}

function deriveCheckoutEvents(checkout: CheckoutData): MetricEvent[] {
  const lines = checkout.lineItems.map((line) => priceLine(line));
  return [
    {
      metric: 'Started Checkout',
      triggerType: 'checkout.abandoned',
      time: checkout.updatedAt,
      value: parseAmount(checkout.totalPrice),
      properties: buildCheckoutProperties(checkout, lines),
    },
  ];
}

/**
 * Returns the amount of `order` that was or will be refunded, in the order's currency. Null if it is unknown, because
 * a refund is in the presentment currency.
 */
function computeRefundTotal(order: OrderData): number | null {
  const refunds = listSettledRefunds(order);
  if (refunds.some(({ currency }) => currency && currency !== order.currency)) return null;
  const dueAmount = Math.max(0, -Number(order.totalOutstanding ?? 0));
  return roundAmount(refunds.reduce((sum, { amount }) => sum + Number(amount), dueAmount));
}

/**
 * Returns the value and lines of `order` after edits but before refunds, which have events of their own. That includes
 * a refund that is still due or pending.
 */
function getPlacedValues(order: OrderData): { value: number; lines: PricedLine[] } {
  const total = Number(order.totalPrice);
  const currentTotal = order.financialStatus === 'refunded' ? 0 : Number(getCurrentTotal(order));
  const refundTotal = computeRefundTotal(order);
  // An edit cannot remove every line, so a current total of 0 results from a refund or a cancellation.
  const isReversed = Boolean(order.cancelledAt) || currentTotal === 0;
  const isAmountUnknown = refundTotal === null || (isReversed && refundTotal === 0);
  return {
    value: Math.max(
      currentTotal,
      isAmountUnknown ? total : Math.min(total, roundAmount(currentTotal + refundTotal)),
    ),
    lines: order.lineItems.map((line) =>
      isReversed || refundTotal !== 0 ? priceLine(line) : priceRemainingLine(line),
    ),
  };
}

const deriveRefundEvents = (order: OrderData, properties: object, sentParts: string[]): MetricEvent[] =>
  identifyRefunds(order, sentParts).map(({ refund: { id, createdAt, amount, currency }, part, suffix }) => ({
    metric: REFUND_METRIC,
    part,
    suffix,
    triggerType: 'order.refunded',
    time: createdAt ?? order.updatedAt,
    value: parseAmount(amount),
    currency,
    properties: { ...properties, RefundId: id },
  }));

function deriveOrderEvents(order: OrderData, sentParts: string[], settings: RevenueSettings): MetricEvent[] {
  const { updatedAt, cancelledAt } = order;
  const { value, lines } = getPlacedValues(order);
  const properties = buildOrderProperties(
    order,
    lines.filter(({ quantity }) => quantity > 0),
  );
  // A test order reaches this function only if it was sent before. Only a cancellation can offset it.
  if (isExcludedTestOrder(order, settings))
    return [
      {
        metric: 'Cancelled Order',
        triggerType: null,
        time: updatedAt,
        value,
        properties: { ...properties, Reason: 'test order' },
      },
    ];

  const placed = { triggerType: 'order.created', time: getOrderTime(order) } as const;
  const metricEvents: MetricEvent[] = [
    { metric: 'Placed Order', ...placed, value, properties },
    // Identified by index, which is stable across order edits, because a line item may have no id.
    ...lines.flatMap((line, index) =>
      line.quantity > 0
        ? {
            metric: 'Ordered Product',
            suffix: String(index + 1),
            ...placed,
            value: line.netAmount,
            properties: buildProductProperties(order, line),
          }
        : [],
    ),
    ...deriveRefundEvents(order, properties, sentParts),
  ];
  if (order.fulfillmentStatus === 'fulfilled')
    metricEvents.push({
      metric: 'Fulfilled Order',
      triggerType: 'order.fulfilled',
      time:
        order.fulfillments
          .flatMap((fulfillment) => fulfillment.createdAt ?? [])
          .sort()
          .at(-1) ?? updatedAt,
      value,
      properties: { ...properties, ...buildTrackingProperties(order) },
    });
  if (cancelledAt)
    metricEvents.push({
      metric: 'Cancelled Order',
      triggerType: 'order.cancelled',
      time: cancelledAt,
      value,
      properties: { ...properties, ...omitBlankValues({ Reason: order.cancelReason }) },
    });
  return metricEvents;
}

/**
 * Returns the unsent events of `purchase`, or all of them for a replay. Klaviyo deduplicates by `unique_id` per
 * profile.
 */
export function buildKlaviyoEvents(
  event: OutgoingEvent,
  purchase: TrackedPurchase,
  { now, settings }: EventOptions,
): KlaviyoEvent[] {
  if (purchase.isRecovered) return [];
  const { kind, key, hasContactChanged, fields } = purchase;
  // A reassigned order must not be counted twice. A reassigned checkout is resent so that its email reaches the
  // corrected address.
  const shouldResend = hasContactChanged ? kind === 'checkout' && !purchase.isOutdated : event.isReplay;
  const sentParts = new Set(shouldResend ? [] : purchase.parts);
  const metricEvents =
    kind === 'order'
      ? deriveOrderEvents(purchase.data, purchase.parts, settings)
      : deriveCheckoutEvents(purchase.data);
  return metricEvents.flatMap(
    ({ metric, suffix, part: customPart, triggerType, time, value, currency: valueCurrency, properties }) => {
      const currency = valueCurrency ?? purchase.data.currency;
      const idSuffix = suffix ? `/${suffix}` : '';
      const part = customPart ?? metric + idSuffix;
      if (sentParts.has(part)) return [];
      const isTriggeringEvent = event.type === triggerType && !event.isReplay;
      const isOld =
        now.getTime() - Date.parse(time) >
        (isTriggeringEvent ? MAX_TRIGGERING_EVENT_AGE_MS : MAX_DERIVED_EVENT_AGE_MS);
      return {
        metric,
        part,
        isBackfill: event.backfill || isOld || triggerType === null,
        attributes: omitBlankValues({
          metric: { data: { type: 'metric', attributes: { name: metric } } },
          unique_id: key + idSuffix,
          time,
          value: currency ? value : null,
          value_currency: currency,
          properties: {
            ...buildCustomProperties(fields),
            Shop: event.shop,
            ...omitBlankValues({ Currency: currency }),
            ...properties,
          },
        }),
      };
    },
  );
}
