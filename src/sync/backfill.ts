import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlTransaction } from '../platform/database/sql.ts';
import { minDate, SECOND } from '../platform/time.ts';
import { getBackfillFields, formatScanName, parseCheckpoints } from './backfill-plan.ts';
import { forwardAllRecords, forwardMissingRecords } from './forward.ts';
import type { ActiveRun } from './runs/active-run.ts';
import { saveCheckpoint } from './runs/repository/progress.ts';
import { type StreamFailure, forEachStream } from './runs/stream-failures.ts';
import { getStableCutoff } from './windows.ts';

const YIELD_CHECK_INTERVAL_MS = 100;
/** Bounds the wait, so that back-to-back polls cannot starve the backfill. */
const MAX_YIELD_MS = 2 * SECOND;

export async function yieldToPolls({ services: { db }, shop, signal }: ActiveRun): Promise<void> {
  const isPolling = async (): Promise<boolean> =>
    (await db.$executeRaw`SELECT FROM runs WHERE shop_id = ${shop.id} AND kind = 'poll' AND finished_at IS NULL`) >
    0;
  for (
    let waitedMs = 0;
    waitedMs < MAX_YIELD_MS && (await isPolling());
    waitedMs += YIELD_CHECK_INTERVAL_MS
  ) {
    await sleep(YIELD_CHECK_INTERVAL_MS, undefined, { signal });
  }
}

/**
 * Forwards the records in the run's window. Resumes from its own checkpoints in `runs.reached`, and does not update
 * watermarks.
 */
export function runBackfill(activeRun: ActiveRun): Promise<StreamFailure[]> {
  const { windowFrom, windowTo } = activeRun.run;
  if (!windowFrom || !windowTo)
    throw new Error(`Backfill run ${activeRun.run.id} is missing windowFrom or windowTo`);
  const checkpoints = parseCheckpoints(activeRun.run);

  return forEachStream(activeRun, async ({ resource }) => {
    for (const [index, field] of getBackfillFields(activeRun.shop, resource).entries()) {
      const scanKey = formatScanName(resource, field);
      const commitCheckpoint = (tx: SqlTransaction, time: Date): Promise<void> =>
        saveCheckpoint(tx, activeRun.run, scanKey, time);
      const checkpoint = checkpoints[scanKey] ?? windowFrom;
      // A checkout that became abandoned at `windowFrom` was last updated before it.
      const from =
        checkpoint.getTime() === windowFrom.getTime()
          ? getStableCutoff(activeRun.shop, resource, windowFrom)
          : checkpoint;
      // The first scan has forwarded most records of the second, so the second lists ids and fetches only missing
      // records.
      await (index === 0 ? forwardAllRecords : forwardMissingRecords)(activeRun, {
        resource,
        window: { field, from, to: minDate(windowTo, activeRun.now) },
        earliestTime: windowFrom,
        commitCheckpoint,
        beforePage: () => yieldToPolls(activeRun),
      });
      await activeRun.runSqlTransaction((tx) => commitCheckpoint(tx, windowTo));
    }
  });
}
