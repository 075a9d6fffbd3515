import { parseInput } from '../../platform/parse-input.ts';
import { buildReportRows, formatReportCsv } from '../../reports/csv.ts';
import { reportRange } from '../../reports/periods.ts';
import { readReport, type ReportView } from '../../reports/report.ts';
import type { Totals } from '../../reports/totals.ts';
import type { ReportVerificationView } from '../../reports/verifications.ts';
import { resolveShop } from '../arguments/names.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { formatCount, formatTable, formatTimestamp } from '../terminal/format.ts';
import { formatVerificationSummary } from '../terminal/format-verification.ts';
import { withApp } from '../with-app.ts';

interface ReportOptions {
  shop: string;
  from?: string;
  to?: string;
  period?: string;
  csv?: true;
}

const buildSummaryRows = ({ currency, ...totals }: Totals): string[][] => [
  ['Revenue', `${totals.revenue} ${currency}`, formatCount(totals.orderCount, 'order')],
  [
    'Abandoned value',
    `${totals.abandonedAmount} ${currency}`,
    formatCount(totals.abandonedCount, 'checkout'),
  ],
  [
    'Recovered revenue',
    `${totals.recoveredRevenue} ${currency}`,
    `${formatCount(totals.recoveredCount, 'order')} after an abandonment`,
  ],
];

function formatLastVerification({
  destination,
  last,
  error,
  openDifferenceCount,
}: ReportVerificationView): string[] {
  return [
    `Last verification of ${destination.name}: ${last ? formatVerificationSummary(last.verification) : 'none yet'}`,
    ...(last
      ? [
          `  ${formatTimestamp(last.from)} to ${formatTimestamp(last.to)}, verified ${formatTimestamp(last.finishedAt)}`,
        ]
      : []),
    ...(openDifferenceCount > 0
      ? [`  ${formatCount(openDifferenceCount, 'open difference')} in all ranges`]
      : []),
    ...(error ? [`  The latest verification failed. ${error}`] : []),
  ];
}

function formatReport(report: ReportView): string[] {
  const { shop, from, to, timezone, firstRecordedDay } = report;
  const [header = [], ...rows] = buildReportRows(report);
  return [
    `${shop}: ${from} to ${to} (${timezone})`,
    ...formatTable([report, ...report.otherCurrencies].flatMap(buildSummaryRows)),
    ...report.verifications.flatMap(formatLastVerification),
    '',
    ...formatTable([header.map((title) => String(title).toUpperCase()), ...rows]),
    ...(firstRecordedDay && from < firstRecordedDay
      ? [`Nothing is recorded before ${firstRecordedDay}. A backfill fills earlier days.`]
      : []),
  ];
}

export function showReportCommand(
  invocation: Invocation,
  { shop, from, to, period, csv }: ReportOptions,
): Promise<ExitCode> {
  const range = parseInput(reportRange, { from, to, period: period?.replaceAll('-', '_') });
  return withApp(invocation, async (app) => {
    const report = await readReport(app, await resolveShop(app, shop), range, { shops: null });
    invocation.out.printResult(
      report,
      csv ? formatReportCsv(report).trimEnd().split('\r\n') : formatReport(report),
    );
    return EXIT_CODES.ok;
  });
}
