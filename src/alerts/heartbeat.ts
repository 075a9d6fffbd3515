import type { Database } from '../platform/database/prisma.ts';
import { MINUTE, SECOND, addMilliseconds } from '../platform/time.ts';
import type { AlertServices } from './channels/find-channel.ts';

const STALL_THRESHOLD_MS = 5 * MINUTE;

/** Returns why the scheduler is considered stalled, or null. A backlog of one busy shop does not count as a stall. */
async function findStallCause(db: Database, now: Date): Promise<string | null> {
  const cutoff = addMilliseconds(now, -STALL_THRESHOLD_MS);
  const [stallFlags] = await db.$queryRaw<{ overdue: boolean; untaken: boolean }[]>`
    SELECT EXISTS (SELECT FROM shops WHERE next_run_at < ${cutoff}) AS overdue,
      EXISTS (
        SELECT FROM runs WHERE finished_at IS NULL GROUP BY shop_id
        HAVING bool_and(status = 'queued') AND min(created_at) < ${cutoff}
        UNION ALL SELECT FROM due_groups WHERE finished_at IS NULL AND created_at < ${cutoff}
      ) AND NOT EXISTS (SELECT FROM shops WHERE last_run_at >= ${cutoff}) AS untaken`;
  if (stallFlags?.overdue) return 'due polls are not being queued';
  return stallFlags?.untaken ? 'queued runs are not being started' : null;
}

/** Requests `url` only while the scheduler works, so that the external monitor alerts when Tidemark cannot. */
export async function sendHeartbeat(
  { db, clock, log, outbound, writeMonitor }: AlertServices,
  url: string,
  signal?: AbortSignal,
): Promise<void> {
  const stallCause = (await writeMonitor.getFailure()) ?? (await findStallCause(db, clock.now()));
  if (stallCause) {
    log.warn({ cause: stallCause }, 'heartbeat skipped: scheduler is stalled');
    return;
  }
  const outcome = await outbound.send({ url, method: 'GET', headers: {}, timeoutMs: 10 * SECOND, signal });
  if (outcome.status === null) log.warn({ cause: outcome.failure }, 'heartbeat request failed');
  else if (outcome.status >= 300) log.warn({ cause: `HTTP ${outcome.status}` }, 'heartbeat request failed');
}
