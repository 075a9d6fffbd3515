import type { Shop } from '../../platform/database/prisma.ts';
import { DAY, HOUR, MINUTE, addMilliseconds } from '../../platform/time.ts';
import { createPeriodicWorker } from '../../platform/jobs/periodic.ts';
import type { Task, Worker } from '../../platform/jobs/worker.ts';
import type { Connection } from '../../shopify/connection.ts';
import { hasErrorCode, ShopifyError } from '../../shopify/errors.ts';
import {
  listSubscriptions,
  createSubscription,
  toTopicEnum,
  deleteSubscription,
} from '../../shopify/subscriptions.ts';
import { createConnection, type ShopServices } from '../../shops/connect.ts';
import {
  claimDueSubscriptionChecks,
  markOutdatedSubscriptionsDue,
  recordSubscriptionCheck,
  saveSubscribedUrl,
} from '../../shops/repository.ts';
import { SUBSCRIPTIONS_QUEUE, needsSubscriptions, getWebhookUrl } from '../../shops/webhook-status.ts';
import { listSubscriptionTopics } from './topics.ts';
import { addCrmDemand } from '../../delivery/crm-demand.ts';

const SHOP_BATCH_SIZE = 500;

/** Ensures exactly one subscription at `url` per topic of the shop, or none if `url` is null. */
async function reconcileSubscriptions(
  { db, clock }: ShopServices,
  connection: Connection,
  shop: Shop,
  url: string | null,
): Promise<void> {
  const missingTopics = new Map(
    url
      ? listSubscriptionTopics(await addCrmDemand(db, shop)).map((topic) => [toTopicEnum(topic), topic])
      : [],
  );
  for (const subscription of await listSubscriptions(connection)) {
    const { uri, topic } = subscription;
    const isDesired = uri === url && missingTopics.delete(topic);
    // A subscription with another URI belongs to another application that shares the credentials.
    if (!isDesired && (uri === url || uri === shop.subscribedUrl))
      await deleteSubscription(connection, subscription);
  }

  // Store `subscribedUrl` first, so that the subscriptions created below can be found after a crash.
  const isNew = missingTopics.size > 0 || url !== shop.subscribedUrl;
  if (isNew) await saveSubscribedUrl(db, shop.id, url, clock.now());
  if (!url) return;
  let firstRejection: ShopifyError | undefined;
  for (const topic of missingTopics.values()) {
    await createSubscription(connection, topic, url).catch((error: unknown) => {
      // A rejected topic must not prevent subscribing to the remaining topics.
      if (!hasErrorCode(error, 'refused', 'forbidden', 'not_approved', 'plan_limit')) throw error;
      firstRejection ??= error;
    });
  }
  if (firstRejection) throw firstRejection;
}

async function checkShopSubscriptions(
  services: ShopServices,
  { key, signal, stopping }: Task,
): Promise<undefined> {
  const { db, clock, config, log } = services;
  const shop = await db.shop.findUnique({ where: { id: Number(key) } });
  if (!shop) return;
  // A CLI process without a public URL must not delete the server's subscriptions.
  const url = needsSubscriptions(shop) ? (getWebhookUrl(config) ?? shop.subscribedUrl) : null;
  if (!url && !shop.subscribedUrl) return;

  let subscriptionError = null;
  try {
    const abortSignal = AbortSignal.any([signal, stopping]);
    await reconcileSubscriptions(
      services,
      createConnection(services, shop, { signal: abortSignal, priority: 'background' }),
      shop,
      url,
    );
  } catch (error) {
    if (!(error instanceof ShopifyError)) throw error;
    subscriptionError = error.message;
    log.warn({ shop: shop.domain, error: error.message }, 'failed to reconcile webhook subscriptions');
  }
  const nextCheckAt = addMilliseconds(clock.now(), subscriptionError ? HOUR : DAY);
  await recordSubscriptionCheck(db, shop.id, subscriptionError, nextCheckAt);
}

/** Enqueues a check for each shop whose daily check is due. Shopify deletes subscriptions that fail repeatedly. */
export async function queueDueChecks(services: ShopServices): Promise<void> {
  const { db, clock, queue } = services;
  const now = clock.now();
  const nextCheckAt = addMilliseconds(now, DAY);
  for (let batchCount = SHOP_BATCH_SIZE; batchCount === SHOP_BATCH_SIZE;) {
    batchCount = await db.$transaction(async (tx) => {
      const dueIds = await claimDueSubscriptionChecks(tx, { now, nextCheckAt, limit: SHOP_BATCH_SIZE });
      const shops = await tx.shop.findMany({ where: { id: { in: dueIds } } });
      const shopsToCheck = shops.filter((shop) => needsSubscriptions(shop) || shop.subscribedUrl);
      await queue.enqueue(
        SUBSCRIPTIONS_QUEUE,
        shopsToCheck.map(({ id }) => String(id)),
        tx,
      );
      return dueIds.length;
    });
  }
}

export function createSubscriptionWorkers(services: ShopServices): Worker[] {
  const url = getWebhookUrl(services.config);
  const checkWorker: Worker = {
    name: SUBSCRIPTIONS_QUEUE,
    concurrency: 10,
    // A requested check is not stored, so this lists every shop that may have subscriptions of its own.
    async listPendingKeys() {
      const where = { OR: [{ webhooks: true, installedAt: null }, { subscribedUrl: { not: null } }] };
      return (await services.db.shop.findMany({ where, select: { id: true } })).map(({ id }) => id);
    },
    run: (task) => checkShopSubscriptions(services, task),
  };
  if (!url) return [checkWorker];

  let isFirstTask = true;
  const dueCheckWorker = createPeriodicWorker('due-webhook-subscriptions', MINUTE, async () => {
    // The webhook URL can change only on restart.
    if (isFirstTask) await markOutdatedSubscriptionsDue(services.db, url);
    isFirstTask = false;
    await queueDueChecks(services);
  });
  return [checkWorker, dueCheckWorker];
}
