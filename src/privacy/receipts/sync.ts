import { createThrottle } from '../../platform/jobs/periodic.ts';
import type { Platform } from '../../platform/platform.ts';
import { MINUTE } from '../../platform/time.ts';
import { hashReceiptDomain } from '../../shops/inherit-erasures.ts';
import { getReceiptDirectory, listReceiptFileIds, readReceiptFile } from './files.ts';
import { tryWriteReceipt } from './store.ts';

interface ReceiptDifferences {
  directory: string;
  /** The ids of files that the database lacks. */
  unappliedIds: Set<string>;
  /** The ids of rows that the directory lacks. */
  unwrittenIds: Set<string>;
}

export async function compareReceipts(platform: Platform): Promise<ReceiptDifferences> {
  const directory = getReceiptDirectory(platform);
  const rows = await platform.db.$queryRaw<{ id: string }[]>`SELECT id FROM erasure_receipts`;
  const rowIds = new Set(rows.map(({ id }) => id));
  const fileIds = await listReceiptFileIds(directory);
  return { directory, unappliedIds: fileIds.difference(rowIds), unwrittenIds: rowIds.difference(fileIds) };
}

/** Includes removed shops, whose audit entries a shop's erasure deletes. */
async function loadDomainsByHash({ db, encryption }: Platform): Promise<Map<string, string>> {
  const rows = await db.$queryRaw<{ domain: string }[]>`
    SELECT domain FROM shops UNION SELECT shop FROM audit_entries WHERE action = 'shop.removed' AND shop IS NOT NULL`;
  return new Map(rows.map(({ domain }) => [hashReceiptDomain(encryption, domain), domain]));
}

/**
 * Writes the receipts that the data directory lacks, and repeats the erasures that the database lacks. It compares
 * both in full, so it need not detect a restore.
 */
export async function syncReceipts(platform: Platform): Promise<void> {
  const { db, log } = platform;
  const { directory, unappliedIds, unwrittenIds } = await compareReceipts(platform);
  for (const id of unwrittenIds)
    if (!(await tryWriteReceipt(platform, await db.erasureReceipt.findUniqueOrThrow({ where: { id } }))))
      break;

  if (unappliedIds.size === 0) return;
  // Imported on demand, because every command calls this function and erasure loads all providers.
  const { applyReceipt } = await import('./repeat-erasure.ts');
  const domainsByHash = await loadDomainsByHash(platform);
  for (const id of unappliedIds) {
    const receipt = await readReceiptFile(directory, id);
    await applyReceipt(platform, receipt, domainsByHash.get(receipt.shopHash));
  }
  log.info({ count: unappliedIds.size }, 'applied the erasure receipts that the database lacked');
}

/** Returns a tick that syncs once a minute. It is no worker, because each process may have its own data directory. */
export function createReceiptSyncTick(platform: Platform): () => Promise<void> {
  const isDue = createThrottle(MINUTE, platform.clock);
  // Startup has just synced.
  isDue();
  return async () => {
    if (!isDue()) return;
    await syncReceipts(platform).catch((error: unknown) =>
      platform.log.error({ err: error }, 'failed to sync the erasure receipts; retrying in 1 minute'),
    );
  };
}
