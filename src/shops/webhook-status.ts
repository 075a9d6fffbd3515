import { z } from 'zod';
import type { Config } from '../platform/config/config.ts';
import type { Shop, Stream } from '../platform/database/prisma.ts';
import type { SqlTransaction } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';
import { DAY, toIsoOrNull, maxDate, MINUTE, addMilliseconds, timeOutput } from '../platform/time.ts';
import { markSubscriptionCheckDue } from './repository.ts';

/** The name of the worker that checks one shop's subscriptions. */
export const SUBSCRIPTIONS_QUEUE = 'webhook-subscriptions';

/** Shopify's webhook delay is usually seconds, and sometimes minutes. */
const MAX_WEBHOOK_DELAY_MS = 5 * MINUTE;

export const webhookStatusView = z.object({
  status: z
    .enum(['arriving', 'waiting', 'silent', 'failing', 'unavailable', 'off'])
    .describe('Polls find every record whatever this is. Webhooks only make them arrive sooner'),
  message: z.string(),
  fix: z.string().nullable(),
  lastReceivedAt: timeOutput.nullable(),
  url: z.string().nullable().describe('Where the subscriptions that Tidemark made by API lead'),
});

type WebhookStatus = z.infer<typeof webhookStatusView>;
type StatusResult = [status: WebhookStatus['status'], message: string, fix: string | null];

/** Returns the webhook URL, or null if `publicUrl` is not HTTPS, which Shopify requires. */
export const getWebhookUrl = ({ publicUrl }: Pick<Config, 'publicUrl'>): string | null =>
  publicUrl.startsWith('https://') ? `${publicUrl}/webhooks` : null;

/** Returns whether `shop` has an installed app, whose webhooks are declared in `shopify.app.toml`. */
const isInstalled = (shop: Shop): boolean => shop.credentialKind === 'oauth' || shop.installedAt !== null;

const hasSecret = (shop: Shop): boolean =>
  shop.credentialKind === 'client_credentials' || shop.encryptedWebhookSecret !== null;

export const needsSubscriptions = (shop: Shop): boolean =>
  shop.webhooks && !isInstalled(shop) && hasSecret(shop);

/** Enqueues a subscription check for `shop`. Call it after any change that may affect its subscriptions. */
export async function enqueueSubscriptionCheck(
  { queue, config }: Pick<Platform, 'queue' | 'config'>,
  tx: SqlTransaction,
  shop: Shop,
): Promise<void> {
  // A CLI process may lack `publicUrl`, so clearing `subscriptionsDueAt` makes the server run the check.
  if (needsSubscriptions(shop) && !getWebhookUrl(config)) await markSubscriptionCheckDue(tx, shop.id);
  else if (needsSubscriptions(shop) || shop.subscribedUrl)
    await queue.enqueue(SUBSCRIPTIONS_QUEUE, [String(shop.id)], tx);
}

/** Returns the time after which a new record implies a missed webhook, or null if `shop` receives no webhooks. */
export function getWebhookExpectationStart(shop: Shop): Date | null {
  const start = shop.installedAt ?? (shop.subscribedUrl ? shop.subscribedAt : null);
  return start && maxDate(start, shop.lastWebhookAt ?? start);
}

function getInactiveStatus(shop: Shop, url: string | null, now: Date): StatusResult | undefined {
  if (shop.uninstalledAt) return ['unavailable', 'No webhooks arrive while the app is uninstalled', null];
  if (isInstalled(shop)) return undefined;
  if (!shop.webhooks) return ['off', 'Webhooks are turned off, so records arrive with each poll', null];
  if (!hasSecret(shop)) {
    return [
      'unavailable',
      'Webhooks cannot be verified without a secret, so records arrive with each poll',
      'Give the shop the secret of the app that its token belongs to, as its webhook secret.',
    ];
  }
  // Subscriptions may have been created manually, through a proxy that is not in the configuration.
  const hasRecentWebhook = shop.lastWebhookAt !== null && shop.lastWebhookAt > addMilliseconds(now, -DAY);
  if (!url && !shop.subscribedUrl && !hasRecentWebhook) {
    return [
      'unavailable',
      'Shopify sends webhooks only to an HTTPS address, so records arrive with each poll',
      'Set TIDEMARK_PUBLIC_URL to an https:// address at which Shopify can reach Tidemark.',
    ];
  }
  if (!shop.subscriptionError) return undefined;
  return [
    'failing',
    `Subscribing to webhooks failed: ${shop.subscriptionError}`,
    'Polls still find every record. Tidemark tries again every hour, and whenever the shop’s settings are saved.',
  ];
}

function getDeliveryStatus(shop: Shop, streams: Stream[], now: Date): StatusResult {
  const since = getWebhookExpectationStart(shop);
  const overdueThreshold = addMilliseconds(now, -MAX_WEBHOOK_DELAY_MS);
  if (since && streams.some(({ missedWebhookAt: time }) => time && time > since && time < overdueThreshold)) {
    return [
      'silent',
      'Polls are finding new records for which no webhook has arrived',
      isInstalled(shop)
        ? 'Check that Shopify can reach /webhooks, and deploy the app’s shopify.app.toml.'
        : 'Check that Shopify can reach /webhooks, and that the secret is that of the shop’s app.',
    ];
  }
  const { lastWebhookAt } = shop;
  return lastWebhookAt && !(since && since > lastWebhookAt)
    ? ['arriving', 'Webhooks are arriving', null]
    : ['waiting', 'Waiting for a webhook, which comes with the next order or customer', null];
}

export function toWebhookStatusView(
  shop: Shop,
  streams: Stream[],
  url: string | null,
  now: Date,
): WebhookStatus {
  const [status, message, fix] = getInactiveStatus(shop, url, now) ?? getDeliveryStatus(shop, streams, now);
  return { status, message, fix, lastReceivedAt: toIsoOrNull(shop.lastWebhookAt), url: shop.subscribedUrl };
}
