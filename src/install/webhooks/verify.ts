import type { IncomingMessage } from 'node:http';
import type { AppServices, ShopifyApp } from '../../credentials/apps.ts';
import { listWebhookSigners } from '../../credentials/webhook-signers.ts';
import type { Shop } from '../../platform/database/prisma.ts';
import { isSignedWebhook } from '../../shopify/signatures.ts';

/** The shop that a webhook refers to, and the app whose secret signed it. */
export interface Sender {
  domain: string;
  /** Null if no shop with `domain` is stored. */
  shop: Shop | null;
  /** Null for a secret stored with the shop. */
  app: ShopifyApp | null;
}

/**
 * Returns the sender, or null unless `body` is signed with a secret authorized for the shop in
 * X-Shopify-Shop-Domain.
 */
export async function verifyWebhook(
  services: AppServices,
  request: IncomingMessage,
  body: string,
): Promise<Sender | null> {
  const domain = String(request.headers['x-shopify-shop-domain'] ?? '').toLowerCase();
  const shop = await services.db.shop.findUnique({ where: { domain } });
  for (const { secret, app } of await listWebhookSigners(services, domain, shop))
    if (await isSignedWebhook(secret, request, body)) return { domain, shop, app };
  return null;
}
