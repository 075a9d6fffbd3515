// The record of shops that the operator removed. It stores keyed hashes, so an erased shop's domain is not stored.
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Transaction } from '../platform/database/prisma.ts';

export const hashRemovedDomain = (encryption: EncryptionService, domain: string): Uint8Array<ArrayBuffer> =>
  new Uint8Array(encryption.hash(`removed shop:${domain}`));

/** Returns when the operator removed `domain`, or null if it was not removed or has been added since. */
export async function findRemovalTime(
  encryption: EncryptionService,
  tx: Transaction,
  domain: string,
): Promise<Date | null> {
  const removal = await tx.shopRemoval.findFirst({
    where: { domainHash: hashRemovedDomain(encryption, domain) },
    orderBy: { seq: 'desc' },
  });
  return removal?.removedAt ?? null;
}

/** Keeps the rows, because their count is part of a cache key. */
export async function clearRemoval(
  encryption: EncryptionService,
  tx: Transaction,
  domain: string,
): Promise<void> {
  await tx.shopRemoval.updateMany({
    where: { domainHash: hashRemovedDomain(encryption, domain) },
    data: { domainHash: null, removedAt: null },
  });
}
