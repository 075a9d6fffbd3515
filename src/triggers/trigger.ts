import { setTimeout as sleep } from 'node:timers/promises';
import { tryReviewIncidents } from '../alerts/incidents/review.ts';
import type { Platform } from '../platform/platform.ts';
import { requireShop } from '../shops/find-shop.ts';
import { requestRun } from '../sync/runs/request-run.ts';
import { countUnfinishedRuns, hasDueAlerts, hasDueDeliveries, hasQueuedDigests } from './progress.ts';
import { buildReport, type TriggerScope } from './report.ts';
import { queueDueJobs, watchRuns } from './run-due.ts';

const POLL_INTERVAL_MS = 200;

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue' | 'config'>;

export interface TriggerResult {
  /** False if the wait timed out. The jobs continue in the background. */
  finished: boolean;
  report: string;
}

/**
 * Returns a function that polls `isBusy`. It resolves to true once that is false, or to false once
 * `shouldKeepWaiting` is false.
 */
const createWaiter =
  ({ clock }: Services, shouldKeepWaiting: () => boolean) =>
  async (isBusy: (startedAt: Date) => Promise<boolean>): Promise<boolean> => {
    const startedAt = clock.now();
    while (await isBusy(startedAt)) {
      if (!shouldKeepWaiting()) return false;
      await sleep(POLL_INTERVAL_MS);
    }
    return true;
  };

/** Waits for the jobs in `scope`, because a scale-to-zero host suspends the process once it has responded. */
async function awaitJobs(
  services: Services,
  scope: TriggerScope,
  shouldKeepWaiting: () => boolean,
): Promise<TriggerResult> {
  const { db } = services;
  const waitWhileBusy = createWaiter(services, shouldKeepWaiting);
  const finished =
    (await waitWhileBusy(async () => (await countUnfinishedRuns(db, scope.runIds)) > 0)) &&
    (scope.shopId !== undefined || (await waitWhileBusy(() => hasQueuedDigests(db)))) &&
    (await waitWhileBusy((startedAt) => hasDueDeliveries(services, scope, startedAt))) &&
    (await waitWhileBusy(async () => !(await tryReviewIncidents(services)))) &&
    (await waitWhileBusy((startedAt) => hasDueAlerts(services, startedAt)));
  return { finished, report: await buildReport(db, scope) };
}

export async function triggerDueJobs(
  services: Services,
  shouldKeepWaiting: () => boolean,
): Promise<TriggerResult> {
  const since = services.clock.now();
  const { runs, calls, digests } = await queueDueJobs(services);
  const findRuns = await watchRuns(services, runs, since);
  const runIds = await findRuns(createWaiter(services, shouldKeepWaiting));
  return awaitJobs(services, { since, runIds, calls, digests }, shouldKeepWaiting);
}

export async function triggerPoll(
  services: Services,
  domain: string,
  shouldKeepWaiting: () => boolean,
): Promise<TriggerResult> {
  const since = services.clock.now();
  const { id: shopId } = await requireShop(services.db, domain);
  const run = await requestRun(services, shopId, { kind: 'poll' });
  return awaitJobs(services, { since, runIds: [run.id], calls: [], digests: [], shopId }, shouldKeepWaiting);
}
