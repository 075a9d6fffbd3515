import { createDigestScheduler, type DueDigest, queueDueDigests } from '../digests/scheduler.ts';
import { type DueCall, queueDueCalls } from '../calls/scheduler.ts';
import type { Platform } from '../platform/platform.ts';
import { MINUTE, SECOND } from '../platform/time.ts';
import { createThrottle } from '../platform/jobs/periodic.ts';
import type { ScheduledKind } from '../shops/repository.ts';
import {
  convertGroupsToRuns,
  listUnfinishedGroups,
  filterUnfinishedGroups,
} from '../sync/change-detection/due-groups.ts';
import { type DueRun, queueDueRuns, SCHEDULED_KINDS } from '../sync/scheduler.ts';
import { queueDueVerifications } from '../sync/verify/scheduler.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'>;

const DIGEST_INTERVAL_MS = 10 * SECOND;
const VERIFICATION_INTERVAL_MS = MINUTE;

interface DueJobs {
  runs: DueRun[];
  calls: DueCall[];
  digests: DueDigest[];
}

/**
 * Queues all due runs, calls and digests, for the scheduler or an external trigger. Safe to call from concurrent
 * processes.
 */
export async function queueDueJobs(services: Services): Promise<DueJobs> {
  const dueJobs = {
    runs: await queueDueRuns(services),
    calls: await queueDueCalls(services),
    digests: await queueDueDigests(services),
  };
  while (await queueDueVerifications(services));
  return dueJobs;
}

/**
 * Returns the function that the scheduler calls each second. In a small fleet most ticks have no due jobs and cost
 * one statement.
 */
export function createSchedulerTick(services: Services): () => Promise<void> {
  const { db, clock } = services;
  const isDigestCheckDue = createThrottle(DIGEST_INTERVAL_MS, clock);
  const isVerificationCheckDue = createThrottle(VERIFICATION_INTERVAL_MS, clock);
  let hasMoreVerifications = false;
  const queueDigests = createDigestScheduler(services);
  return async () => {
    const now = clock.now();
    const [dueFlags] = await db.$queryRaw<
      [Record<ScheduledKind | 'calls' | 'digests' | 'crms', boolean | null>]
    >`
      SELECT min(next_run_at) <= ${now} AS poll, min(next_sweep_at) <= ${now} AS sweep,
        EXISTS (SELECT FROM calls) AS calls, EXISTS (SELECT FROM digests WHERE NOT disabled) AS digests,
        EXISTS (SELECT FROM destinations WHERE is_crm) AS crms
      FROM shops`;
    await queueDueRuns(
      services,
      SCHEDULED_KINDS.filter((kind) => dueFlags[kind]),
    );
    if (dueFlags.calls) await queueDueCalls(services);
    if (dueFlags.digests && isDigestCheckDue()) await queueDigests();
    if (dueFlags.crms && (hasMoreVerifications || isVerificationCheckDue()))
      hasMoreVerifications = await queueDueVerifications(services);
  };
}

type WaitWhile = (isBusy: () => Promise<boolean>) => Promise<unknown>;

/**
 * Records the runs that are due or unfinished, including those queued by an earlier process or by the scheduler. A
 * shop's run exists only after change detection, so the returned function waits for that and then returns the run
 * ids.
 */
export async function watchRuns(
  services: Services,
  dueRuns: DueRun[],
  since: Date,
): Promise<(waitWhile: WaitWhile) => Promise<string[]>> {
  const { db } = services;
  const groups = await listUnfinishedGroups(db);
  const unfinishedRuns = await db.$queryRaw<{ id: string }[]>`
    SELECT id FROM runs WHERE finished_at IS NULL AND kind NOT IN ('backfill', 'repair')
      AND (kind <> 'verify' OR trigger = 'schedule')`;
  const groupedShops = groups.flatMap(({ kind, shops }) =>
    shops.map(({ shopId }) => ({ kind, shop: shopId })),
  );
  return async (waitWhile) => {
    await waitWhile(async () => (await filterUnfinishedGroups(db, groups)).length > 0);
    await convertGroupsToRuns(services, groups);
    const latestRuns = await db.$queryRaw<{ id: string }[]>`
      SELECT latest.id
      FROM json_to_recordset(${JSON.stringify([...dueRuns, ...groupedShops])}::json) AS due (kind run_kind, domain text, shop int), LATERAL (
        SELECT id, coalesce(idle_until, finished_at) AS ended_at FROM runs
        WHERE shop_id = coalesce(shop, (SELECT id FROM shops WHERE domain = due.domain)) AND kind = due.kind
        ORDER BY seq DESC LIMIT 1) latest
      WHERE ended_at IS NULL OR ended_at >= ${since}`;
    return [...new Set([...unfinishedRuns, ...latestRuns].map(({ id }) => id))];
  };
}
