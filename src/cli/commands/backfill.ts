import { z } from 'zod';
import type { App } from '../../app.ts';
import { ConflictError, InputError } from '../../platform/errors.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { createDateTimeSchema } from '../../schedule/parse-date-time.ts';
import { resolveLocalTimes } from '../../shops/parse-settings.ts';
import { listNoDestinationWarnings } from '../../sync/backfill-plan.ts';
import { getRun, type RunView } from '../../sync/runs/find-runs.ts';
import { requestRun, runRequest } from '../../sync/runs/request-run.ts';
import { cancelBackfill, resumeBackfill } from '../../sync/runs/control-backfill.ts';
import { resolveDestinationId, resolveShop, parseTimeoutMs } from '../arguments/names.ts';
import { addToAuditLog, withApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { waitUntil } from '../../platform/wait-until.ts';
import { raceWithAbort } from '../stop-signal.ts';
import { requireConfirmation } from '../terminal/input.ts';
import { awaitDeliveries, formatRunCounts, formatDeliveryCounts, formatRun } from '../await-work.ts';

interface Input {
  shop?: string;
  from?: string;
  to?: string;
  destination?: string;
  includeConsent?: true;
  resume?: string;
  cancel?: string;
  timeout: string;
}

/** A date without a time means 00:00 UTC, as in the API. */
const rangeBoundary = createDateTimeSchema().transform((time) =>
  time.includes('T') ? time : `${time}T00:00:00Z`,
);
const rangeInput = z.object({ from: rangeBoundary, to: rangeBoundary });

async function startBackfill(
  app: App,
  { shop: name, from, to, destination: destinationName, includeConsent }: Input,
  invocation: Invocation,
): Promise<RunView> {
  if (name === undefined) throw new InputError('shop: required, unless --resume or --cancel is given');
  if (includeConsent && destinationName === undefined)
    throw new InputError('--include-consent: requires --destination');
  const range = parseInput(rangeInput, { from, to: to ?? app.clock.now().toISOString() });
  const shop = await resolveShop(app, name);
  const destination =
    destinationName === undefined ? undefined : await resolveDestinationId(app, destinationName);
  const request = parseInput(runRequest, {
    kind: 'backfill',
    destination,
    includeConsent,
    ...(await resolveLocalTimes(range, () => shop.timezone)),
  });
  // Prompt only on a TTY. A script receives the same text in the run's `warnings`.
  const [noDestinationWarning] =
    invocation.stdin().isTTY && !destination ? await listNoDestinationWarnings(app.db, shop) : [];
  if (noDestinationWarning)
    await requireConfirmation(`${noDestinationWarning} Start it anyway?`, 'Nothing was started.', invocation);
  const { id } = await requestRun(app, shop.id, request);
  await addToAuditLog(app, { action: 'run.requested', shop: shop.domain, target: id, detail: 'backfill' });
  return getRun(app.db, id);
}

async function resumeIfFailed(app: App, id: string): Promise<RunView> {
  const backfillRun = await getRun(app.db, id);
  if (backfillRun.kind !== 'backfill')
    throw new ConflictError(`Run ${id} has kind ${backfillRun.kind}; expected backfill.`);
  if (backfillRun.status === 'failed') {
    await resumeBackfill(app, id);
    await addToAuditLog(app, { action: 'run.resumed', shop: backfillRun.shop, target: id });
  }
  return backfillRun;
}

async function cancelAndReport(app: App, id: string, { out }: Invocation): Promise<ExitCode> {
  await cancelBackfill(app, id);
  const cancelledRun = await getRun(app.db, id);
  await addToAuditLog(app, { action: 'run.cancelled', shop: cancelledRun.shop, target: id });
  out.printResult({ run: cancelledRun }, [`Cancelled ${id}. What it has read is still delivered.`]);
  return EXIT_CODES.ok;
}

async function watchBackfill(app: App, id: string, { out, stop }: Invocation): Promise<RunView> {
  using progress = out.createProgress();
  const getFinishedRun = async (): Promise<RunView | false> => {
    const currentRun = await getRun(app.db, id);
    progress.show(formatRunCounts(currentRun), currentRun.progress ?? 0);
    return currentRun.finishedAt !== null && currentRun;
  };
  // The backfill can start, and be interrupted, before all workers have started.
  const finishedRun = app.startWorkers().then(() => waitUntil(getFinishedRun, stop));
  return await raceWithAbort(finishedRun, stop).catch((error: unknown) => {
    progress[Symbol.dispose]();
    out.printNotice(
      'The backfill is not finished. It goes on whenever Tidemark runs.',
      `  Resume it here: tidemark backfill --resume ${id}`,
      `  Cancel it:      tidemark backfill --cancel ${id}`,
    );
    throw error;
  });
}

export function runBackfillCommand(invocation: Invocation, input: Input): Promise<ExitCode> {
  const { out, stop } = invocation;
  const timeoutMs = parseTimeoutMs(input.timeout);
  return withApp(invocation, async (app) => {
    if (input.cancel !== undefined) return cancelAndReport(app, input.cancel, invocation);
    await app.pause.assertResumed();
    const since = app.clock.now();
    const { id, shop, warnings } = await (input.resume === undefined
      ? startBackfill(app, input, invocation)
      : resumeIfFailed(app, input.resume));
    out.printNotice(`Backfill ${id} of ${shop}`, ...warnings.map((warning) => `Warning: ${warning}`));
    const finishedRun = await watchBackfill(app, id, invocation);
    const scope = { shopId: (await resolveShop(app, shop)).id, since };
    const deliveries = await awaitDeliveries(app, scope, {
      out,
      stop,
      deadline: AbortSignal.timeout(timeoutMs),
    });
    const hasFailed = finishedRun.status === 'failed';
    // Read it again, because its warnings depend on the deliveries.
    const run = await getRun(app.db, id);
    out.printResult({ run, deliveries }, [
      ...formatRun(run),
      ...run.warnings.flatMap((warning) => (warnings.includes(warning) ? [] : `  ${warning}`)),
      ...(hasFailed ? [`  To go on from where it stopped: tidemark backfill --resume ${id}`] : []),
      ...formatDeliveryCounts(deliveries),
    ]);
    return hasFailed ? EXIT_CODES.failure : EXIT_CODES.ok;
  });
}
