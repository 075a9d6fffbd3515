import { stringify } from 'csv-stringify/sync';

/** Formats `rows` as CSV for spreadsheets, with a UTF-8 BOM and with formula-like values escaped. */
export const formatSpreadsheetCsv = (rows: (string | number | null)[][]): string =>
  stringify(rows, { bom: true, escape_formulas: true, quoted_string: true, record_delimiter: 'windows' });
