import { acquireReviewLease } from '../../alerts/incidents/review.ts';
import type { App } from '../../app.ts';
import { applyBulkAction } from '../../fleet/bulk.ts';
import { InputError } from '../../platform/errors.ts';
import { isActive } from '../../shops/activity.ts';
import type { RunView } from '../../sync/runs/find-runs.ts';
import { hasQueuedDigests } from '../../triggers/progress.ts';
import { queueDueJobs, watchRuns } from '../../triggers/run-due.ts';
import { resolveShop, parseTimeoutMs } from '../arguments/names.ts';
import { CLI_ACTOR, withResumedApp } from '../with-app.ts';
import { EXIT_CODES, type ExitCode, type Invocation } from '../invocation.ts';
import { formatCount } from '../terminal/format.ts';
import { waitUntil, waitWhile } from '../../platform/wait-until.ts';
import { awaitAlerts, awaitDeliveries, awaitRuns, formatDeliveryCounts, formatRun } from '../await-work.ts';

interface Input {
  shop?: string;
  due?: true;
  timeout: string;
}

async function requestPolls(app: App, domain: string | undefined): Promise<string[]> {
  const domains = domain
    ? [domain]
    : (await app.db.shop.findMany())
        .filter((shop) => isActive(shop, app.clock.now()))
        .map((shop) => shop.domain);
  const { results } = await applyBulkAction(app, { action: 'sync', domains }, CLI_ACTOR);
  const errorMessage = domain && results[0]?.error;
  if (errorMessage) throw new InputError(errorMessage);
  return results.flatMap(({ runId }) => runId ?? []);
}

function formatSummary(runs: RunView[]): string {
  const succeededCount = runs.filter(({ status }) => status === 'succeeded').length;
  return runs.length > 0
    ? `${succeededCount} of ${formatCount(runs.length, 'run')} succeeded.`
    : 'Nothing to poll.';
}

export function syncShopsCommand(
  invocation: Invocation,
  { shop: name, due, timeout }: Input,
): Promise<ExitCode> {
  if (name !== undefined && due) throw new InputError('The shop argument and --due are mutually exclusive.');
  const waitSignals = { ...invocation, deadline: AbortSignal.timeout(parseTimeoutMs(timeout)) };
  return withResumedApp(invocation, async (app) => {
    const since = app.clock.now();
    const shop = name === undefined ? undefined : await resolveShop(app, name);
    const findDueRuns = due && (await watchRuns(app, (await queueDueJobs(app)).runs, since));
    const requestedRunIds = due ? [] : await requestPolls(app, shop?.domain);
    // Without a scheduler, shops are always overdue at this point. Holding the lease defers the incident review
    // until after their polls.
    const reviewLease = due && (await waitUntil(() => acquireReviewLease(app.db), invocation.stop));
    await app.startWorkers();
    const runs = await (
      findDueRuns?.((isBusy) => waitWhile(isBusy, waitSignals)) ?? Promise.resolve(requestedRunIds)
    )
      .then((ids) => awaitRuns(app, ids, waitSignals))
      .finally(() => reviewLease?.release(0));
    if (due) await waitWhile(() => hasQueuedDigests(app.db), waitSignals);
    const deliveries = await awaitDeliveries(app, { shopId: shop?.id, since }, waitSignals);
    await awaitAlerts(app, invocation.stop);
    invocation.out.printResult({ runs, deliveries }, [
      ...runs.flatMap(formatRun),
      formatSummary(runs),
      ...formatDeliveryCounts(deliveries),
    ]);
    return runs.every(({ status }) => status === 'succeeded') ? EXIT_CODES.ok : EXIT_CODES.failure;
  });
}
