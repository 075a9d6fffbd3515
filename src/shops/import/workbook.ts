import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { SECOND } from '../../platform/time.ts';
import { SheetError, type SheetRecord, normalizeCell } from './records.ts';

const MAX_UNCOMPRESSED_BYTES = 100 * 1024 * 1024;
const EXCEL_EPOCH = Date.UTC(1899, 11, 30);

export const isWorkbook = (bytes: Uint8Array): boolean =>
  strFromU8(bytes.subarray(0, 4), true) === 'PK\x03\x04';

/**
 * Rewrites formula errors such as #N/A as text and enforces `MAX_UNCOMPRESSED_BYTES`. The library reads them as
 * empty cells and has no size limit.
 */
function convertErrorCellsToText(bytes: Uint8Array): ArrayBuffer {
  let size = 0;
  const files = unzipSync(bytes, {
    filter({ name, originalSize }) {
      if (!/\.(xml|rels)$/.test(name)) return false;
      if ((size += originalSize) > MAX_UNCOMPRESSED_BYTES)
        throw new SheetError("the workbook's uncompressed size is more than 100 MB; save the sheet as CSV");
      return true;
    },
  });
  for (const [name, content] of Object.entries(files))
    if (name.includes('worksheets/'))
      files[name] = strToU8(strFromU8(content).replaceAll(' t="e"', ' t="str"'));
  return zipSync(files, { level: 0 }).buffer;
}

/**
 * Formats `date` without a zone, as workbooks have none. A date before 1901 encodes a duration since `EXCEL_EPOCH`.
 */
function formatDateCell(date: Date): string {
  const time = Math.round(date.getTime() / SECOND) * SECOND;
  if (date.getUTCFullYear() < 1901) return `${(time - EXCEL_EPOCH) / SECOND} s`;
  return new Date(time).toISOString().replace(/(T00:00:00)?\.000Z$/, '');
}

/** Returns the non-blank rows of each tab, with cells converted to their CSV text. */
export async function readTabs(bytes: Uint8Array): Promise<{ name: string; records: SheetRecord[] }[]> {
  const { default: readWorkbook } = await import('read-excel-file/universal');
  try {
    const tabs = await readWorkbook(convertErrorCellsToText(bytes), { parseNumber: (digits) => digits });
    return tabs.map(({ sheet, data }) => ({
      name: sheet,
      records: data.flatMap((row: unknown[], index) => {
        const cells = row.map((cell) => {
          if (cell instanceof Date) return formatDateCell(cell);
          return typeof cell === 'string' || typeof cell === 'boolean' ? normalizeCell(String(cell)) : '';
        });
        return cells.some(Boolean) ? { line: index + 1, row: index + 1, cells } : [];
      }),
    }));
  } catch (error) {
    if (error instanceof SheetError) throw error;
    // The library's message is discarded because it may quote a cell that contains a token.
    throw new SheetError(
      'the file is not an .xlsx workbook that can be read; save the sheet as .xlsx or CSV',
    );
  }
}
