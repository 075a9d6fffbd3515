import { z } from 'zod';
import { generateId } from '../../platform/ids.ts';
import type { Platform } from '../../platform/platform.ts';
import { splitIntoChunks } from '../../platform/split-by-size.ts';
import { readRows } from './import-shops.ts';
import { IMPORT_SHOPS } from './worker.ts';

/** Small enough that encrypting a batch does not block other requests. */
const ROWS_PER_INSERT = 500;

export const importOptions = z.strictObject({
  dryRun: z.stringbool().default(false).describe('Check every row, with Shopify too, and change no shop'),
  encoding: z.string().max(40).optional().describe('Such as windows-1251. Detected by default'),
});

/** Stores the sheet's rows for a worker, and returns the import's id. */
export async function startImport(
  { db, encryption, clock, queue }: Platform,
  bytes: Uint8Array,
  { dryRun, encoding, actor }: z.output<typeof importOptions> & { actor: string },
): Promise<string> {
  const { validRows, invalidRows, metadata } = await readRows(bytes, encoding || undefined);
  const rows = [...validRows, ...invalidRows];
  const importId = generateId('imp');
  await db.$transaction(async (tx) => {
    await tx.shopImport.create({
      data: { id: importId, actor, dryRun, ...metadata, createdAt: clock.now() },
    });
    for (const batch of splitIntoChunks(rows, ROWS_PER_INSERT)) {
      const data = batch.map((row) =>
        'settings' in row
          ? {
              importId,
              line: row.line,
              row: row.row,
              domain: row.domain,
              encryptedSettings: encryption.encryptJson(row.settings),
            }
          : { importId, ...row },
      );
      await tx.shopImportRow.createMany({ data });
    }
    await queue.enqueue(IMPORT_SHOPS, [importId], tx);
  });
  return importId;
}
