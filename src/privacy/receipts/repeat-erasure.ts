import { purgeDestinationState } from '../../destinations/purge-state.ts';
import { queueErasure } from '../../destinations/queue-erasure.ts';
import { computeLookupKeys } from '../../events/lookup-keys.ts';
import { recordAudit } from '../../platform/audit.ts';
import {
  type ErasureReceipt,
  type Shop,
  type Transaction,
  withLongTransaction,
} from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { HOUR } from '../../platform/time.ts';
import type { RecordData } from '../../shopify/records.ts';
import { eraseBuyer } from '../erase-buyer.ts';
import { eraseShopReferences } from '../erase-shop.ts';
import { deleteShop } from '../remove-shop.ts';
import { insertReceipt } from './store.ts';

/**
 * Erases the buyer's records, except those created after the receipt. Returns the erased event count, or null if the
 * shop is not found.
 */
export async function repeatBuyerErasure(
  platform: Platform,
  tx: Transaction,
  domain: string,
  receipt: ErasureReceipt,
  actor: string,
): Promise<number | null> {
  const { encryption, clock } = platform;
  await tx.$executeRaw`SELECT FROM shops WHERE domain = ${domain} FOR KEY SHARE`;
  const shop = await tx.shop.findUnique({ where: { domain } });
  if (!shop) return null;
  const { events, customerIds, erasedEvents } = await eraseBuyer(encryption, tx, shop, receipt, {
    isRepeat: true,
  });
  if (events === 0) return 0;

  const findIdentifier = (kind: 'email' | 'phone'): string | null =>
    erasedEvents
      .map(({ data }) => (data as RecordData)[kind])
      .find((value) =>
        computeLookupKeys(encryption, [[kind, value]]).some((key) => receipt.keys.includes(key)),
      ) ?? null;
  const addresses = { email: findIdentifier('email'), phone: findIdentifier('phone') };
  // The CRM's erasure may have been lost undelivered. It keeps its time, so that a later subscription supersedes it.
  const servicesAtErasure = { ...platform, clock: { now: () => receipt.erasedAt } };
  for (const customerId of customerIds.length > 0 ? customerIds : [null])
    await queueErasure(servicesAtErasure, tx, shop, { ...addresses, customerId }, erasedEvents);
  const detail = `events: ${events}`;
  await recordAudit(tx, clock, { actor, action: 'privacy.buyer_erased', shop: domain, detail });
  return events;
}

const isInstalledAfter = ({ createdAt, installedAt }: Shop, time: Date): boolean =>
  createdAt > time || (installedAt !== null && installedAt > time);

/** Erases the shop unless it was installed again. Returns the ids of the destinations whose state must be purged. */
async function repeatShopErasure(
  { clock }: Platform,
  tx: Transaction,
  domain: string,
  { erasedAt }: ErasureReceipt,
): Promise<string[]> {
  await tx.$executeRaw`SELECT FROM shops WHERE domain = ${domain} FOR UPDATE`;
  const shop = await tx.shop.findUnique({ where: { domain } });
  if (shop && isInstalledAfter(shop, erasedAt)) return [];
  const destinationIds = shop ? await deleteShop(tx, shop.id, clock.now()) : [];
  await eraseShopReferences(tx, domain);
  await recordAudit(tx, clock, { actor: 'tidemark', action: 'privacy.shop_erased' });
  return destinationIds;
}

/**
 * Stores `receipt` and repeats its erasure in one transaction, so another process that applies it waits and then
 * skips it. `domain` is undefined if the database does not know the shop.
 */
export async function applyReceipt(
  platform: Platform,
  receipt: ErasureReceipt,
  domain: string | undefined,
): Promise<void> {
  const destinationIds = await withLongTransaction(platform.db, HOUR, async (tx) => {
    if (!(await insertReceipt(tx, receipt)) || domain === undefined) return [];
    if (receipt.kind === 'shop') return repeatShopErasure(platform, tx, domain, receipt);
    await repeatBuyerErasure(platform, tx, domain, receipt, 'tidemark');
    return [];
  });
  for (const id of destinationIds) await purgeDestinationState(platform, id);
}
