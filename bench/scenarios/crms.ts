import { compareCrmWithShops } from '../../test/support/crm-expected-state.ts';
import {
  addCrmDestinations,
  addHistory,
  buildTimeMeasurement,
  DAY_SECONDS,
  ORDER_COUNT,
} from '../support/crm-history.ts';
import { createMeasurement, formatInteger } from '../support/measurements.ts';
import { createBenchEnvironment } from '../support/environment.ts';
import { getTimeAgo, executeRun, waitUntil } from '../support/waiting.ts';

const countBatches = (itemCount, batchSize) => Math.ceil(itemCount / batchSize);

/**
 * Per vendor: its strictest rate limit, and the minimum number of requests under that limit needed to write the
 * history. Lookup requests are excluded, so their time counts as Tidemark's overhead.
 */
const LIMITS = {
  // Bulk event jobs: one event per order and one per line item.
  klaviyo: ({ orders, lines }) => ({ requests: countBatches(orders + lines, 1000), perSecond: 150 / 60 }),
  // Contacts, orders and line items, then each order's associations with its contact and line items.
  hubspot: ({ buyers, orders, lines }) => ({
    requests:
      countBatches(buyers, 100) +
      countBatches(orders, 100) +
      countBatches(lines, 100) +
      countBatches(orders, 2000) +
      countBatches(lines, 2000),
    perSecond: 100 / 10,
  }),
  // A composite request contains up to 5 collections of 200 records.
  salesforce: ({ buyers, orders }) => ({ requests: countBatches(buyers + orders, 1000), perDay: 15_000 }),
};

function buildContentsMeasurement(crm, shop) {
  const { contacts, purchases, faults } = compareCrmWithShops(crm, [shop]);
  const mismatches = Object.values(faults).flat();
  const summary = `${formatInteger(contacts)} contacts, ${formatInteger(purchases)} orders, ${formatInteger(mismatches.length)} faults`;
  return createMeasurement(
    `${crm.destination.kind}: contents`,
    [summary, ...mismatches.slice(0, 5)].join('\n'),
    mismatches.length === 0,
  );
}

export default async function runCrmBenchmark(resources) {
  const { tidemark, destination, db, addShop } = await createBenchEnvironment(resources);
  await tidemark.api('DELETE', `/destinations/${destination.id}`);
  const shop = await addShop('history', { resources: ['orders'] });
  const destinations = await addCrmDestinations(resources, tidemark);
  const history = addHistory(shop);

  const startedAt = performance.now();
  const getElapsedSeconds = () => (performance.now() - startedAt) / 1000;
  await executeRun(tidemark, shop, {
    kind: 'backfill',
    from: getTimeAgo(51 * DAY_SECONDS),
    to: getTimeAgo(0),
  });
  const readSeconds = getElapsedSeconds();
  const pendingSql = "SELECT FROM deliveries WHERE destination_id = $1 AND status = 'pending' LIMIT 1";
  const seconds = new Map();
  await waitUntil(
    'every CRM has the history',
    async () => {
      for (const { id } of destinations)
        if (!seconds.has(id) && (await db.query(pendingSql, [id])).rowCount === 0)
          seconds.set(id, getElapsedSeconds());
      return seconds.size === destinations.length;
    },
    { seconds: 3600, intervalMs: 500 },
  );

  return [
    createMeasurement(
      `Reading ${formatInteger(ORDER_COUNT)} orders with ${formatInteger(history.lines)} lines, of ${formatInteger(history.buyers)} buyers`,
      `${formatInteger(readSeconds)} s`,
    ),
    ...destinations.flatMap(({ kind, crm, id }) => {
      const limit = LIMITS[kind](history);
      const { requests, throttled } = crm.counts;
      const quotaSuffix = limit.perDay ? ` of the ${formatInteger(limit.perDay)} of a day` : '';
      return [
        buildTimeMeasurement(`${kind}: time`, limit, seconds.get(id), readSeconds),
        createMeasurement(
          `${kind}: requests`,
          `${formatInteger(requests)}${quotaSuffix}, ${throttled} throttled`,
          throttled === 0,
        ),
        buildContentsMeasurement(crm, shop),
      ];
    }),
  ];
}
