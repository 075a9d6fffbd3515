import { setTimeout as sleep } from 'node:timers/promises';
import { createMeasurement, computePercentile, formatInteger } from '../support/measurements.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { getTimeAgo, executeRun, waitUntil } from '../support/waiting.ts';

/**
 * Records when each order of a `watched-*` shop was stored and received. Returns a function that waits for one
 * order.
 */
function watchArrivals(receiver) {
  const arrivals = new Map();
  receiver.onBody = (body) => {
    if (!body.includes('"shop":"watched-')) return;
    const { shop, data, timestamp } = JSON.parse(body);
    arrivals.set(`${shop} ${data.id}`, { at: Date.now(), storedAt: Date.parse(timestamp) });
  };
  return (shop, order) => waitUntil('an order arrives', () => arrivals.get(`${shop.domain} ${order.id}`));
}

async function measureWebhookLatency({ tidemark, addShop }, waitForArrival) {
  const shops = await Promise.all(
    [0, 1, 2, 3, 4].map((i) =>
      addShop(`watched-${i}`, { paused: false }, { latencyMs: 200, rateLimits: 'standard' }),
    ),
  );
  const latenciesMs = [];
  for (let i = 0; i < 100; i++) {
    // The delay varies so that some orders arrive while the shop is idle and others during a poll.
    await sleep(100 + ((i * 137) % 400));
    const shop = shops[(i * i) % shops.length];
    const order = shop.addOrder();
    const sentAt = Date.now();
    await shop.sendWebhook(tidemark.url, 'orders/create', { id: BigInt(order.id) });
    latenciesMs.push(waitForArrival(shop, order).then(({ at }) => at - sentAt));
  }
  return computePercentile(await Promise.all(latenciesMs), 0.95);
}

async function measureLatencyDuringBackfill({ tidemark, receiver, addShop }, waitForArrival) {
  const lowTrafficShop = await addShop('watched-quiet');
  const backfillShop = await addShop('busy', { resources: ['orders'] });
  addOrders(backfillShop, 200_000, 80_000);
  await tidemark.api('POST', `/shops/${backfillShop.domain}/runs`, {
    kind: 'backfill',
    from: getTimeAgo(86_000),
    to: getTimeAgo(0),
  });
  await waitUntil('the backfill is under way', () => receiver.count > 5000);
  const latenciesMs = [];
  for (let i = 0; i < 20; i++) {
    const order = lowTrafficShop.addOrder({ ageSeconds: 2 });
    await executeRun(tidemark, lowTrafficShop);
    const { at, storedAt } = await waitForArrival(lowTrafficShop, order);
    latenciesMs.push(at - storedAt);
  }
  if (receiver.count >= 200_000)
    throw new Error(
      `The backfill completed before the measurement: receiver.count is ${receiver.count}, expected below 200000`,
    );
  return Math.max(...latenciesMs);
}

export default async function runLatencyBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  const waitForArrival = watchArrivals(environment.receiver);
  const webhookLatencyMs = await measureWebhookLatency(environment, waitForArrival);
  const backfillLatencyMs = await measureLatencyDuringBackfill(environment, waitForArrival);
  return [
    createMeasurement(
      'Shopify webhook to CRM, 95th percentile',
      `${formatInteger(webhookLatencyMs)} ms`,
      webhookLatencyMs <= 1000,
    ),
    createMeasurement(
      "A quiet shop's order beside a backfill, slowest of 20",
      `${formatInteger(backfillLatencyMs)} ms`,
      backfillLatencyMs <= 2000,
    ),
  ];
}
