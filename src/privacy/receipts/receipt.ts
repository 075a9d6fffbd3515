// A restore brings back what was erased after the backup and loses the requests, so each erasure leaves a receipt in
// the data directory. It contains only keyed hashes, whose key is in every backup and survives key rotation.
import { hash } from 'node:crypto';
import { z } from 'zod';
import { ErasureKind } from '../../generated/prisma/enums.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { ErasureReceipt } from '../../platform/database/prisma.ts';
import { hashReceiptDomain } from '../../shops/inherit-erasures.ts';
import type { Erasure } from '../erase-buyer.ts';

const receiptJson = z.object({
  kind: z.enum(ErasureKind),
  shopHash: z.string(),
  erasedAt: z.iso.datetime().transform((text) => new Date(text)),
  keys: z.array(z.string().transform(BigInt)),
});

export const serializeReceipt = ({ kind, shopHash, erasedAt, keys }: Omit<ErasureReceipt, 'id'>): string =>
  `${JSON.stringify({ kind, shopHash, erasedAt, keys: keys.map(String) })}\n`;

/** Ignores the line ending, which a file transfer may convert. */
const computeReceiptId = (text: string): string => hash('sha256', text.trim()).slice(0, 32);

/** Returns null if `text` is not the content that `id` was computed from. */
export const parseReceipt = (id: string, text: string): ErasureReceipt | null =>
  computeReceiptId(text) === id ? { id, ...receiptJson.parse(JSON.parse(text)) } : null;

export function createReceipt(
  encryption: EncryptionService,
  kind: ErasureKind,
  { domain, erasedAt, keys }: Erasure & { domain: string },
): ErasureReceipt {
  const content = {
    kind,
    shopHash: hashReceiptDomain(encryption, domain),
    erasedAt,
    keys: keys.toSorted((a, b) => Number(a - b)),
  };
  return { id: computeReceiptId(serializeReceipt(content)), ...content };
}
