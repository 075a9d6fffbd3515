// Tests the Klaviyo events of an order that version 0.2.0 already sent.
import { expect, test } from 'vitest';
import { buildKlaviyoEvents } from '../../../src/destinations/providers/klaviyo/purchase-events.ts';
import { buildBuyer, buildOrder, getTimestamp } from './records.ts';

const SENT_PARTS = ['Placed Order', 'Ordered Product/1', 'Refunded Order/r1'];

function buildEvents(overrides, { isReplay = false } = {}) {
  const refunds = [{ id: 'r1', amount: '5.00', createdAt: getTimestamp(1) }];
  const data = buildOrder('1', buildBuyer(1), 0, { refunds, ...overrides });
  return buildKlaviyoEvents(
    { type: 'order.updated', isReplay, backfill: false },
    { kind: 'order', key: 'key', data, fields: {}, parts: SENT_PARTS },
    { now: new Date(), settings: { includeTestOrders: false } },
  );
}

test('sends no event again, and a replay reuses each unique_id', () => {
  expect(buildEvents({})).toEqual([]);
  const uniqueIds = buildEvents({}, { isReplay: true }).map(({ attributes }) => attributes.unique_id);
  expect(uniqueIds).toEqual(['key', 'key/1', 'key/r1']);
});

test('offsets a test order with a cancellation that starts no flow', () => {
  expect(buildEvents({ test: true })).toMatchObject([
    { metric: 'Cancelled Order', isBackfill: true, attributes: { unique_id: 'key', value: 40 } },
  ]);
});
