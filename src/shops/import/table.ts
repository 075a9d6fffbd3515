import { decodeSheet } from './decode.ts';
import { findBestHeader, getColumnLabel, MAX_HEADER_SEARCH_RECORDS } from './header.ts';
import { DELIMITER_DECLARATION, readRecords, SheetError, type SheetRecord } from './records.ts';
import { isWorkbook, readTabs } from './workbook.ts';

const MAX_ROWS = 50_000;
const OVERLONG_LINE = /(?<![^\n])[^\n]{50001}/;
const DELIMITERS = [',', ';', '\t', '|'];
const MAX_HEADER_SEARCH_LENGTH = 200_000;

/** The header and data rows of a CSV file or workbook. */
export interface Table {
  header: SheetRecord;
  rows: SheetRecord[];
  /** Undefined for a workbook. */
  delimiter?: string;
  notes: string[];
}

function splitAtHeader(records: SheetRecord[]): Pick<Table, 'header' | 'rows'> {
  const { index, score } = findBestHeader(records);
  const [header, rows] = [records[index], records.slice(index + 1)];
  if (!header || score === 0)
    throw new SheetError('the file has no header row; start it with one such as "domain,accessToken"');
  if (rows.length > MAX_ROWS) throw new SheetError('the file has more than 50,000 rows; split it');
  return { header, rows };
}

const selectByHeaderScore = <Choice extends { records: SheetRecord[] }>(
  choices: Choice[],
): Choice | undefined =>
  choices
    .map((choice) => ({ choice, score: findBestHeader(choice.records).score }))
    .sort((a, b) => b.score - a.score)[0]?.choice;

function assertMaxLineLength(text: string): void {
  const start = text.search(OVERLONG_LINE);
  if (start < 0) return;
  const line = text.slice(0, start).split('\n').length;
  throw new SheetError(`line ${line} is longer than 50,000 characters`);
}

function parseCsvTable(text: string): Table {
  assertMaxLineLength(text);
  const head = text.slice(0, MAX_HEADER_SEARCH_LENGTH);
  const declaredDelimiter = DELIMITER_DECLARATION.exec(head)?.[1];
  const delimiter =
    selectByHeaderScore(
      [...(declaredDelimiter ? [declaredDelimiter] : []), ...DELIMITERS].map((candidate) => ({
        candidate,
        records: readRecords(head, candidate, MAX_HEADER_SEARCH_RECORDS).records,
      })),
    )?.candidate ?? ',';
  const { records, error } = readRecords(text, delimiter, MAX_HEADER_SEARCH_RECORDS + MAX_ROWS + 1);
  if (error) throw error;
  return { ...splitAtHeader(records), delimiter, notes: [] };
}

async function parseWorkbookTable(bytes: Uint8Array): Promise<Table> {
  const tabs = (await readTabs(bytes)).filter(({ records }) => records.length > 0);
  const selectedTab = selectByHeaderScore(tabs);
  const table = splitAtHeader(selectedTab?.records ?? []);
  const name = getColumnLabel(
    tabs.map((tab) => tab.name),
    tabs.findIndex((tab) => tab === selectedTab),
  );
  return { ...table, notes: tabs.length > 1 ? [`Of ${tabs.length} tabs, only "${name}" was read.`] : [] };
}

export const readTable = async (bytes: Uint8Array, encoding: string | undefined): Promise<Table> =>
  isWorkbook(bytes) ? parseWorkbookTable(bytes) : parseCsvTable(decodeSheet(bytes, encoding));
