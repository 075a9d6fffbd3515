import { formatCountsCsv, formatDifferences } from '../../fleet/counts/csv.ts';
import { type DayRange, dayRange, resolveDayRange } from '../../reports/day-range.ts';
import { type CountsView, readCounts } from '../../fleet/counts/view.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { requestRun } from '../../sync/runs/request-run.ts';
import { resolveShop, parseTimeoutMs } from '../arguments/names.ts';
import { addToAuditLog, withResumedApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { formatTimestamp, formatTable } from '../terminal/format.ts';
import { awaitRuns, formatRun } from '../await-work.ts';

const TABLE_HEADER = [
  'RECORDS',
  'IN SHOPIFY',
  'READ',
  'FILTERED OUT',
  'DELIVERED',
  'WAITING',
  'DEAD',
  'DIFFERENCE',
];

const formatCounts = ({ shop, from, through, lines }: CountsView): string[] => [
  `${shop}: records created from ${formatTimestamp(from)} to ${formatTimestamp(through)}`,
  ...formatTable([
    TABLE_HEADER,
    ...lines.map((line) => {
      const { resource, shopify, read, filtered, delivered, pending, dead } = line;
      return [resource, shopify ?? '-', read, filtered, delivered, pending, dead, formatDifferences(line)];
    }),
  ]),
];

export function countRecordsCommand(
  invocation: Invocation,
  { shop: name, from, to, csv, timeout }: DayRange & { shop: string; csv?: true; timeout: string },
): Promise<ExitCode> {
  const { out, stop } = invocation;
  const range = parseInput(dayRange, { from, to });
  const timeoutMs = parseTimeoutMs(timeout);
  return withResumedApp(invocation, async (app) => {
    const shop = await resolveShop(app, name);
    const { days, span } = resolveDayRange(range, shop.timezone, app.clock.now());
    const { id } = await requestRun(app, shop.id, { kind: 'count', ...span });
    await addToAuditLog(app, { action: 'run.requested', shop: shop.domain, target: id, detail: 'count' });
    await app.startWorkers();
    await awaitRuns(app, [id], { out, stop, deadline: AbortSignal.timeout(timeoutMs) });
    const counts = await readCounts(app, shop.domain, days);
    if (counts.run) out.printNotice(...formatRun(counts.run));
    out.printResult(counts, csv ? formatCountsCsv(counts).trim().split('\r\n') : formatCounts(counts));
    const hasMissingRecords = counts.lines.some(
      ({ dead, differences }) => dead > 0 || differences.some(({ code }) => code === 'unexplained'),
    );
    return counts.run || hasMissingRecords ? EXIT_CODES.failure : EXIT_CODES.ok;
  });
}
