import { isConnectedByApp } from '../credentials/app-authorization.ts';
import { purgeDestinationState } from '../destinations/purge-state.ts';
import { recordAudit } from '../platform/audit.ts';
import {
  type PrivacyRequest,
  type Shop,
  type Transaction,
  withLongTransaction,
} from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { HOUR } from '../platform/time.ts';
import { createReader } from '../shopify/create-reader.ts';
import { isShopLevelCode, ShopifyError } from '../shopify/errors.ts';
import { createConnection, type ShopServices } from '../shops/connect.ts';
import { createReceipt } from './receipts/receipt.ts';
import { storeReceipt } from './receipts/store.ts';
import { deleteShop } from './remove-shop.ts';

/** Erases the references to `domain` that deleting the shop's row does not cascade to. */
export async function eraseShopReferences(tx: Transaction, domain: string): Promise<void> {
  await tx.auditEntry.deleteMany({ where: { shop: domain } });
  // The entries of an API key list its shops. The leading space excludes longer domains that end in `domain`.
  await tx.$executeRaw`
    UPDATE audit_entries SET detail = replace(detail, ${` ${domain}`}, ' (erased shop)')
    WHERE starts_with(action, 'api_key.') AND strpos(detail, ${` ${domain}`}) > 0`;
  await tx.invitation.deleteMany({ where: { domain, tokenHash: null } });
  await tx.shopImportRow.updateMany({
    where: { domain, outcome: { not: null } },
    data: { domain: null, cause: null, notes: [], warnings: [] },
  });
}

export function storeShopReceipt(platform: Platform, tx: Transaction, domain: string): Promise<void> {
  const erasure = { domain, erasedAt: platform.clock.now(), keys: [] };
  return storeReceipt(platform, tx, createReceipt(platform.encryption, 'shop', erasure));
}

/**
 * Returns whether the app is uninstalled. Queries Shopify, because the uninstall webhook may have been lost or the
 * app reinstalled.
 */
async function isUninstalled(services: ShopServices, shop: Shop, signal: AbortSignal): Promise<boolean> {
  if (shop.uninstalledAt) return true;
  if (!(await isConnectedByApp(services, shop))) return false;
  try {
    await createReader(shop.api, createConnection(services, shop, { signal })).fetchProfile();
    return false;
  } catch (error) {
    if (error instanceof ShopifyError && isShopLevelCode(error.code)) return true;
    throw error;
  }
}

/**
 * Erases the shop unless it was reconnected. Deleting its row cascades to its events, deliveries, incidents and
 * alerts.
 */
export async function eraseShop(
  services: ShopServices,
  { id, shop }: PrivacyRequest & { shop: Shop },
  signal: AbortSignal,
): Promise<void> {
  const { db, clock } = services;
  const wasUninstalled = await isUninstalled(services, shop, signal);
  let destinationIds: string[] = [];
  await withLongTransaction(db, HOUR, async (tx) => {
    await tx.$executeRaw`SELECT FROM shops WHERE id = ${shop.id} FOR UPDATE`;
    const current = await tx.shop.findUnique({ where: { id: shop.id } });
    if (!current) return;
    const isMarked = current.uninstalledAt !== null || current.unauthorizedAt !== null;
    const wasReconnected = current.credentialVersion !== shop.credentialVersion && !isMarked;
    if (wasUninstalled && !wasReconnected) {
      destinationIds = await deleteShop(tx, shop.id, clock.now());
      await eraseShopReferences(tx, shop.domain);
      await recordAudit(tx, clock, { actor: 'shopify', action: 'privacy.shop_erased', target: id });
      await storeShopReceipt(services, tx, shop.domain);
    } else {
      await tx.privacyRequest.update({ where: { id }, data: { finishedAt: clock.now() } });
      const detail = 'The shop has been installed again, or is connected by other credentials';
      await recordAudit(tx, clock, {
        actor: 'shopify',
        action: 'privacy.shop_kept',
        shop: shop.domain,
        target: id,
        detail,
      });
    }
  });
  for (const destinationId of destinationIds) await purgeDestinationState(services, destinationId);
}
