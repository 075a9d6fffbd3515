import type { App } from '../app.ts';
import { waitUntil } from '../platform/wait-until.ts';
import { requireShop } from '../shops/find-shop.ts';
import { getRun } from '../sync/runs/find-runs.ts';
import { requestRun } from '../sync/runs/request-run.ts';
import { listLastVerifications } from '../sync/verify/last-verifications.ts';
import type { DemoEnvironment } from './environment.ts';
import type { Feed } from './feed.ts';

const DELETED_ORDER_COUNT = 3;

/** Verifies all synced orders of `domain` in its CRM, waits for the repair's deliveries, and returns a summary. */
async function verifyShop(app: App, domain: string, repair: boolean, signal: AbortSignal): Promise<string> {
  const shop = await requireShop(app.db, domain);
  const [entry] = await listLastVerifications(app.db, shop);
  if (!entry) throw new Error(`No CRM destination is registered for shop ${domain}.`);
  const destination = entry.destination.id;
  const { id } = await requestRun(app, shop.id, {
    kind: 'verify',
    destination,
    from: shop.syncFrom,
    to: app.clock.now(),
    repair,
  });
  const { verification, error } = await waitUntil(async () => {
    const run = await getRun(app.db, id);
    return run.finishedAt !== null && run;
  }, signal);
  if (!verification) return `failed: ${error ?? 'no result'}`;
  const where = { destinationId: destination, status: 'pending' } as const;
  await waitUntil(async () => (await app.db.delivery.count({ where })) === 0, signal);
  const { foundCount, expectedCount, foundRevenue, expectedRevenue, currency, repairedCount } = verification;
  return (
    `finds ${foundCount} of ${expectedCount} orders and ${foundRevenue} of ${expectedRevenue} ${currency ?? ''}` +
    (repairedCount > 0 ? `, and repairs ${repairedCount}.` : '.')
  );
}

/** Deletes orders in a CRM, repairs the difference with one verification, and confirms the repair with another. */
export async function demonstrateRepair(
  { app, url, vendorCrms }: DemoEnvironment,
  feed: Feed,
  signal: AbortSignal,
): Promise<void> {
  for (const [{ name, domain }, { vendor, deleteOrders }] of vendorCrms) {
    if (!deleteOrders) continue;
    deleteOrders(DELETED_ORDER_COUNT);
    feed.printMessage(
      `A user of ${name} deletes ${DELETED_ORDER_COUNT} orders in ${vendor}.`,
      `A verification ${await verifyShop(app, domain, true, signal)}`,
    );
    feed.printMessage(
      `The next verification ${await verifyShop(app, domain, false, signal)}`,
      `Both runs are at ${url}/shops/${domain}`,
    );
  }
}
