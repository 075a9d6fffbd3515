import { shopDomainSchema } from '../domain.ts';
import { findAmbiguousColumn, findMisspelledColumn, type Heading, parseHeading } from './column-names.ts';
import type { SheetColumn } from './report-schemas.ts';
import { SheetError, type SheetRecord } from './records.ts';

export const MAX_HEADER_SEARCH_RECORDS = 50;

const POSSIBLE_SECRET_PATTERN = /shp[a-z]{2}_|[a-z\d]{24}|.{60}|:\/\/|@|\p{C}/isu;
const SHOPIFY_ADDRESS = /\.myshopify\.com|admin\.shopify\.com/i;

export interface Header extends SheetRecord {
  /** Indexed by column; undefined for an ignored column. */
  headings: (Heading | undefined)[];
  /** One entry for each column that has a heading. */
  columns: SheetColumn[];
}

/**
 * Finds the record with the most recognized columns, which skips titles and `sep=`. A record with a domain column
 * ranks highest.
 */
export function findBestHeader(records: SheetRecord[]): { index: number; score: number } {
  const scores = records.slice(0, MAX_HEADER_SEARCH_RECORDS).map(({ cells }) => {
    const columns = cells.flatMap((cell) => parseHeading(cell)?.column ?? []);
    // Tie-breaker: a title such as "Shops (2027)" has fewer non-empty cells than the header.
    const fillScore = Math.min(cells.filter(Boolean).length, 99) / 100;
    return columns.length && columns.length + fillScore + (columns.includes('domain') ? 1000 : 0);
  });
  const score = Math.max(0, ...scores);
  return { index: scores.indexOf(score), score };
}

export function getColumnLabel(cells: string[], index: number): string {
  const name = (cells[index] ?? '').replace(/\s+/g, ' ');
  return POSSIBLE_SECRET_PATTERN.test(name) ? `number ${index + 1}` : name;
}

/**
 * Selects the `indexes` whose cells best match shop domains: "Shop" may contain a client name, and "URL" a website.
 */
function findBestDomainColumns(indexes: number[], rows: SheetRecord[]): number[] {
  const getColumnCells = (index: number): string[] => rows.map(({ cells }) => cells[index] ?? '');
  const filterByMaxMatches = (candidateIndexes: number[], predicate: (cell: string) => boolean): number[] => {
    if (candidateIndexes.length < 2) return candidateIndexes;
    const counts = candidateIndexes.map((index) => getColumnCells(index).filter(predicate).length);
    return candidateIndexes.filter((_, candidateIndex) => counts[candidateIndex] === Math.max(...counts));
  };
  const tiedIndexes = filterByMaxMatches(
    filterByMaxMatches(indexes, (cell) => SHOPIFY_ADDRESS.test(cell)),
    (cell) => shopDomainSchema.safeParse(cell).success,
  );
  if (tiedIndexes.length < 2) return tiedIndexes;
  const shops = tiedIndexes.map((index) =>
    getColumnCells(index)
      .map((cell) => shopDomainSchema.safeParse(cell).data)
      .join(),
  );
  return new Set(shops).size === 1 ? tiedIndexes.slice(0, 1) : tiedIndexes;
}

/** Maps each setting to a column index. `rows` are the records below the header. */
export function parseHeader({ line, row, cells }: SheetRecord, rows: SheetRecord[]): Header {
  const createHeaderError = (cause: string): SheetError =>
    new SheetError(`the header in row ${row} ${cause}`);
  const headings = cells.map(parseHeading);
  const presentColumns = [...new Set(headings.flatMap((heading) => heading?.column ?? []))];

  for (const [index, cell] of cells.entries()) {
    const suggestedColumn = !headings[index] && findMisspelledColumn(cell, presentColumns);
    if (suggestedColumn)
      throw createHeaderError(
        `has a column "${getColumnLabel(cells, index)}" that looks like ${suggestedColumn}; correct it, or rename it to have it ignored`,
      );
  }
  if (!presentColumns.includes('domain')) throw createHeaderError('has no domain column');

  const usedIndexes = presentColumns.flatMap((column) => {
    const indexes = headings.flatMap((heading, index) => (heading?.column === column ? index : []));
    const selectedIndexes = column === 'domain' ? findBestDomainColumns(indexes, rows) : indexes;
    const names = selectedIndexes.slice(0, 2).map((index) => `"${getColumnLabel(cells, index)}"`);
    if (selectedIndexes.length > 1)
      throw createHeaderError(`repeats the column ${column}, as ${names.join(' and ')}; rename one`);
    return selectedIndexes;
  });
  return {
    line,
    row,
    cells,
    headings: headings.map((heading, index) => (usedIndexes.includes(index) ? heading : undefined)),
    columns: cells.flatMap((cell, index) => {
      if (!cell) return [];
      const setting = usedIndexes.includes(index) ? headings[index]?.column : undefined;
      const candidate = findAmbiguousColumn(cell);
      return {
        heading: getColumnLabel(cells, index),
        setting: setting ?? null,
        possibleSetting: candidate && !presentColumns.includes(candidate) ? candidate : null,
      };
    }),
  };
}
