import type { Platform } from '../platform/platform.ts';
import { listReceipts } from '../privacy/receipts/log-format.ts';
import { createReceipt } from '../privacy/receipts/receipt.ts';
import { insertReceipt } from '../privacy/receipts/store.ts';

/** Creates the receipts of buyers erased by earlier versions, which kept nothing that identifies an erased shop. */
export async function recordEarlierErasures({
  db,
  encryption,
}: Pick<Platform, 'db' | 'encryption'>): Promise<void> {
  for (const erasure of await listReceipts(db))
    await insertReceipt(db, createReceipt(encryption, 'buyer', erasure));
}
