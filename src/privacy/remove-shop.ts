import { purgeDestinationState, scheduleStatePurges } from '../destinations/purge-state.ts';
import { Prisma, type Shop, type Transaction, withLongTransaction } from '../platform/database/prisma.ts';
import { HOUR, SECOND } from '../platform/time.ts';
import { ShopifyError } from '../shopify/errors.ts';
import { listSubscriptions, deleteSubscription } from '../shopify/subscriptions.ts';
import { createInteractiveConnection, type ShopServices } from '../shops/connect.ts';
import { requireShop } from '../shops/find-shop.ts';
import { buildOpenInvitationFilter } from '../shops/open-invitations.ts';
import { hashRemovedDomain } from '../shops/removals.ts';
import { deleteShopRow } from '../shops/repository.ts';
import { eraseResponses } from '../delivery/repository/erase-responses.ts';

const UNSUBSCRIBE_TIMEOUT_MS = 10 * SECOND;

/**
 * Deletes the webhook subscriptions of a shop before its removal. A failure does not abort the removal: the shop's
 * webhooks are rejected afterwards, and Shopify deletes a subscription that fails repeatedly.
 */
async function deleteSubscriptions(services: ShopServices, shop: Shop): Promise<void> {
  // The subscriptions of a paused installation's shops may belong to the installation that it is a copy of.
  if (!shop.subscribedUrl || (await services.pause.getPausedAt())) return;
  const signal = AbortSignal.timeout(UNSUBSCRIBE_TIMEOUT_MS);
  const connection = createInteractiveConnection(services, shop, signal);
  try {
    for (const subscription of await listSubscriptions(connection))
      if (subscription.uri === shop.subscribedUrl) await deleteSubscription(connection, subscription);
  } catch (error) {
    if (!(error instanceof ShopifyError) && !signal.aborted) throw error;
    services.log.warn(
      { shop: shop.domain },
      'failed to delete the webhook subscriptions of the removed shop',
    );
  }
}

/**
 * Deletes the shop's row, which cascades to its runs, ledger, events and deliveries. First erases the response
 * bodies of batches shared with other shops. Returns the ids of the destinations whose state must be purged.
 */
export async function deleteShop(
  tx: Transaction,
  id: number,
  now: Date,
  removal: Prisma.ShopRemovalCreateInput = {},
): Promise<string[]> {
  await eraseResponses(tx, Prisma.sql`SELECT seq FROM events WHERE shop_id = ${id}`);
  const destinationIds = await scheduleStatePurges(tx, id, now);
  if (await deleteShopRow(tx, id)) await tx.shopRemoval.create({ data: removal });
  return destinationIds;
}

export async function revokeShopInvitations(tx: Transaction, domain: string, now: Date): Promise<void> {
  await tx.invitation.updateMany({
    where: { domain, ...buildOpenInvitationFilter(now) },
    data: { tokenHash: null, revokedAt: now },
  });
}

/**
 * Removes a shop for the operator, including its pending deliveries and webhook subscriptions, and revokes its open
 * invitations. The audit log retains its domain. `onTransaction` runs last in the same transaction.
 */
export async function removeShop(
  services: ShopServices,
  domain: string,
  onTransaction?: (tx: Transaction) => Promise<void>,
): Promise<void> {
  const { db, encryption, clock } = services;
  const shop = await requireShop(db, domain);
  await deleteSubscriptions(services, shop);
  const destinationIds = await withLongTransaction(db, HOUR, async (tx) => {
    // Lock the shop before its invitations, in the same order as an install.
    await tx.$executeRaw`SELECT FROM shops WHERE id = ${shop.id} FOR NO KEY UPDATE`;
    const removedAt = clock.now();
    await revokeShopInvitations(tx, domain, removedAt);
    const removal = { domainHash: hashRemovedDomain(encryption, domain), removedAt };
    const ids = await deleteShop(tx, shop.id, removedAt, removal);
    await onTransaction?.(tx);
    return ids;
  });
  for (const id of destinationIds) await purgeDestinationState(services, id);
}
