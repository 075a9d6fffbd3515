import { formatSpreadsheetCsv } from '../platform/spreadsheet-csv.ts';
import type { ReportView } from './report.ts';
import type { Totals } from './totals.ts';

const COLUMNS: [title: string, field: keyof Totals][] = [
  ['Currency', 'currency'],
  ['Orders', 'orderCount'],
  ['Revenue', 'revenue'],
  ['Refunded', 'refundedAmount'],
  ['Abandoned checkouts', 'abandonedCount'],
  ['Abandoned value', 'abandonedAmount'],
  ['Recovered orders', 'recoveredCount'],
  ['Recovered revenue', 'recoveredRevenue'],
];

/** Returns a header, a row for each day and currency, and a total for each currency. */
export const buildReportRows = (report: ReportView): (string | number)[][] => [
  ['Day', ...COLUMNS.map(([title]) => title)],
  ...[...report.days, { ...report, date: 'Total' }].flatMap((day) =>
    [day, ...day.otherCurrencies].map((totals) => [day.date, ...COLUMNS.map(([, field]) => totals[field])]),
  ),
];

export const formatReportCsv = (report: ReportView): string =>
  formatSpreadsheetCsv(
    buildReportRows(report).map((row, index) =>
      index === 0 ? ['Shop', 'Time zone', ...row] : [report.name, report.timezone, ...row],
    ),
  );
