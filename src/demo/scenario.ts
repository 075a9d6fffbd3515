import { setTimeout as sleep } from 'node:timers/promises';
import { moveWebhook, addRejectedOrder, throttleShop } from '../simulator/fault-scenarios.ts';
import { toRestBody } from '../simulator/shopify/rest/bodies.ts';
import type { SimulatedShop } from '../simulator/shopify/shop.ts';
import { createTraffic } from '../simulator/traffic.ts';
import { MINUTE, SECOND } from '../platform/time.ts';
import { requireShop } from '../shops/find-shop.ts';
import { requestRun } from '../sync/runs/request-run.ts';
import type { Feed } from './feed.ts';
import { backdateInitialEvents } from './past-day.ts';
import { getWebhookCrm, type DemoEnvironment } from './environment.ts';
import { demonstrateRepair } from './repair-difference.ts';
import { addRecoveryOrders, REPORT_SHOP_INDEX } from './report-history.ts';

const ACTIVITIES_PER_SECOND = 2;
const PAUSE_MS = 2 * SECOND;
const THROTTLED_MINUTES = 2;
const NEW_SHOP_ORDER_INTERVAL_MS = 5 * SECOND;

/**
 * Periodically adds orders to the two shops that the user can install. They use the default schedule, so each order
 * is also sent by webhook, as for an installed app. Returns a function that stops the timer.
 */
function startNewShopOrders({ url, fleet }: DemoEnvironment): () => void {
  const timer = setInterval(() => {
    const webhookRequests = [fleet.pendingShop, fleet.newClient].map((shop) =>
      shop.sendWebhook(url, 'orders/create', toRestBody(shop.addOrder(), shop)),
    );
    // If a webhook fails, the next poll reads the order.
    void Promise.allSettled(webhookRequests);
  }, NEW_SHOP_ORDER_INTERVAL_MS);
  return () => clearInterval(timer);
}

/** Starts the traffic and injects five faults. Disposing `resources` stops whatever is still running. */
export async function runDemoScenario(
  environment: DemoEnvironment,
  feed: Feed,
  resources: AsyncDisposableStack,
  signal: AbortSignal,
): Promise<void> {
  const { app, url, fleet } = environment;
  const [rejectedShop, revokedShop, throttledShop, movedShop] = fleet.shops;
  if (!rejectedShop || !revokedShop || !throttledShop || !movedShop)
    throw new Error(`The demo scenario requires at least 4 shops, got ${fleet.shops.length}.`);
  const requestShopRun = async (shop: SimulatedShop, kind: 'poll' | 'sweep'): Promise<unknown> =>
    requestRun(app, (await requireShop(app.db, shop.domain)).id, { kind });

  resources.defer(startNewShopOrders(environment));
  const eventCount = await backdateInitialEvents(app, signal);
  feed.printMessage(
    `The first polls read the past day: ${eventCount} events. From here on the traffic is live.`,
  );
  const reportShop = fleet.shops[REPORT_SHOP_INDEX];
  if (reportShop) {
    addRecoveryOrders(reportShop);
    feed.printMessage(
      `${reportShop.name} has a month of history. Its report is at ${url}/shops/${reportShop.domain}`,
    );
  }
  const traffic = createTraffic(fleet.shops);
  traffic.start(ACTIVITIES_PER_SECOND);
  resources.defer(traffic.stop);

  // This fault is injected first, so that its retries are exhausted by the end of the scenario.
  const orderId = addRejectedOrder(
    rejectedShop,
    getWebhookCrm(environment, rejectedShop),
    app.config.retryScheduleMs.length + 1,
  );
  feed.printMessage(
    `The CRM of ${rejectedShop.name} refuses order ${orderId} until its delivery is dead. Replay it from the dashboard.`,
  );
  await requestShopRun(rejectedShop, 'poll');

  const newUrl = moveWebhook(getWebhookCrm(environment, movedShop));
  movedShop.addOrder({ ageSeconds: 2 });
  feed.printMessage(
    `The CRM of ${movedShop.name} has moved, and takes nothing. Give its destination this URL, then replay what is dead.`,
    newUrl,
  );
  await requestShopRun(movedShop, 'poll');

  // The next scheduled sweeps are an hour away, so delete one order for the sweeps below to detect.
  for (const order of throttledShop.orders.slice(0, 1)) throttledShop.remove(order);
  await Promise.all(fleet.shops.map((shop) => requestShopRun(shop, 'sweep')));

  await sleep(PAUSE_MS, undefined, { signal });
  revokedShop.tokens.revoke();
  feed.printMessage(
    `${revokedShop.name} revokes its token. To fix that, enter this one at ${url}/shops/${revokedShop.domain}`,
    revokedShop.accessToken,
  );
  await requestShopRun(revokedShop, 'poll');

  await sleep(PAUSE_MS, undefined, { signal });
  resources.defer(throttleShop(throttledShop, THROTTLED_MINUTES * MINUTE));
  feed.printMessage(
    `Shopify throttles ${throttledShop.name} for ${THROTTLED_MINUTES} minutes. It will catch up by itself.`,
  );
  await requestShopRun(throttledShop, 'poll');

  await demonstrateRepair(environment, feed, signal);
}
