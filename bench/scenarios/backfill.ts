import { createMeasurement, measureSeconds, formatInteger } from '../support/measurements.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { getTimeAgo, waitForEmptyOutbox, executeRun, waitUntil } from '../support/waiting.ts';

const DAY_SECONDS = 86_400;
const ORDER_COUNT = Number(process.env.BENCH_ORDERS ?? 1_000_000);
const TABLES = ['events', 'deliveries', 'delivery_attempts', 'ledger', 'report_entries'];
const MAX_BYTES_PER_ORDER = 3000;

/** Returns each table's size in bytes, including its indexes and the free space that VACUUM retains. */
async function getTableSizes(db) {
  const { rows } = await db.query(
    'SELECT name, pg_total_relation_size(name)::float AS bytes FROM unnest($1::text[]) name',
    [TABLES],
  );
  return rows;
}

/** Measures a backfill of `orderCount` orders, in a new process and database, until the last one is delivered. */
async function measureBackfill(parentResources, orderCount) {
  await using resources = parentResources.use(new AsyncDisposableStack());
  const { tidemark, receiver, db, addShop } = await createBenchEnvironment(resources);
  const shop = await addShop('history', { resources: ['orders'] });
  addOrders(shop, orderCount, 50 * DAY_SECONDS);
  const seconds = await measureSeconds(async () => {
    await executeRun(tidemark, shop, {
      kind: 'backfill',
      from: getTimeAgo(51 * DAY_SECONDS),
      to: getTimeAgo(0),
    });
    await waitUntil('all orders arrive', () => receiver.count >= orderCount, { seconds: 3600 });
  });
  await waitForEmptyOutbox(tidemark);
  return { seconds, megabytes: tidemark.getPeakMegabytes(), tables: await getTableSizes(db) };
}

export default async function runBackfillBenchmark(resources) {
  const small = await measureBackfill(resources, ORDER_COUNT / 10);
  const large = await measureBackfill(resources, ORDER_COUNT);
  const formatComparison = (name, unit) =>
    `${(large[name] / small[name]).toFixed(2)} (${formatInteger(large[name])} against ${formatInteger(small[name])} ${unit})`;
  const title = `Backfill of ${formatInteger(ORDER_COUNT)} beside ${formatInteger(ORDER_COUNT / 10)}`;
  const totalBytes = large.tables.reduce((total, { bytes }) => total + bytes, 0);
  const bytesPerOrderByTable = large.tables.map(
    ({ name, bytes }) => `${name} ${formatInteger(bytes / ORDER_COUNT)}`,
  );
  return [
    createMeasurement(
      `${title}: time`,
      formatComparison('seconds', 's'),
      large.seconds <= 12 * small.seconds,
    ),
    createMeasurement(
      `${title}: peak memory`,
      formatComparison('megabytes', 'MB'),
      large.megabytes <= Math.min(1.2 * small.megabytes, 350),
    ),
    createMeasurement(
      'Bytes stored for each delivered order',
      `${formatInteger(totalBytes / ORDER_COUNT)} (${bytesPerOrderByTable.join(', ')})`,
      totalBytes / ORDER_COUNT <= MAX_BYTES_PER_ORDER,
    ),
  ];
}
