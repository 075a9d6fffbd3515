import { queueErasure } from '../destinations/queue-erasure.ts';
import { recordAudit } from '../platform/audit.ts';
import { type Shop, type Transaction, withLongTransaction } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE, SECOND, addMilliseconds } from '../platform/time.ts';
import type { Task, Worker } from '../platform/jobs/worker.ts';
import { ShopifyError } from '../shopify/errors.ts';
import type { ShopServices } from '../shops/connect.ts';
import { type Buyer, buyerSchema, computeBuyerKeys } from './buyer.ts';
import { eraseBuyer } from './erase-buyer.ts';
import { eraseShop } from './erase-shop.ts';
import { exportBuyer } from './exports.ts';
import { formatReceipt } from './receipts/log-format.ts';
import { createReceipt } from './receipts/receipt.ts';
import { storeReceipt } from './receipts/store.ts';
import { PausedError } from '../platform/pause.ts';

async function eraseWithReceipt(
  platform: Platform,
  tx: Transaction,
  shop: Shop,
  buyer: Buyer,
): Promise<{ events: number; matched: boolean; openBatchIds: string[] }> {
  const { encryption, clock, log } = platform;
  const erasedAt = addMilliseconds(clock.now(), shop.clockSkewSeconds * SECOND);
  const { keys, customerIds, erasedEvents, ...outcome } = await eraseBuyer(encryption, tx, shop, {
    keys: computeBuyerKeys(encryption, buyer),
    erasedAt,
  });
  const allCustomerIds = new Set([...(buyer.customerId ? [buyer.customerId] : []), ...customerIds]);
  for (const customerId of allCustomerIds.size > 0 ? allCustomerIds : [null])
    await queueErasure(platform, tx, shop, { ...buyer, customerId }, erasedEvents);
  if (keys.length > 0) {
    const erasure = { domain: shop.domain, erasedAt, keys };
    log.info({ receipt: formatReceipt(erasure) }, 'erasing a buyer');
    await storeReceipt(platform, tx, createReceipt(encryption, 'buyer', erasure));
  }
  return outcome;
}

/** Executes a buyer export or erasure request, unless another process has already completed it. */
export async function executeBuyerRequest(
  platform: Platform,
  { id, shopId }: { id: string; shopId: number },
): Promise<void> {
  const { db, encryption, clock } = platform;
  await withLongTransaction(db, 10 * MINUTE, async (tx) => {
    await tx.$executeRaw`SELECT FROM shops WHERE id = ${shopId} FOR KEY SHARE`;
    await tx.$executeRaw`SELECT FROM privacy_requests WHERE id = ${id} FOR NO KEY UPDATE`;
    const request = await tx.privacyRequest.findUnique({ where: { id }, include: { shop: true } });
    if (!request?.encryptedBuyer) return;
    const buyer = encryption.decryptJson(buyerSchema, request.encryptedBuyer);
    const isErasure = request.kind === 'erase_buyer';
    const outcome = isErasure
      ? await eraseWithReceipt(platform, tx, request.shop, buyer)
      : await exportBuyer(platform, tx, request, buyer);
    await tx.privacyRequest.update({
      where: { id },
      data: { ...outcome, encryptedBuyer: null, finishedAt: clock.now() },
    });
    await recordAudit(tx, clock, {
      actor: request.webhookId === null ? 'tidemark' : 'shopify',
      action: isErasure ? 'privacy.buyer_erased' : 'privacy.buyer_exported',
      shop: request.shop.domain,
      target: id,
      detail: `events: ${outcome.events}`,
    });
  });
}

/**
 * Executes one shop's pending buyer requests in order, then its `erase_shop` requests, which are retried if Shopify
 * is unavailable.
 */
export async function executePrivacyRequests(services: ShopServices, task: Task): ReturnType<Worker['run']> {
  const pendingRequests = await services.db.privacyRequest.findMany({
    where: { shopId: Number(task.key), finishedAt: null },
    include: { shop: true },
    orderBy: { seq: 'asc' },
  });
  for (const request of pendingRequests.filter(({ kind }) => kind !== 'erase_shop')) {
    if (task.stopping.aborted) return { resumeInMs: 0 };
    await executeBuyerRequest(services, request);
  }
  try {
    for (const request of pendingRequests.filter(({ kind }) => kind === 'erase_shop'))
      await eraseShop(services, request, task.stopping);
    return undefined;
  } catch (error) {
    if (error instanceof PausedError) return { resumeInMs: MINUTE };
    if (!(error instanceof ShopifyError)) throw error;
    services.log.warn(
      { key: task.key, err: error },
      'shop erasure postponed: the Shopify installation check failed; retrying in 1 minute',
    );
    return { resumeInMs: MINUTE };
  }
}
