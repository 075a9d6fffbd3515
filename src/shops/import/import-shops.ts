import pLimit from 'p-limit';
import { InputError } from '../../platform/errors.ts';
import { generateId } from '../../platform/ids.ts';
import type { AddShopServices, ChosenDestination } from '../destination-choice.ts';
import { createFailedResult, importRow, type RowOptions } from './import-row.ts';
import type { ShopSheet } from './read-sheet.ts';
import { readWithoutBlocking } from './read-without-blocking.ts';
import { SheetError } from './records.ts';
import { getImport } from './report.ts';
import type { ImportedRow, ImportView } from './report-schemas.ts';

export const ROW_CONCURRENCY = 8;

interface SheetRows {
  metadata: Pick<ShopSheet, 'columns' | 'notes'>;
  validRows: (ShopSheet['rows'][number] & { domain: string })[];
  invalidRows: ImportedRow[];
}

export async function readRows(bytes: Uint8Array, encoding: string | undefined): Promise<SheetRows> {
  try {
    const { rows, problems, ...metadata } = await readWithoutBlocking(bytes, encoding);
    return {
      metadata,
      validRows: rows.map((row) => ({ ...row, domain: String(row.settings.domain) })),
      invalidRows: problems.map(({ cause, ...position }) => ({
        ...position,
        domain: null,
        ...createFailedResult(cause),
      })),
    };
  } catch (error) {
    throw error instanceof SheetError ? new InputError(`file: ${error.message}`) : error;
  }
}

export interface ImportReport extends ImportView {
  rows: (ImportedRow & { destination?: ChosenDestination })[] | null;
}

/**
 * Imports the sheet in `bytes` idempotently, in this process, and stores the report. A dry run also queries Shopify,
 * but changes no shop. Unlike the stored report, the result contains the secrets of new destinations.
 */
export async function importShops(
  services: AddShopServices,
  bytes: Uint8Array,
  options: RowOptions & { encoding?: string; onProgress?: (done: number, total: number) => void },
): Promise<ImportReport> {
  const { db, clock } = services;
  const { actor, dryRun } = options;
  const createdAt = clock.now();
  const { validRows, invalidRows, metadata } = await readRows(bytes, options.encoding);
  const rows = [...invalidRows];
  const destinationsByLine = new Map<number, ChosenDestination | undefined>();
  await pLimit(ROW_CONCURRENCY).map(validRows, async ({ settings, ...position }) => {
    const { destination, ...result } = await importRow(services, settings, options);
    rows.push({ ...position, ...result });
    destinationsByLine.set(position.line, destination);
    options.onProgress?.(rows.length, validRows.length + invalidRows.length);
  });
  const id = generateId('imp');
  await db.shopImport.create({
    data: {
      id,
      actor,
      dryRun,
      ...metadata,
      createdAt,
      finishedAt: clock.now(),
      rows: { createMany: { data: rows } },
    },
  });
  const report = await getImport(services, id);
  return {
    ...report,
    rows: report.rows?.map((row) => ({ ...row, destination: destinationsByLine.get(row.line) })) ?? null,
  };
}
