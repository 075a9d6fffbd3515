import type { App } from '../../app.ts';
import { getDestinationName } from '../../delivery/destination-name.ts';
import { requireDestination } from '../../destinations/find.ts';
import type { Shop } from '../../platform/database/prisma.ts';
import { InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { dayRange, resolveDayRange } from '../../reports/day-range.ts';
import { MAX_REPORT_DAYS } from '../../reports/periods.ts';
import { addDays, toLocalDate } from '../../schedule/local-days.ts';
import type { RunView } from '../../sync/runs/find-runs.ts';
import { requestRun } from '../../sync/runs/request-run.ts';
import { listLastVerifications } from '../../sync/verify/last-verifications.ts';
import { parseTimeoutMs, resolveDestinationId, resolveShop } from '../arguments/names.ts';
import { awaitDeliveries, awaitRuns, formatDeliveryCounts } from '../await-work.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { formatVerificationDetails, formatVerificationSummary } from '../terminal/format-verification.ts';
import { addToAuditLog, withResumedApp } from '../with-app.ts';

const DEFAULT_DAY_COUNT = 7;

interface Input {
  shop: string;
  destination?: string;
  from?: string;
  to?: string;
  repair?: true;
  timeout: string;
}

/** Returns the destination that matches `nameOrId`, or by default every CRM destination of `shop`. */
async function selectDestinations(
  app: App,
  shop: Shop,
  nameOrId?: string,
): Promise<{ id: string; name: string }[]> {
  if (nameOrId !== undefined) {
    const destination = await requireDestination(app.db, await resolveDestinationId(app, nameOrId), {});
    return [{ id: destination.id, name: getDestinationName(destination) }];
  }
  const entries = await listLastVerifications(app.db, shop);
  if (entries.length === 0)
    throw new InputError(`shop: ${shop.domain} has no CRM destination, and a webhook cannot be read back`);
  return entries.map(({ destination }) => destination);
}

function formatVerifyRun(
  name: string,
  { id, verification, finishedAt, error, fix, warnings }: RunView,
): string[] {
  const indent = (line: string): string => `  ${line}`;
  const notes = warnings.map((warning) => `Warning: ${warning}`);
  if (!finishedAt) return [`${name}: unfinished. Run ${id} continues whenever Tidemark runs.`];
  if (error !== null || !verification)
    return [`${name}: failed. ${error ?? ''}`, ...[...(fix ? [`Fix: ${fix}`] : []), ...notes].map(indent)];
  return [
    `${name}: ${formatVerificationSummary(verification)}`,
    ...[...formatVerificationDetails(verification), ...notes].map(indent),
  ];
}

export function runVerifyCommand(invocation: Invocation, input: Input): Promise<ExitCode> {
  const range = parseInput(dayRange, { from: input.from, to: input.to });
  const waitSignals = { ...invocation, deadline: AbortSignal.timeout(parseTimeoutMs(input.timeout)) };
  return withResumedApp(invocation, async (app) => {
    const now = app.clock.now();
    const shop = await resolveShop(app, input.shop);
    const today = toLocalDate(now, shop.timezone);
    const from = range.from ?? addDays(range.to ?? today, 1 - DEFAULT_DAY_COUNT);
    const to = range.to ?? (from > today ? from : today);
    const { span } = resolveDayRange({ from, to }, shop.timezone, now, MAX_REPORT_DAYS);
    const namesByRunId = new Map<string, string>();
    for (const { id: destination, name } of await selectDestinations(app, shop, input.destination)) {
      const { id } = await requestRun(app, shop.id, {
        kind: 'verify',
        destination,
        ...span,
        repair: input.repair,
      });
      await addToAuditLog(app, { action: 'run.requested', shop: shop.domain, target: id, detail: 'verify' });
      namesByRunId.set(id, name);
    }
    await app.startWorkers();
    const runs = await awaitRuns(app, [...namesByRunId.keys()], waitSignals);
    const deliveries = runs.some(({ verification }) => verification?.repairedCount)
      ? await awaitDeliveries(app, { shopId: shop.id, since: now }, waitSignals)
      : undefined;
    invocation.out.printResult({ runs, deliveries }, [
      `${shop.domain}: ${from} to ${to} (${shop.timezone})`,
      ...runs.flatMap((run) => formatVerifyRun(namesByRunId.get(run.id) ?? run.id, run)),
      ...(deliveries ? formatDeliveryCounts(deliveries) : []),
    ]);
    const isClean = runs.every(({ status, verification }) => status === 'succeeded' && verification?.isClean);
    return isClean ? EXIT_CODES.ok : EXIT_CODES.failure;
  });
}
