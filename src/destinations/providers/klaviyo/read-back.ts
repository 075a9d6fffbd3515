// Reads order events and marketing consent back from Klaviyo for a verification.
import type { MakeRequest } from '../../../delivery/transport.ts';
import { DAY, HOUR } from '../../../platform/time.ts';
import type { CustomerConsent, OrderAmounts } from '../../../shopify/partial-records.ts';
import type { Channel } from '../../../shopify/records.ts';
import { normalizePhone } from '../crm/normalize.ts';
import { buildRecordKey } from '../crm/parse-event.ts';
import { listUnsubscribedEmails, toDecimalString } from '../crm/read-back-values.ts';
import { getCurrentTotal, getOrderTime } from '../crm/revenue.ts';
import type { CrmOrder, CrmReader, CrmSubscription } from '../read-back.ts';
import type { Api } from './api.ts';
import { type Profile, ProfileCache } from './find-profiles.ts';
import {
  createReadScopeError,
  fetchMetricIds,
  type ListedEvent,
  listEvents,
  mergeTimeRanges,
  type TimeRange,
} from './list-events.ts';
import { listSettledRefunds, REFUND_METRIC } from './refunds.ts';

type EventsByOrderId = Map<string, ListedEvent[]>;

function toInstantRange(time: string): TimeRange {
  const timeMs = Date.parse(time);
  return [timeMs, timeMs];
}

/** The range for an event whose time is the `updatedAt` of an unknown earlier version of `order`. */
const getUpdateRange = (order: OrderAmounts): TimeRange => [
  Date.parse(order.createdAt),
  Date.parse(order.updatedAt),
];

const listRefundRanges = (order: OrderAmounts): TimeRange[] =>
  listSettledRefunds(order).map(({ createdAt }) =>
    createdAt ? toInstantRange(createdAt) : getUpdateRange(order),
  );

/** An excluded test order that was sent earlier is offset by a cancellation. */
const listCancellationRanges = (order: OrderAmounts): TimeRange[] => [
  ...(order.cancelledAt ? [toInstantRange(order.cancelledAt)] : []),
  ...(order.test ? [getUpdateRange(order)] : []),
];

/** Returns Shopify's order id for `event`, or undefined if the event belongs to another shop than `shop`. */
function getOrderId({ properties }: ListedEvent, shop: string): string | undefined {
  const keyPrefix = buildRecordKey(shop, 'order', '');
  const uniqueId = String(properties.$event_id);
  if (uniqueId.startsWith(keyPrefix)) return uniqueId.slice(keyPrefix.length).split('/')[0];
  const isSameShop = (properties.Shop ?? shop) === shop && !uniqueId.includes('/order/');
  if (!isSameShop) return undefined;
  const { OrderId: orderId } = properties;
  return typeof orderId === 'string' || typeof orderId === 'number' ? String(orderId) : uniqueId;
}

function getCurrency({ properties }: ListedEvent): string | null {
  const currency = properties.$value_currency ?? properties.Currency;
  return typeof currency === 'string' ? currency : null;
}

/** Returns the value of `placed` net of those `refunds` that also reduce the order's current total in Shopify. */
function computeRevenue(order: OrderAmounts, placed: ListedEvent, refunds: ListedEvent[]): string | null {
  const placedValue = toDecimalString(placed.properties.$value);
  if (placedValue === null || refunds.length === 0) return placedValue;
  const value = Number(placedValue);
  const isRefunded = order.financialStatus === 'refunded';
  const currentTotal = isRefunded ? 0 : Number(getCurrentTotal(order));
  // `totalPrice` also counts the lines that a later exchange added, which `value` does not.
  const reduction = Math.max(0, Math.min(value, Number(order.totalPrice)) - currentTotal);
  const settledRefunds = listSettledRefunds(order);
  // A refund in the presentment currency cannot be subtracted, so only its presence is checked.
  if (refunds.some((refund) => (getCurrency(refund) ?? order.currency) !== order.currency))
    return toDecimalString(refunds.length >= settledRefunds.length ? value - reduction : value);
  // A partial refund that names no line items has an event, but leaves the current total unchanged.
  const settledTotal = settledRefunds.reduce((sum, { amount }) => sum + Number(amount), 0);
  const unitemizedTotal = isRefunded ? 0 : Math.max(0, settledTotal - reduction);
  const eventTotal = refunds.reduce((sum, { properties }) => sum + Number(properties.$value ?? 0), 0);
  return toDecimalString(value - Math.max(0, eventTotal - unitemizedTotal));
}

/** An event cannot be changed, so a repair can only add a cancellation or a refund that `order` lacks. */
const lacksOffsettingEvent = (order: OrderAmounts, refunds: ListedEvent[]): boolean =>
  listCancellationRanges(order).length > 0 ||
  refunds.filter(({ properties }) => Number(properties.$value) > 0).length < listSettledRefunds(order).length;

async function findOrders(
  api: Api,
  shop: string,
  orders: OrderAmounts[],
  getMetricId: (name: string) => Promise<string | undefined>,
): Promise<CrmOrder[]> {
  const orderIds = new Set(orders.map(({ id }) => id));
  async function fetchEvents(
    metric: string,
    ranges: TimeRange[],
    maxGapMs: number,
  ): Promise<EventsByOrderId> {
    const events: EventsByOrderId = new Map();
    if (ranges.length === 0) return events;
    for await (const page of listEvents(api, await getMetricId(metric), mergeTimeRanges(ranges, maxGapMs)))
      for (const event of page) {
        const orderId = getOrderId(event, shop);
        if (orderId === undefined || !orderIds.has(orderId)) continue;
        // A cursor can repeat an event if others are inserted during pagination.
        events.set(orderId, [...(events.get(orderId) ?? []).filter(({ id }) => id !== event.id), event]);
      }
    return events;
  }
  // Earlier versions used `createdAt` as the event time.
  const placedRanges = [...new Set(orders.flatMap((order) => [getOrderTime(order), order.createdAt]))].map(
    toInstantRange,
  );
  const placedEvents = await fetchEvents('Placed Order', placedRanges, DAY);
  const foundOrders = orders.filter(({ id }) => placedEvents.has(id));
  // These times are sparse, so a smaller gap avoids listing the events of other orders.
  const refunds = await fetchEvents(REFUND_METRIC, foundOrders.flatMap(listRefundRanges), HOUR);
  const cancellations = await fetchEvents(
    'Cancelled Order',
    foundOrders.flatMap(listCancellationRanges),
    HOUR,
  );

  return foundOrders.flatMap((order) => {
    const copies = placedEvents.get(order.id) ?? [];
    return copies.map((placed) => {
      // The only copy is also offset by events that were sent after the order's buyer changed.
      const selectEvents = (events: EventsByOrderId): ListedEvent[] =>
        (events.get(order.id) ?? []).filter(
          ({ profileId }) => copies.length === 1 || profileId === placed.profileId,
        );
      const isCancelled = selectEvents(cancellations).length > 0;
      return {
        orderId: order.id,
        revenue: isCancelled ? '0.00' : computeRevenue(order, placed, selectEvents(refunds)),
        currency: getCurrency(placed),
        isFinal: isCancelled || !lacksOffsettingEvent(order, selectEvents(refunds)),
      };
    });
  });
}

function getSubscription(
  customer: CustomerConsent,
  channel: Channel,
  profile: Profile | undefined,
): CrmSubscription | [] {
  const marketing = profile?.subscriptions?.[channel]?.marketing;
  if (marketing?.consent !== 'SUBSCRIBED') return [];
  return { customer, channel, subscribedAt: Date.parse(marketing.consent_timestamp ?? '') || null };
}

async function findSubscriptions(api: Api, customers: CustomerConsent[]): Promise<CrmSubscription[]> {
  const emailLookups = listUnsubscribedEmails(customers);
  const phoneLookups = customers
    .filter(({ smsMarketing }) => smsMarketing === 'unsubscribed')
    .map((customer) => ({ customer, phone: normalizePhone(customer.phone) }));
  const profiles = new ProfileCache(api);
  await profiles.fetchProfiles(
    'email',
    emailLookups.map(({ email }) => email),
  );
  await profiles.fetchProfiles(
    'phone_number',
    phoneLookups.map(({ phone }) => phone),
  );
  if (!profiles.canSearch) throw createReadScopeError('profiles');
  return [
    ...emailLookups.flatMap(({ customer, email }) =>
      getSubscription(customer, 'email', profiles.getProfile('email', email)),
    ),
    ...phoneLookups.flatMap(({ customer, phone }) =>
      getSubscription(customer, 'sms', profiles.getProfile('phone_number', phone)),
    ),
  ];
}

export function createReader(createApi: (request: MakeRequest) => Api): CrmReader {
  // Cached across pages, because the metrics endpoint allows only 150 requests per minute.
  let metricIds = new Map<string, string>();
  return {
    findOrders(shop, orders, request) {
      const api = createApi(request);
      let isRefreshed = false;
      return findOrders(api, shop, orders, async (name) => {
        if (!metricIds.has(name) && !isRefreshed) {
          metricIds = await fetchMetricIds(api);
          isRefreshed = true;
        }
        return metricIds.get(name);
      });
    },
    findSubscriptions: (customers, request) => findSubscriptions(createApi(request), customers),
  };
}
