import { CRM_MOCK_SERVERS } from '../../test/support/crm-mock-servers.ts';
import { createMeasurement, formatInteger } from './measurements.ts';

export const DAY_SECONDS = 86_400;
export const ORDER_COUNT = Number(process.env.ORDERS ?? 100_000);
const KINDS = process.env.CRMS?.split(',') ?? Object.keys(CRM_MOCK_SERVERS);
if (!Number.isInteger(ORDER_COUNT) || ORDER_COUNT < 1)
  throw new Error(`ORDERS must be a positive integer, got ${process.env.ORDERS}`);
if (!KINDS.every((kind) => Object.hasOwn(CRM_MOCK_SERVERS, kind)))
  throw new Error(`CRMS must be a subset of ${Object.keys(CRM_MOCK_SERVERS).join()}, got ${KINDS.join()}`);

/** Starts a mock server for each of `KINDS`, and adds it as a destination of all shops. */
export async function addCrmDestinations(resources, tidemark) {
  const destinations = [];
  for (const kind of KINDS) {
    const crm = resources.adopt(await CRM_MOCK_SERVERS[kind]({ keep: 0 }), (server) => server.close());
    destinations.push({
      kind,
      crm,
      id: (await tidemark.api('POST', '/destinations', { ...crm.destination, shops: null })).id,
    });
  }
  return destinations;
}

/** Adds `ORDER_COUNT` orders over 50 days. Every fourth order, at index i, reuses the customer of order i / 2. */
export function addHistory(shop) {
  const history = { orders: ORDER_COUNT, buyers: 0, lines: 0 };
  for (let i = 0; i < ORDER_COUNT; i++) {
    const previousOrder = i % 4 === 3 ? shop.orders[i >> 1] : undefined;
    const ageSeconds = 60 + Math.floor(50 * DAY_SECONDS * (1 - i / ORDER_COUNT));
    const order = shop.addOrder({
      ageSeconds,
      ...(previousOrder && { customer: previousOrder.details.customer }),
    });
    if (!previousOrder) history.buyers++;
    history.lines += order.details.lineItems.length;
  }
  return history;
}

export function buildTimeMeasurement(label, { requests, perSecond }, seconds, readSeconds = 0) {
  if (!perSecond)
    return createMeasurement(
      label,
      `${formatInteger(seconds)} s; it publishes no rate, so its limits set no time`,
    );
  const minSeconds = requests / perSecond;
  const remark = minSeconds < readSeconds ? '; the limits allow more than Tidemark read' : '';
  return createMeasurement(
    `${label} beside what the limits allow`,
    `${(seconds / minSeconds).toFixed(2)} (${formatInteger(seconds)} s against ${formatInteger(minSeconds)} s, ` +
      `for ${formatInteger(requests)} requests at ${Number(perSecond.toFixed(1))} a second)${remark}`,
    seconds <= minSeconds * 1.2,
  );
}
