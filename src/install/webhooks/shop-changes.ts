import type { z } from 'zod';
import type { ShopifyApp } from '../../credentials/apps.ts';
import { usesSignerCredentials } from '../../credentials/webhook-signers.ts';
import { recordAudit } from '../../platform/audit.ts';
import type { Shop, Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { timeZoneSchema } from '../../schedule/time-zone.ts';
import type { scopesBody, shopBody } from '../../shopify/webhook-bodies.ts';
import { sanitizeShopName } from '../../shops/check-access.ts';
import { lockShop } from '../../shops/find-shop.ts';
import { clearInstalledApp, markUninstalled, saveProfile, saveScopes } from '../../shops/repository.ts';
import { changeShop } from '../../shops/update-shop.ts';

/** The context of a webhook for a stored shop. */
export interface ShopWebhookContext {
  shopId: number;
  webhookId: string;
  /** The app whose secret signed the webhook. Null for a secret stored with the shop. */
  app: ShopifyApp | null;
  /** In Shopify's clock. */
  triggeredAt: Date;
}

/**
 * Runs `applyChange` unless `triggeredAt` precedes `installedAt` or `getLastChangedAt(shop)`. Webhooks can arrive
 * out of order.
 */
function applyUnlessStale(
  { db }: Platform,
  { shopId, triggeredAt }: ShopWebhookContext,
  getLastChangedAt: (shop: Shop) => Date | null,
  applyChange: (tx: Transaction, shop: Shop) => Promise<void>,
): Promise<void> {
  return db.$transaction(async (tx) => {
    const shop = await lockShop(tx, shopId);
    if (shop && ![shop.installedAt, getLastChangedAt(shop)].some((time) => time && triggeredAt < time))
      await applyChange(tx, shop);
  });
}

/**
 * Records an uninstall, preserving settings, watermarks and pending deliveries. A shop that uses another app's
 * credentials is still polled.
 */
export const recordUninstall = (platform: Platform, context: ShopWebhookContext): Promise<void> =>
  applyUnlessStale(
    platform,
    context,
    () => null,
    async (tx, shop) => {
      const { clock, encryption } = platform;
      if (usesSignerCredentials(encryption, shop, context)) {
        await markUninstalled(tx, shop.id, context.app?.id ?? null, clock.now());
        await recordAudit(tx, clock, { actor: 'shopify', action: 'shop.uninstalled', shop: shop.domain });
      } else if (!shop.uninstalledAt && context.app?.id === shop.appId) await clearInstalledApp(tx, shop.id);
    },
  );

export const recordScopes = (
  platform: Platform,
  context: ShopWebhookContext,
  { current }: z.output<typeof scopesBody>,
): Promise<void> =>
  applyUnlessStale(
    platform,
    context,
    (shop) => shop.scopesChangedAt,
    async (tx, shop) => {
      if (!usesSignerCredentials(platform.encryption, shop, context)) return;
      await saveScopes(tx, shop.id, current, context.triggeredAt);
    },
  );

export const recordProfile = (
  platform: Platform,
  context: ShopWebhookContext,
  profile: z.output<typeof shopBody>,
): Promise<void> =>
  applyUnlessStale(
    platform,
    context,
    (shop) => shop.profileChangedAt,
    async (tx, { id }) => {
      const columns = {
        name: profile.name ? sanitizeShopName(profile.name) : undefined,
        currency: /^[A-Z]{3}$/.exec(profile.currency ?? '')?.[0],
        shopifyTimezone: timeZoneSchema.safeParse(profile.timezone).data,
      };
      await saveProfile(tx, id, columns, context.triggeredAt);
      // Applies the new time zone, unless one was set manually, and recomputes the due times.
      await changeShop(platform, tx, id, {});
    },
  );
