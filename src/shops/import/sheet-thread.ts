import { parentPort, workerData } from 'node:worker_threads';
import { readShopSheet, type ShopSheet } from './read-sheet.ts';
import { SheetError } from './records.ts';

// The entry point of the worker thread started by `read-without-blocking.ts`.

export interface SheetRequest {
  bytes: Uint8Array;
  encoding: string | undefined;
}

/** A `SheetError` is sent as its message, because structured cloning does not preserve the class. */
export type SheetResponse = ShopSheet | { errorMessage: string };

const { bytes, encoding } = workerData as SheetRequest;
const response: SheetResponse = await readShopSheet(bytes, { encoding }).catch((error: unknown) => {
  if (error instanceof SheetError) return { errorMessage: error.message };
  throw error;
});
parentPort?.postMessage(response);
