import { type ColumnReader, createColumnReader } from './cells.ts';
import { type Header, getColumnLabel, parseHeader } from './header.ts';
import type { SheetColumn } from './report-schemas.ts';
import { readTable } from './table.ts';

type Settings = Record<string, unknown>;

/** Each row of the file appears exactly once, in `rows` or in `problems`. */
export interface ShopSheet {
  rows: { line: number; row: number; settings: Settings }[];
  problems: { line: number; row: number; cause: string }[];
  columns: SheetColumn[];
  /** Describes how ambiguous input was interpreted. */
  notes: string[];
}

const TOKEN_PRECEDENCE_NOTE = 'Where a row has an access token, its API key and secret are not used.';

/** Returns the structural errors in `cells` that would shift values to another column or merge subsequent rows. */
function validateRowShape(header: Header, cells: string[], delimiter: string | undefined): string[] {
  if (delimiter === undefined) return [];
  const headerlessIndex = cells.findIndex((cell, index) => cell && !header.cells[index]);
  if (headerlessIndex >= 0)
    return [
      `column ${headerlessIndex + 1} has a value but no header; quote any cell that contains the delimiter`,
    ];
  // A multi-line note is valid, unless one of its lines has as many fields as the header.
  const isRow = (line: string): boolean => line.split(delimiter).length >= header.cells.length;
  const mergedRowsIndex = cells.findIndex(
    (cell, index) => !header.headings[index] && cell.split('\n').slice(1).some(isRow),
  );
  return mergedRowsIndex < 0
    ? []
    : [
        `${getColumnLabel(header.cells, mergedRowsIndex)}: appears to contain subsequent rows; check for an unbalanced quotation mark`,
      ];
}

function readRow(
  readers: (ColumnReader | undefined)[],
  cells: string[],
): { settings: Settings; causes: string[] } {
  const settings: Settings = {};
  const causes: string[] = [];
  for (const [index, reader] of readers.entries()) {
    const cell = cells[index];
    if (!cell && reader?.column === 'domain') causes.push('domain: missing');
    if (!cell || !reader) continue;
    const result = reader.schema.safeParse(cell);
    if (result.success) settings[reader.column] = result.data;
    else causes.push(...result.error.issues.map((issue) => `${reader.column}: ${issue.message}`));
  }
  return { settings, causes };
}

/** Parses a CSV file or workbook of shops leniently. Throws a `SheetError` if the whole file is unreadable. */
export async function readShopSheet(
  bytes: Uint8Array,
  options: { encoding?: string } = {},
): Promise<ShopSheet> {
  const table = await readTable(bytes, options.encoding);
  // Concatenated or paginated files repeat the header row.
  const records = table.rows.filter(({ cells }) =>
    table.header.cells.some((name, index) => name !== cells[index]),
  );
  const header = parseHeader(table.header, records);
  const readers = header.headings.map(
    (heading, index) =>
      heading &&
      createColumnReader(
        heading,
        records.map(({ cells }) => cells[index] ?? ''),
      ),
  );

  const notes = new Set([...table.notes, ...readers.flatMap((reader) => reader?.note ?? [])]);
  const rows: ShopSheet['rows'] = [];
  const problems: ShopSheet['problems'] = [];
  const rowByDomain = new Map<unknown, number>();
  for (const { line, row, cells } of records) {
    const { settings, causes } = readRow(readers, cells);
    causes.unshift(...validateRowShape(header, cells, table.delimiter));
    const previousRow = rowByDomain.get(settings.domain);
    if (previousRow) causes.push(`domain: duplicate of row ${previousRow}; keep one row for each shop`);
    else if (settings.domain) rowByDomain.set(settings.domain, row);

    // Shopify displays a custom app's token, key and secret together, so sheets often contain all three.
    if (settings.accessToken && (settings.clientId || settings.clientSecret)) {
      delete settings.clientId;
      delete settings.clientSecret;
      notes.add(TOKEN_PRECEDENCE_NOTE);
    }
    if (causes.length > 0) problems.push({ line, row, cause: causes.join('. ') });
    else rows.push({ line, row, settings });
  }
  return { rows, problems, columns: header.columns, notes: [...notes] };
}
