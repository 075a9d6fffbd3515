import { setTimeout as sleep } from 'node:timers/promises';
import { createTraffic } from '../../src/simulator/traffic.ts';
import { measureResourceUsage, formatPollUsage } from '../support/costs.ts';
import {
  createMeasurement,
  computePercentile,
  measureSeconds,
  getSizeSetting,
  formatInteger,
} from '../support/measurements.ts';
import { addHistory } from '../support/history.ts';
import { buildListRequests } from '../support/lists.ts';
import { addManyShops, scheduleShops, listPollDelaySeconds } from '../support/many-shops.ts';
import { createBenchEnvironment } from '../support/environment.ts';

const SHOP_COUNT = getSizeSetting('SHOPS', 50_000);
/** The default covers one full schedule interval. */
const MINUTES = getSizeSetting('MINUTES', 10);
const EVENT_COUNT = getSizeSetting('EVENTS', 1_000_000);
const CHANGES_PER_SECOND = getSizeSetting('CHANGES', 20);
const FLEET_PAGE_PATHS = [
  '/fleet',
  '/fleet/chart',
  '/shops?order=worst&limit=50',
  '/shops?order=worst&limit=50&search=shop-77',
];

const measureRequestMs = async ({ api }, path) => 1000 * (await measureSeconds(() => api('GET', path)));

/** Requests `FLEET_PAGE_PATHS` every 2 s until `end` and returns each request's duration in ms. */
async function watchFleetPage(tidemark, end) {
  const pageMs = [];
  for (; Date.now() < end; await sleep(2000))
    pageMs.push(...(await Promise.all(FLEET_PAGE_PATHS.map((path) => measureRequestMs(tidemark, path)))));
  return pageMs;
}

async function measureListRequests({ tidemark, destination }) {
  const measurements = [];
  for (const { list, paths } of buildListRequests(destination)) {
    const times = [];
    for (const path of paths) times.push(await measureRequestMs(tidemark, path));
    const [p95Ms, maxMs] = [computePercentile(times, 0.95), Math.max(...times)];
    measurements.push(
      createMeasurement(
        `${paths.length} filtered lists of ${list}, 95th percentile`,
        `${formatInteger(p95Ms)} ms (slowest ${formatInteger(maxMs)} ms: ${paths[times.indexOf(maxMs)]})`,
        p95Ms <= 150,
      ),
    );
  }
  return measurements;
}

async function scrapeMetrics({ tidemark, env }) {
  const headers = { authorization: `Bearer ${env.TIDEMARK_ADMIN_TOKEN}` };
  const response = await fetch(`${tidemark.url}/metrics`, { headers });
  if (!response.ok) throw new Error(`GET /metrics returned HTTP ${response.status}, expected 2xx`);
  await response.arrayBuffer();
}

export default async function runFleetBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  const shops = await addManyShops(environment, SHOP_COUNT, {}, { rateLimits: 'standard', latencyMs: 200 });
  await environment.restart(() => addHistory(environment, { shops: SHOP_COUNT, events: EVENT_COUNT }));
  const { tidemark, db } = environment;
  const start = await scheduleShops(db);
  await sleep(start - Date.now());
  resources.adopt(createTraffic(shops), (traffic) => traffic.stop()).start(CHANGES_PER_SECOND);

  let pageMs;
  const cost = await measureResourceUsage(environment, async () => {
    pageMs = await watchFleetPage(tidemark, start.getTime() + MINUTES * 60_000);
  });
  const startDelays = await listPollDelaySeconds(db, start);
  if (startDelays.length < 0.95 * (SHOP_COUNT / 10) * MINUTES)
    throw new Error(
      `Poll count is ${startDelays.length}, expected at least 95% of ${(SHOP_COUNT / 10) * MINUTES}`,
    );
  const p99DelaySeconds = computePercentile(startDelays, 0.99);
  const p95PageMs = computePercentile(pageMs, 0.95);
  const firstPageMs = Math.max(...pageMs.slice(0, FLEET_PAGE_PATHS.length));
  const lists = await measureListRequests(environment);
  const scrapeSeconds = await measureSeconds(() => scrapeMetrics(environment));
  const megabytes = tidemark.getPeakMegabytes();
  return [
    createMeasurement(
      `${formatInteger(SHOP_COUNT)} shops: start of ${formatInteger(startDelays.length)} polls after their due time, 99th percentile`,
      `${p99DelaySeconds.toFixed(2)} s (median ${computePercentile(startDelays, 0.5).toFixed(2)} s)`,
      p99DelaySeconds <= 2,
    ),
    createMeasurement('Peak resident memory', `${formatInteger(megabytes)} MB`, megabytes < 600),
    createMeasurement(
      `All costs for each poll, of which ${formatInteger(cost.idlePolls)} were idle`,
      formatPollUsage(cost),
    ),
    createMeasurement(
      `The fleet page's ${formatInteger(pageMs.length)} requests, 95th percentile`,
      `${formatInteger(p95PageMs)} ms (median ${formatInteger(computePercentile(pageMs, 0.5))} ms, first page after the start ${formatInteger(firstPageMs)} ms)`,
      p95PageMs <= 150,
    ),
    ...FLEET_PAGE_PATHS.map((path, pathIndex) => {
      const times = pageMs.filter((_, index) => index % FLEET_PAGE_PATHS.length === pathIndex);
      return createMeasurement(
        `Of those, ${path}`,
        `${formatInteger(computePercentile(times, 0.95))} ms (median ${formatInteger(computePercentile(times, 0.5))} ms)`,
      );
    }),
    ...lists,
    createMeasurement('A scrape of /metrics', `${scrapeSeconds.toFixed(2)} s`),
  ];
}
