import { type ImportReport, importShops } from '../../shops/import/import-shops.ts';
import { MAX_SHEET_BYTES } from '../../shops/import/read-without-blocking.ts';
import { getImport } from '../../shops/import/report.ts';
import type { ImportSummary, SheetColumn } from '../../shops/import/report-schemas.ts';
import { listAllImports } from '../listings/imports.ts';
import { formatTable, formatTimestamp } from '../terminal/format.ts';
import { CLI_ACTOR, addToAuditLog, withApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { readInput } from '../terminal/input.ts';
import {
  formatAssignedDestination,
  formatAllShopsDestinations,
  buildHistoryHints,
} from '../terminal/destination-notes.ts';

function formatSummary({ dryRun, counts, done, total, finishedAt }: ImportSummary): string {
  if (!finishedAt) return `Running: ${done} of ${total} rows`;
  const outcomes = Object.entries(counts).map(([outcome, count]) => `${count} ${outcome}`);
  return `${dryRun ? 'Dry run, nothing was changed. It would be: ' : ''}${outcomes.join(', ')}`;
}

function formatColumn({ heading, setting, possibleSetting }: SheetColumn): string[] {
  if (setting) return [`Column "${heading}" was read as ${setting}.`];
  return possibleSetting
    ? [`Column "${heading}" was ignored. To import it, rename it to "${possibleSetting}".`]
    : [];
}

function printReport({ out }: Invocation, report: ImportReport, historyHints: string[] = []): void {
  const { id, columns, ignoredColumns, notes, allShopsDestinations } = report;
  const rows = report.rows ?? [];
  out.printNotice(
    ...columns.flatMap(formatColumn),
    ...(ignoredColumns.length > 0 ? [`Ignored columns: ${ignoredColumns.join(', ')}`] : []),
    ...notes,
    ...formatAllShopsDestinations(allShopsDestinations),
    ...historyHints,
    `To show this report again: tidemark shops imports ${id}`,
  );
  out.printResult(report, [
    ...rows.flatMap(({ domain, destination }) =>
      domain && destination ? formatAssignedDestination(domain, destination) : [],
    ),
    ...rows.flatMap(({ row, domain, cause, notes: rowNotes, warnings }) =>
      [...(cause ? [cause] : []), ...rowNotes, ...warnings].map(
        (message) => `Row ${row}${domain ? ` (${domain})` : ''}: ${message}`,
      ),
    ),
    formatSummary(report),
  ]);
}

export async function importShopsCommand(
  invocation: Invocation,
  { file, dryRun = false, encoding }: { file: string; dryRun?: boolean; encoding?: string },
): Promise<ExitCode> {
  const bytes = await readInput(MAX_SHEET_BYTES, file, invocation);
  const historyHints: string[] = [];
  const result = await withApp(invocation, async (app) => {
    using progress = invocation.out.createProgress();
    // Audit the start, so that an interrupted import still has an entry.
    if (!dryRun) await addToAuditLog(app, { action: 'import.started' });
    const report = await importShops(app, bytes, {
      dryRun,
      actor: CLI_ACTOR,
      encoding,
      onProgress: (completedCount, total) =>
        progress.show(`${completedCount} of ${total} rows`, completedCount / total),
    });
    const rows = report.rows ?? [];
    const changes = rows.flatMap(({ domain, outcome }) =>
      domain && (outcome === 'added' || outcome === 'updated')
        ? { action: `shop.${outcome}`, shop: domain, target: report.id }
        : [],
    );
    if (!dryRun) await addToAuditLog(app, ...changes);
    for (const { domain, outcome, destination } of rows)
      if (domain && destination && outcome === 'updated')
        historyHints.push(...(await buildHistoryHints(app, destination.id, domain)));
    return report;
  });
  printReport(invocation, result, historyHints);
  return result.counts.failed > 0 ? EXIT_CODES.failure : EXIT_CODES.ok;
}

export async function showImportsCommand(invocation: Invocation, { id }: { id?: string }): Promise<void> {
  if (id) {
    printReport(invocation, await withApp(invocation, (app) => getImport(app, id)));
    return;
  }
  const imports = await withApp(invocation, listAllImports);
  const rows = imports.map((summary) => [
    summary.id,
    formatTimestamp(summary.createdAt),
    formatSummary(summary),
  ]);
  invocation.out.printResult(
    { data: imports },
    rows.length > 0 ? formatTable([['ID', 'STARTED', 'RESULT'], ...rows]) : ['No imports.'],
  );
}
