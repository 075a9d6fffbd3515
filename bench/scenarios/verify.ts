import { readProcessStat } from '../support/costs.ts';
import {
  addCrmDestinations,
  addHistory,
  buildTimeMeasurement,
  DAY_SECONDS,
  ORDER_COUNT,
} from '../support/crm-history.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { fillCrm } from '../support/fill-crms.ts';
import { createMeasurement, formatInteger } from '../support/measurements.ts';
import { executeRun, getTimeAgo, waitForEmptyOutbox } from '../support/waiting.ts';

const HISTORY_DAYS = 51;
/** Contains a tenth of the orders. */
const SHORT_RANGE_DAYS = 5;
const TEMPLATE_ORDER_COUNT = 100;

/** Per vendor: the maximum number of orders in one response, and the rate limit of that endpoint. */
const READ_LIMITS = {
  // The description of Get Events states a maximum of 200, but its parameter `page[size]` allows 1,000.
  klaviyo: { pageSize: 200, perSecond: 3500 / 60 },
  // Search. A batch read allows the same 1,000 orders per second, as 100 in each of 10 requests.
  hubspot: { pageSize: 200, perSecond: 5 },
  salesforce: { pageSize: 2000, perDay: 15_000 },
};

/** Verifies the last `dayCount` days in a new process, so that the peak memory is that of the verification alone. */
async function measureVerification(environment, shop, { crm, id }, dayCount) {
  await environment.restart(() => undefined);
  const { tidemark } = environment;
  const countsBefore = { ...crm.counts };
  const [serverMsBefore, simulatorUsageBefore] = [readProcessStat(tidemark.pid).ms, process.cpuUsage()];
  const { verification, durationMs } = await executeRun(tidemark, shop, {
    kind: 'verify',
    destination: id,
    from: getTimeAgo(dayCount * DAY_SECONDS),
    to: getTimeAgo(0),
  });
  const { user, system } = process.cpuUsage(simulatorUsageBefore);
  return {
    verification,
    serverSeconds: (readProcessStat(tidemark.pid).ms - serverMsBefore) / 1000,
    simulatorSeconds: (user + system) / 1e6,
    seconds: durationMs / 1000,
    megabytes: tidemark.getPeakMegabytes(),
    requestCount: crm.counts.requests - countsBefore.requests,
    throttledCount: crm.counts.throttled - countsBefore.throttled,
  };
}

function buildMeasurements(kind, small, large) {
  const { pageSize, perSecond, perDay } = READ_LIMITS[kind];
  const { expectedCount, foundCount, expectedRevenue, foundRevenue } = large.verification;
  const minRequestCount = Math.ceil(ORDER_COUNT / pageSize);
  return [
    createMeasurement(
      `${kind}: verification`,
      `${formatInteger(foundCount)} of ${formatInteger(expectedCount)} orders, revenue ${foundRevenue} of ${expectedRevenue}`,
      expectedCount === ORDER_COUNT && foundCount === ORDER_COUNT && foundRevenue === expectedRevenue,
    ),
    buildTimeMeasurement(`${kind}: time`, { requests: minRequestCount, perSecond }, large.seconds),
    createMeasurement(
      `${kind}: processor time`,
      `${large.serverSeconds.toFixed(1)} s in Tidemark, ${large.simulatorSeconds.toFixed(1)} s in the simulators`,
    ),
    createMeasurement(
      `${kind}: requests`,
      `${formatInteger(large.requestCount)}${perDay ? ` of a daily quota of ${formatInteger(perDay)}` : ''}, ${large.throttledCount} throttled`,
      large.throttledCount === 0,
    ),
    createMeasurement(
      `${kind}: peak memory for ${formatInteger(expectedCount)} orders beside ${formatInteger(small.verification.expectedCount)}`,
      `${(large.megabytes / small.megabytes).toFixed(2)} (${formatInteger(large.megabytes)} against ${formatInteger(small.megabytes)} MB)`,
      large.megabytes <= Math.min(1.2 * small.megabytes, 350),
    ),
  ];
}

export default async function runVerifyBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  const { tidemark, destination: webhook, addShop } = environment;
  await tidemark.api('DELETE', `/destinations/${webhook.id}`);
  const destinations = await addCrmDestinations(resources, tidemark);
  const templateShop = await addShop('templates', { resources: ['orders'] });
  addOrders(templateShop, TEMPLATE_ORDER_COUNT, 3600);
  await executeRun(tidemark, templateShop);
  await waitForEmptyOutbox(tidemark);
  const shop = await addShop('history', { syncFrom: getTimeAgo(HISTORY_DAYS * DAY_SECONDS) });
  addHistory(shop);
  for (const { crm } of destinations) fillCrm(crm, shop);

  const measurements = [];
  for (const destination of destinations) {
    const small = await measureVerification(environment, shop, destination, SHORT_RANGE_DAYS);
    const large = await measureVerification(environment, shop, destination, HISTORY_DAYS);
    measurements.push(...buildMeasurements(destination.kind, small, large));
  }
  return measurements;
}
