import { createMeasurement, formatInteger } from '../support/measurements.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { getTimeAgo, executeRun } from '../support/waiting.ts';

const ORDER_COUNT = 30_000;
const STANDARD_PLAN = { bucket: 2000, perSecond: 100 };

export default async function runBudgetBenchmark(resources) {
  const { tidemark, addShop } = await createBenchEnvironment(resources);
  const idleShop = await addShop('idle');
  await executeRun(tidemark, idleShop);
  const { requests } = (await executeRun(tidemark, idleShop)).counts;

  const shop = await addShop('standard', { resources: ['orders'] }, { rateLimits: 'standard' });
  addOrders(shop, ORDER_COUNT, 80_000);
  const backfill = await executeRun(tidemark, shop, {
    kind: 'backfill',
    from: getTimeAgo(86_000),
    to: getTimeAgo(0),
  });
  const sweep = await executeRun(tidemark, shop, { kind: 'sweep' });
  // Restarting at the pagination limit reads one row twice.
  if (backfill.counts.new !== ORDER_COUNT || sweep.counts.read < ORDER_COUNT)
    throw new Error(
      `Expected ${ORDER_COUNT} orders: backfill counts.new is ${backfill.counts.new}, sweep counts.read is ${sweep.counts.read}`,
    );

  const perPoint = ORDER_COUNT / backfill.cost;
  const minSeconds = (backfill.cost - STANDARD_PLAN.bucket) / STANDARD_PLAN.restoreRate;
  const elapsedSeconds = backfill.durationMs / 1000;
  return [
    createMeasurement("An idle shop's poll", `${requests} request(s)`, requests <= 3),
    createMeasurement('Orders a point', perPoint.toFixed(2), perPoint >= 1.75),
    createMeasurement(
      'Throttled requests',
      formatInteger(shop.counters.throttled),
      shop.counters.throttled === 0,
    ),
    createMeasurement(
      "A sweep's cost beside a read",
      `${formatInteger((100 * sweep.cost) / backfill.cost)}%`,
      sweep.cost <= backfill.cost / 4,
    ),
    createMeasurement(
      "A backfill's time beside the budget's",
      `${(elapsedSeconds / minSeconds).toFixed(2)} (${formatInteger(elapsedSeconds)} s against ${formatInteger(minSeconds)} s)`,
      elapsedSeconds <= minSeconds * 1.1,
    ),
  ];
}
