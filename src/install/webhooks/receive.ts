import type { IncomingHttpHeaders } from 'node:http';
import { z } from 'zod';
import { ENVIRONMENT_APP_ID } from '../../credentials/apps.ts';
import { parseInput } from '../../platform/parse-input.ts';
import type { Platform } from '../../platform/platform.ts';
import { DAY, SECOND, addMilliseconds } from '../../platform/time.ts';
import { eraseShopReferences, storeShopReceipt } from '../../privacy/erase-shop.ts';
import { parseWebhookBody } from '../../shopify/webhook-bodies.ts';
import { time } from '../../shopify/wire-values.ts';
import { findTopicParser } from './topics.ts';
import type { Sender } from './verify.ts';

/** Shopify retries for 4 hours. */
const RECEIPT_LIFETIME_MS = DAY;

const webhookHeadersSchema = z.object({
  'x-shopify-topic': z.string(),
  'x-shopify-shop-domain': z.string(),
  'x-shopify-webhook-id': z.string().min(1).max(200),
  'x-shopify-triggered-at': time.optional().catch(undefined),
});

/**
 * Erases the audit log entries of a shop that the operator has removed. Only an app that the shop had installed is
 * authorized.
 */
async function eraseRemovedShop(platform: Platform, { domain, app }: Sender): Promise<void> {
  const { db } = platform;
  if (!app) return;
  const isAuthorizedApp =
    !app.servesAnyShop ||
    app.id === ENVIRONMENT_APP_ID ||
    (await db.auditEntry.count({ where: { shop: domain, actor: 'shopify', target: app.id } })) > 0;
  if (!isAuthorizedApp) return;
  await eraseShopReferences(db, domain);
  // A backup from before the removal still has the shop.
  await storeShopReceipt(platform, db, domain);
}

/** Handles a webhook with a verified signature. Ignores unknown topics and shops. */
export async function receiveWebhook(
  platform: Platform,
  sender: Sender,
  headers: IncomingHttpHeaders,
  body: string,
): Promise<void> {
  const { db, clock } = platform;
  const { domain, shop, app } = sender;
  const {
    'x-shopify-topic': topic,
    'x-shopify-webhook-id': webhookId,
    'x-shopify-triggered-at': triggeredAt,
  } = parseInput(webhookHeadersSchema, headers);
  const json = parseWebhookBody(body);
  const handleWebhook = findTopicParser(topic)?.(json, domain);
  if (!handleWebhook) return;

  if (!shop) {
    if (topic === 'shop/redact') await eraseRemovedShop(platform, sender);
    return;
  }

  // The receipt is written last, so that Shopify's retry repeats a failed handler. All handlers are idempotent.
  const receipt = { shopId: shop.id, webhookId };
  if (await db.webhookReceipt.count({ where: receipt })) return;
  const now = clock.now();
  await handleWebhook(platform, {
    ...receipt,
    app,
    triggeredAt: triggeredAt ?? addMilliseconds(now, shop.clockSkewSeconds * SECOND),
  });
  await db.webhookReceipt.createMany({
    data: { ...receipt, expiresAt: addMilliseconds(now, RECEIPT_LIFETIME_MS) },
    skipDuplicates: true,
  });
}
