import { tryReviewIncidents } from '../alerts/incidents/review.ts';
import type { App } from '../app.ts';
import { SECOND } from '../platform/time.ts';
import { type WaitSignals, waitUntil, waitWhile } from '../platform/wait-until.ts';
import { type RunView, toRunView } from '../sync/runs/find-runs.ts';
import {
  countDeliveries,
  countUnfinishedRuns,
  type DeliveryCounts,
  type DeliveryScope,
  hasDueAlerts,
  hasDueDeliveries,
} from '../triggers/progress.ts';
import { formatCount } from './terminal/format.ts';
import type { Output } from './terminal/output.ts';

/** Waits until all runs in `ids` have finished or `deadline` aborts, then returns their current state. */
export async function awaitRuns(
  { db }: App,
  ids: string[],
  { out, ...waitSignals }: WaitSignals & { out: Output },
): Promise<RunView[]> {
  using progress = out.createProgress();
  await waitWhile(async () => {
    const unfinishedCount = await countUnfinishedRuns(db, ids);
    const finishedCount = ids.length - unfinishedCount;
    if (unfinishedCount > 0)
      progress.show(`${finishedCount} of ${formatCount(ids.length, 'run')}`, finishedCount / ids.length);
    return unfinishedCount > 0;
  }, waitSignals);
  const runs = await db.run.findMany({
    where: { id: { in: ids } },
    include: { shop: { select: { domain: true } } },
  });
  return runs.map((run) => toRunView(run, run.shop.domain)).sort((a, b) => a.shop.localeCompare(b.shop));
}

export const formatRunCounts = ({ counts }: RunView): string =>
  `${counts.read} read, ${counts.new} new${counts.setAside > 0 ? `, ${counts.setAside} set aside` : ''}`;

export function formatRun(run: RunView): string[] {
  const { shop, kind, status, finishedAt, error, fix } = run;
  return [
    `${shop}: ${kind} ${finishedAt ? status : 'unfinished'}, ${formatRunCounts(run)}`,
    ...[error, fix && `Fix: ${fix}`].flatMap((line) => (line ? `  ${line}` : [])),
  ];
}

/** Waits until only scheduled retries remain in `scope`, then returns the delivery counts. */
export async function awaitDeliveries(
  app: App,
  scope: DeliveryScope,
  { out, ...waitSignals }: WaitSignals & { out: Output },
): Promise<DeliveryCounts> {
  const storedUntil = app.clock.now();
  using progress = out.createProgress();
  await waitWhile(async () => {
    const isBusy = await hasDueDeliveries(app, scope, storedUntil);
    if (isBusy) progress.show('Delivering');
    return isBusy;
  }, waitSignals);
  return await countDeliveries(app.db, scope);
}

export const formatDeliveryCounts = ({ delivered, skipped, dead, pending }: DeliveryCounts): string[] => [
  `Deliveries: ${delivered} delivered, ${skipped ? `${skipped} skipped, ` : ''}${pending} pending, ${dead} dead.`,
  ...(pending > 0
    ? ['Pending ones are sent whenever Tidemark runs. `tidemark destinations list` shows why they wait.']
    : []),
];

const ALERT_TIMEOUT_MS = 30 * SECOND;

/**
 * Runs an incident review and waits up to `ALERT_TIMEOUT_MS` for its alerts. Alerts that a channel defers stay
 * queued.
 */
export async function awaitAlerts(app: App, stop: AbortSignal): Promise<void> {
  await waitUntil(() => tryReviewIncidents(app), stop);
  const raisedUntil = app.clock.now();
  await waitWhile(() => hasDueAlerts(app, raisedUntil), {
    stop,
    deadline: AbortSignal.timeout(ALERT_TIMEOUT_MS),
  });
}
