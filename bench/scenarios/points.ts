// Query costs in points, which do not depend on the machine's load.
import { setTimeout as sleep } from 'node:timers/promises';
import { addOrders, APP, createBenchEnvironment } from '../support/environment.ts';
import { createMeasurement, formatInteger } from '../support/measurements.ts';
import { executeRun, getTimeAgo, waitUntil } from '../support/waiting.ts';

const OVERLAP_ORDER_COUNT = 2000;
const OLD_ORDER_COUNT = 20;
const FLOOD = { ordersPerSecond: 60, seconds: 30, indexLagSeconds: 2 };
const SAMPLE_ORDER_COUNT = 5000;

/** These shops have no rate limit, because only their query cost is measured. */
const SAMPLE_SHOPS = {
  'without read_products': {},
  'with a refund, a shipment and a line property on every page': { hasComplexOrders: true },
  'with read_products': { scopes: ['read_products'], target: 1.7 },
  'with read_products, and a refund, a shipment and a line property on every page': {
    scopes: ['read_products'],
    hasComplexOrders: true,
    target: 1.7,
  },
  'with read_products, both extras and 3 metafields': {
    scopes: ['read_products'],
    settings: { extras: ['visits', 'company'], metafields: ['custom.a', 'custom.b', 'custom.c'] },
  },
};

async function measureOrdersPerPoint(
  { tidemark, addShop },
  name,
  { scopes = [], settings = {}, hasComplexOrders = false },
) {
  const shop = await addShop(name, { resources: ['orders'], ...settings });
  shop.scopes.push(...scopes);
  // Tidemark reads the granted scopes during a poll.
  await executeRun(tidemark, shop);
  addOrders(shop, SAMPLE_ORDER_COUNT, 80_000);
  const withoutBump = { bump: false };
  for (const order of shop.orders.filter((_, index) => index % 50 === 0)) {
    const metafields = { 'custom.a': 'a', 'custom.b': 'b', 'custom.c': 'c' };
    shop.update(order, { lineItems: 3, metafields, company: { id: '1', name: 'Globex' } }, withoutBump);
    if (!hasComplexOrders) continue;
    shop.update(
      order,
      { lineItems: [{ properties: [{ key: 'Engraving', value: 'A' }] }, {}, {}] },
      withoutBump,
    );
    shop.refund(shop.ship(order, {}, withoutBump), '1.00', withoutBump);
  }
  const { counts, cost } = await executeRun(tidemark, shop, {
    kind: 'backfill',
    from: getTimeAgo(86_000),
    to: getTimeAgo(0),
  });
  return counts.new / cost;
}

async function measureOverlap({ tidemark, addShop }, track) {
  const shop = await addShop(`overlap-${track}`, { resources: ['orders'], track });
  shop.addMany('orders', OVERLAP_ORDER_COUNT, { ageSeconds: 5 });
  const costs = [];
  for (let count = 0; count < 2; count++) costs.push((await executeRun(tidemark, shop)).cost);
  return createMeasurement(
    `Two polls of the same ${formatInteger(OVERLAP_ORDER_COUNT)} orders with track ${track}`,
    `${costs.join(', ')} points`,
    costs[1] <= costs[0] / 3,
  );
}

/** Adds an active shop whose only scheduled poll has finished. */
async function addWebhookShop(environment, name, settings, behavior = {}) {
  const defaults = { resources: ['orders'], paused: false, schedule: '0 0 1 7 *', webhookSecret: APP.secret };
  const shop = await environment.addShop(name, { ...defaults, ...settings }, behavior);
  await executeRun(environment.tidemark, shop);
  await waitForAllRuns(environment);
  return shop;
}

const waitForAllRuns = ({ db }) =>
  waitUntil(
    'all runs finish',
    async () => (await db.query('SELECT FROM runs WHERE finished_at IS NULL')).rowCount === 0,
  );

const sendOrderWebhook = ({ tidemark }, shop, topic, { id }) =>
  shop.sendWebhook(tidemark.url, topic, { id }, { timeoutMs: 120_000 });

async function measureEventlessWebhooks(environment) {
  const shop = await addWebhookShop(environment, 'old-orders', {});
  const pointsBefore = shop.counters.points;
  for (const order of shop.addMany('orders', OLD_ORDER_COUNT, { ageSeconds: 200_000 }))
    await sendOrderWebhook(environment, shop, 'orders/updated', shop.update(order, {}));
  await waitForAllRuns(environment);
  const points = (shop.counters.points - pointsBefore) / OLD_ORDER_COUNT;
  return createMeasurement(
    'Points for an update of an order from before syncFrom',
    points.toFixed(1),
    points <= 1,
  );
}

async function measureFlood(environment, track) {
  const { ordersPerSecond, seconds, indexLagSeconds } = FLOOD;
  const shop = await addWebhookShop(
    environment,
    `flood-${track}`,
    { track },
    { rateLimits: 'standard', indexLagSeconds },
  );
  const pointsBefore = shop.counters.points;
  const orderCount = ordersPerSecond * seconds;
  await Promise.all(
    Array.from({ length: orderCount }, async (_, index) => {
      await sleep((1000 * index) / ordersPerSecond);
      await sendOrderWebhook(environment, shop, 'orders/create', shop.addOrder());
    }),
  );
  await waitForAllRuns(environment);
  const { rows } = await environment.db.query(
    `SELECT sum(fresh)::int AS "eventCount", count(*) FILTER (WHERE kind = 'fetch')::int AS "fetchCount"
     FROM runs JOIN shops ON shops.id = shop_id WHERE domain = $1`,
    [shop.domain],
  );
  const [{ eventCount, fetchCount }] = rows;
  const lagSeconds = (shop.now() - Date.parse(shop.orders.at(-1).createdAt)) / 1000;
  return createMeasurement(
    `A flood of ${formatInteger(orderCount)} webhooks with track ${track}`,
    `${formatInteger(shop.counters.points - pointsBefore)} points in ${fetchCount} fetches, ${shop.counters.throttled} throttled, ` +
      `${formatInteger(eventCount)} events, finished ${formatInteger(lagSeconds)} s after the last order`,
    shop.counters.throttled === 0 && eventCount === orderCount,
  );
}

export default async function runPointsBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  const measurements = [await measureEventlessWebhooks(environment)];
  for (const track of ['new', 'changes'])
    measurements.push(await measureFlood(environment, track), await measureOverlap(environment, track));
  for (const [index, [label, options]] of Object.entries(SAMPLE_SHOPS).entries()) {
    const ordersPerPoint = await measureOrdersPerPoint(environment, `sample-${index}`, options);
    measurements.push(
      createMeasurement(
        `Orders a point ${label}`,
        ordersPerPoint.toFixed(2),
        ordersPerPoint >= (options.target ?? 0),
      ),
    );
  }
  return measurements;
}
