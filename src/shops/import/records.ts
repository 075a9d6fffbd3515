import { CsvError, parse } from 'csv-parse/sync';

/** An error that makes the whole file unreadable. The message states the cause and contains no secret. */
export class SheetError extends Error {
  override readonly name = 'SheetError';
}

export const DELIMITER_DECLARATION = /^"?sep=(.)/i;

export interface SheetRecord {
  /** The line of the file on which the record starts. */
  line: number;
  /** The row number in a spreadsheet, where a multi-line record occupies one row. */
  row: number;
  cells: string[];
}

/** Returns the first `limit` non-blank records of `text`, and the parse error that ended them, if any. */
export function readRecords(
  text: string,
  delimiter: string,
  limit: number,
): { records: SheetRecord[]; error?: SheetError } {
  const records: SheetRecord[] = [];
  let nextLine = 1;
  let emptyLinesBefore = 0;
  // A spreadsheet does not display a `sep=` line.
  let row = DELIMITER_DECLARATION.test(text) ? -1 : 0;
  try {
    // A spreadsheet may export a million delimiter-only rows. They are cleared because the parser skips empty lines
    // much faster.
    parse(text.replace(/(?<![^\n])[,;|\t \u00a0"']+(?![^\n])/g, clearLineUnlessQuoteOpen), {
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      trim: true,
      to: limit,
      on_record: (raw: string[], { lines, empty_lines: emptyLines }) => {
        const line = nextLine + emptyLines - emptyLinesBefore;
        row += 1 + emptyLines - emptyLinesBefore;
        [nextLine, emptyLinesBefore] = [lines + 1, emptyLines];
        const cells = raw.map(normalizeCell);
        if (!cells.some(Boolean)) return null;
        records.push({ line, row, cells });
        return raw;
      },
    });
    return { records };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's message is discarded because it may quote a cell that contains a token.
    const skippedCount = Number(error.empty_lines) - emptyLinesBefore;
    const position = `row ${row + 1 + skippedCount} (line ${nextLine + skippedCount})`;
    return {
      records,
      error: new SheetError(`${position} has a misplaced or unclosed quotation mark`),
    };
  }
}

function clearLineUnlessQuoteOpen(line: string): string {
  return line.replaceAll('""', '').includes('"') ? line : '';
}

/**
 * Normalizes full-width characters, and strips format characters and the spreadsheet text markers `'` and `="..."`.
 */
export function normalizeCell(cell: string): string {
  return cell
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .trim()
    .replace(/^'|^="(.*)"$/, '$1')
    .trim();
}
