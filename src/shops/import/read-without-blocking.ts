import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import { MINUTE } from '../../platform/time.ts';
import { readShopSheet, type ShopSheet } from './read-sheet.ts';
import { SheetError } from './records.ts';
import type { SheetResponse, SheetRequest } from './sheet-thread.ts';
import { isWorkbook } from './workbook.ts';

export const MAX_SHEET_BYTES = 10 * 1024 * 1024;

/** A CSV file up to this size parses faster than a thread starts. A workbook may decompress to any size. */
const MAX_INLINE_BYTES = 8 * 1024;
const PARSE_TIMEOUT_MS = 2 * MINUTE;
const MAX_HEAP_MB = 512;
// The extension is derived at run time, because the installed package contains compiled files.
const THREAD_URL = new URL(`./sheet-thread${extname(import.meta.url)}`, import.meta.url);

const runSerially = pLimit(1);

async function readInThread(workerData: SheetRequest): Promise<ShopSheet> {
  await using thread = new Worker(THREAD_URL, {
    workerData,
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
  });
  const signal = AbortSignal.timeout(PARSE_TIMEOUT_MS);
  const [response] = (await once(thread, 'message', { signal }).catch((error: unknown) => {
    const isOutOfMemory =
      error instanceof Error && 'code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY';
    throw signal.aborted || isOutOfMemory
      ? new SheetError(
          `the file has too many cells to parse within ${PARSE_TIMEOUT_MS / MINUTE} minutes and ${MAX_HEAP_MB} MB; split it`,
        )
      : error;
  })) as [SheetResponse];
  if ('errorMessage' in response) throw new SheetError(response.errorMessage);
  return response;
}

/**
 * Parses `bytes` in a worker thread unless it is a small CSV file. A large sheet would block the event loop for
 * seconds.
 */
export async function readWithoutBlocking(bytes: Uint8Array, encoding?: string): Promise<ShopSheet> {
  if (bytes.length > MAX_SHEET_BYTES)
    throw new SheetError(`the file is larger than 10 MB (${bytes.length} bytes); split it`);
  if (bytes.length <= MAX_INLINE_BYTES && !isWorkbook(bytes)) return readShopSheet(bytes, { encoding });
  return runSerially(readInThread, { bytes, encoding });
}
