import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { measureResourceUsage, formatPollUsage } from '../support/costs.ts';
import { createMeasurement, getSizeSetting, formatInteger } from '../support/measurements.ts';
import { addManyShops, scheduleShops } from '../support/many-shops.ts';
import { createBenchEnvironment } from '../support/environment.ts';

const SHOP_COUNT = getSizeSetting('SHOPS', 600);
const MINUTES = getSizeSetting('MINUTES', 1);
const POLL_INTERVAL_MS = 15_000;
const BASELINE_POLLER_PATH = fileURLToPath(new URL('../support/baseline-poller.ts', import.meta.url));

async function measureBaselineRequestMs({ env }, shops) {
  const origin = env.TIDEMARK_SHOPIFY_ORIGIN ?? 'https:/';
  const { path, body } = shops[0].requests.at(-1);
  const requests = shops.map((shop) => ({ url: `${origin}/${shop.domain}${path}`, token: shop.accessToken }));
  const execution = promisify(execFile)(process.execPath, [BASELINE_POLLER_PATH], { env });
  execution.child.stdin.end(JSON.stringify({ requests, body: String(body), roundMs: POLL_INTERVAL_MS }));
  return Number((await execution).stdout);
}

/** Measures idle polls in `environment`. The target is `maxRatio` times the processor time of a bare request. */
export async function measureIdlePolls(environment, maxRatio) {
  const shops = await addManyShops(environment, SHOP_COUNT, {
    schedule: `*/${POLL_INTERVAL_MS / 1000} * * * * *`,
  });
  shops[0].requestLogSize = 1;
  await scheduleShops(environment.db);
  await sleep(2 * POLL_INTERVAL_MS);
  const cost = await measureResourceUsage(environment, () => sleep(MINUTES * 60_000));
  await environment.tidemark.stop();

  const { polls, tidemarkMs, postgresMs, commits, wal } = cost;
  const expectedPolls = (SHOP_COUNT * MINUTES * 60_000) / POLL_INTERVAL_MS;
  const baselineMs = await measureBaselineRequestMs(environment, shops);
  const ratio = (tidemarkMs + postgresMs) / polls / baselineMs;
  return [
    createMeasurement(
      'Polls made of those due',
      `${formatInteger(polls)} of ${formatInteger(expectedPolls)}`,
      polls >= 0.95 * expectedPolls,
    ),
    createMeasurement('An idle poll', formatPollUsage(cost), commits / polls <= 2 && wal / polls <= 2000),
    createMeasurement(
      `Its processor time beside a bare request of ${baselineMs.toFixed(2)} ms`,
      ratio.toFixed(2),
      ratio <= maxRatio,
    ),
  ];
}

export default async function runIdleBenchmark(resources) {
  return measureIdlePolls(await createBenchEnvironment(resources), 2.5);
}
