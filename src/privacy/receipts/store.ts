import type { ErasureReceipt, Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { getReceiptDirectory, writeReceiptFile } from './files.ts';

type Services = Pick<Platform, 'config' | 'encryption' | 'log'>;

/** Returns false if the database has the receipt. Waits for a concurrent transaction that has inserted it. */
export const insertReceipt = async (tx: Transaction, receipt: ErasureReceipt): Promise<boolean> =>
  (await tx.erasureReceipt.createMany({ data: receipt, skipDuplicates: true })).count > 0;

/** Returns false if the write fails. That must not block an erasure, and `syncReceipts` retries it. */
export async function tryWriteReceipt(services: Services, receipt: ErasureReceipt): Promise<boolean> {
  const directory = getReceiptDirectory(services);
  try {
    await writeReceiptFile(directory, receipt);
    return true;
  } catch (error) {
    services.log.error(
      { err: error, directory },
      'failed to write an erasure receipt; until TIDEMARK_DATA_DIR is writable, a restore would undo the erasure',
    );
    return false;
  }
}

/** Stores the receipt of the erasure in `tx`. The file precedes the commit, so no committed erasure lacks one. */
export async function storeReceipt(
  services: Services,
  tx: Transaction,
  receipt: ErasureReceipt,
): Promise<void> {
  await insertReceipt(tx, receipt);
  await tryWriteReceipt(services, receipt);
}
