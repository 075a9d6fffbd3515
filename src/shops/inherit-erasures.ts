import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Shop, Transaction } from '../platform/database/prisma.ts';

/** Returns the keyed hash by which an erasure receipt names its shop. */
export const hashReceiptDomain = (encryption: EncryptionService, domain: string): string =>
  encryption.hash(`erasure receipt:${domain}`).toString('hex', 0, 16);

/** Keeps the buyers of a new shop erased, if its domain had erasures before a removal or a restore. */
export async function inheritErasures(
  encryption: EncryptionService,
  tx: Transaction,
  { id, domain }: Pick<Shop, 'id' | 'domain'>,
): Promise<void> {
  await tx.$executeRaw`
    INSERT INTO redactions (shop_id, lookup_key, redacted_at)
    SELECT ${id}, lookup_key, max(erased_at) FROM erasure_receipts, unnest(lookup_keys) lookup_key
    WHERE shop_hash = ${hashReceiptDomain(encryption, domain)} GROUP BY lookup_key`;
}
