import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { measureResourceUsage } from '../support/costs.ts';
import {
  createMeasurement,
  computePercentile,
  measureSeconds,
  formatInteger,
} from '../support/measurements.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { waitForEmptyOutbox, waitUntil } from '../support/waiting.ts';

const ORDER_COUNT = Number(process.env.BENCH_ORDERS ?? 20_000);
const BASELINE_PATH = fileURLToPath(new URL('../support/durable-baseline.ts', import.meta.url));
const MIN_RATIO = 0.75;

/** Runs the baseline in a new database of the same PostgreSQL server, and returns its duration in seconds. */
async function runBaseline({ db, env, shopify, receiver }, shop) {
  const databaseUrl = Object.assign(new URL(env.DATABASE_URL), { pathname: 'baseline' });
  await db.query('CREATE DATABASE baseline');
  const { stdout } = await promisify(execFile)(process.execPath, [
    BASELINE_PATH,
    `${shopify.origin}/${shop.domain}`,
    shop.accessToken,
    receiver.url,
    databaseUrl.href,
  ]);
  await db.query('DROP DATABASE baseline WITH (FORCE)');
  return Number(stdout);
}

/** Polls `shop` until `orderCount` orders have arrived. Returns the duration and each component's processor time. */
async function runTidemark(environment, shop, orderCount) {
  const { tidemark, receiver } = environment;
  let seconds;
  const usageBefore = process.cpuUsage();
  const { tidemarkMs, postgresMs } = await measureResourceUsage(environment, async () => {
    seconds = await measureSeconds(async () => {
      await tidemark.api('POST', `/shops/${shop.domain}/runs`, { kind: 'poll' });
      await waitUntil('all orders arrive', () => receiver.count >= orderCount, { intervalMs: 10 });
    });
  });
  const { user, system } = process.cpuUsage(usageBefore);
  await waitForEmptyOutbox(tidemark);
  const cpuMs = {
    Tidemark: tidemarkMs,
    PostgreSQL: postgresMs,
    'the simulator and the receiver': (user + system) / 1000,
  };
  return { seconds, cpuMs };
}

async function compareWithBaseline(environment, { latencyMs, orderCount, roundCount }) {
  const { receiver, addShop } = environment;
  function resetReceiver(sender) {
    if (receiver.count !== orderCount)
      throw new Error(`${sender} sent ${receiver.count} orders, expected ${orderCount}`);
    receiver.count = 0;
  }
  const rounds = [];
  for (let round = 0; round < roundCount; round++) {
    const shop = await addShop(
      `round-${latencyMs}-${round}`,
      { api: 'rest', resources: ['orders'] },
      { latencyMs },
    );
    addOrders(shop, orderCount, 7200);
    const baselineSeconds = await runBaseline(environment, shop);
    resetReceiver('The durable baseline');
    rounds.push({ baselineSeconds, ...(await runTidemark(environment, shop, orderCount)) });
    resetReceiver('Tidemark');
  }
  const getMedian = (selectValue) => computePercentile(rounds.map(selectValue), 0.5);
  const formatRate = (name) => formatInteger(getMedian((round) => orderCount / round[name]));
  const ratio = getMedian(({ seconds, baselineSeconds }) => baselineSeconds / seconds);
  const costs = Object.keys(rounds[0].cpuMs).map(
    (component) =>
      `${formatInteger(getMedian(({ cpuMs }) => (1000 * cpuMs[component]) / orderCount))} µs in ${component}`,
  );
  return createMeasurement(
    `End to end beside the durable baseline, ${latencyMs} ms of latency`,
    `${ratio.toFixed(2)} (${formatRate('seconds')} against ${formatRate('baselineSeconds')} records/s); ` +
      `a record takes ${costs.join(', ')}`,
    ratio >= MIN_RATIO,
  );
}

export default async function runThroughputBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  return [
    await compareWithBaseline(environment, { latencyMs: 0, orderCount: ORDER_COUNT, roundCount: 5 }),
    await compareWithBaseline(environment, {
      latencyMs: 200,
      orderCount: Math.ceil(ORDER_COUNT / 4),
      roundCount: 3,
    }),
  ];
}
