import { setTimeout as sleep } from 'node:timers/promises';
import type { Run, RunKind } from '../../platform/database/prisma.ts';
import { SECOND } from '../../platform/time.ts';
import type { Task } from '../../platform/jobs/worker.ts';
import { isActive } from '../../shops/activity.ts';
import type { ShopServices } from '../../shops/connect.ts';
import { runBackfill } from '../backfill.ts';
import { reconcileCounts } from '../reconcile-counts.ts';
import { fetchWebhookRecords } from '../fetch-webhook-records.ts';
import { pollShop } from '../poll.ts';
import { repairRecords } from '../repair/repair.ts';
import { loadRestoreGaps } from '../restores.ts';
import { retryQuarantinedRecords } from '../retry-quarantined.ts';
import { sweepShop } from '../sweep.ts';
import { ActiveRun, RunEndedError } from './active-run.ts';
import { finishRun } from './finish-run.ts';
import { discardRun } from './repository/deletions.ts';
import { claimNextRun } from './repository/transitions.ts';
import type { StreamFailure } from './stream-failures.ts';
import { addCrmDemand } from '../../delivery/crm-demand.ts';
import { runRefill } from '../refill/refill.ts';
import { queueUnscheduledRefreshes } from '../refill/refresh.ts';
import { runVerification } from '../verify/verify.ts';
import type { Clients } from '../../delivery/outbound/clients.ts';

const RUN_HANDLERS: Record<RunKind, (activeRun: ActiveRun, clients: Clients) => Promise<StreamFailure[]>> = {
  poll: pollShop,
  sweep: sweepShop,
  backfill: (activeRun) => {
    const { destinationId } = activeRun.run;
    return destinationId ? runRefill(activeRun, destinationId) : runBackfill(activeRun);
  },
  retry: retryQuarantinedRecords,
  fetch: fetchWebhookRecords,
  repair: repairRecords,
  count: reconcileCounts,
  verify: runVerification,
};

// Webhooks are batched during these delays, which bounds the cost of a burst. They grow as the rate budget drains.
const WEBHOOK_POLL_COOLDOWN_MS = SECOND;
const MIN_FETCH_INTERVAL_MS = 500;

function getCooldownMs({ run, shop, connection }: ActiveRun, durationMs: number): number {
  if (run.trigger !== 'webhook') return 0;
  const minCooldownMs = run.kind === 'fetch' ? MIN_FETCH_INTERVAL_MS - durationMs : WEBHOOK_POLL_COOLDOWN_MS;
  return Math.max(minCooldownMs, connection.getCooldownMs(shop.api));
}

/** Returns undefined if the run was not started, because its shop is removed or inactive. */
async function executeRun(
  services: ShopServices & Clients,
  run: Run,
  { lease, signal, stopping }: Task,
): Promise<ActiveRun | undefined> {
  const { db, clock } = services;
  if (run.notBefore)
    await sleep(Math.min(SECOND, Math.max(0, run.notBefore.getTime() - clock.now().getTime())));
  // Read the streams first, so that an edit between the two queries is detected by their epoch.
  const streams = await db.stream.findMany({ where: { shopId: run.shopId }, orderBy: { resource: 'asc' } });
  const shopRow = await db.shop.findUnique({ where: { id: run.shopId } });
  if (!shopRow) return undefined;
  const shop = await addCrmDemand(db, shopRow);
  if (run.trigger !== 'request' && !run.isRefresh && run.pages === 0 && !isActive(shop, clock.now())) {
    await discardRun(db, run);
    return undefined;
  }

  const restoreGap = (await loadRestoreGaps(services, [shop]))(shop);
  // A poll is short, so shutdown waits for it. Other kinds are aborted and resume after the restart.
  const abortController = new AbortController();
  const abortSignals =
    run.kind === 'poll' ? [signal, abortController.signal] : [signal, abortController.signal, stopping];
  const activeRun = new ActiveRun(
    services,
    run,
    { ...shop, streams, restoreGap },
    lease,
    AbortSignal.any(abortSignals),
  );
  try {
    await finishRun(activeRun, await RUN_HANDLERS[run.kind](activeRun, services));
  } catch (error) {
    if (!(error instanceof RunEndedError)) throw error;
  } finally {
    abortController.abort();
  }
  return activeRun;
}

/** Executes the unfinished runs of `kind` for the shop in `task.key`, oldest first. */
export async function executeRuns(
  services: ShopServices & Clients,
  kind: RunKind,
  task: Task,
): Promise<{ resumeInMs: number } | undefined> {
  const shopId = Number(task.key);
  while (!task.stopping.aborted) {
    if (kind === 'backfill') await queueUnscheduledRefreshes(services, shopId);
    const run = await claimNextRun(
      services.db,
      { shopId, kind },
      task.lease.heldCondition,
      services.clock.now(),
    );
    if (!run) return undefined;
    const startedAtMs = performance.now();
    const activeRun = await executeRun(services, run, task);
    const cooldownMs = activeRun ? getCooldownMs(activeRun, performance.now() - startedAtMs) : 0;
    // A shutdown ends the wait.
    if (cooldownMs > 0) await sleep(cooldownMs, undefined, { signal: task.stopping }).catch(() => undefined);
  }
  return { resumeInMs: 0 };
}
