import { DateTime } from 'luxon';
import { formatSpreadsheetCsv } from '../../platform/spreadsheet-csv.ts';
import type { CountLine, CountsView } from './view.ts';

const HEADER = [
  'Shop',
  'Domain',
  'First day',
  'Last day',
  'Time zone',
  'Counted up to',
  'Records',
  'In Shopify',
  'Read',
  'Filtered out',
  'Delivered',
  'Waiting',
  'Dead',
  'Difference',
];

export const formatDifferences = ({ differences }: CountLine): string =>
  differences.map(({ count, reason }) => `${Math.abs(count)} ${reason}`).join('; ');

export function formatCountsCsv({ name, shop, days, timezone, through, lines }: CountsView): string {
  const end = DateTime.fromISO(through, { zone: timezone }).toFormat('yyyy-MM-dd HH:mm', { locale: 'en' });
  const rows = lines.map((line) => {
    const { resource, shopify, read, filtered, delivered, pending, dead } = line;
    const numbers = [shopify, read, filtered, delivered, pending, dead];
    return [name, shop, days.from, days.to, timezone, end, resource, ...numbers, formatDifferences(line)];
  });
  return formatSpreadsheetCsv([HEADER, ...rows]);
}
