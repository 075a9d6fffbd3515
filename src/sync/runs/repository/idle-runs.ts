import { Prisma, type Transaction } from '../../../platform/database/prisma.ts';
import { generateId } from '../../../platform/ids.ts';
import { DAY, addMilliseconds } from '../../../platform/time.ts';
import { buildIdleOutcomeUpdate, type ScheduledKind } from '../../../shops/repository.ts';
import type { RunCounts, Usage } from './progress.ts';

/**
 * Starting a new shared run each day keeps the run list roughly chronological, and lets retention delete old runs.
 */
const MAX_SHARED_RUN_AGE_MS = DAY;

/** A scheduled poll or sweep in which change detection found nothing. */
export interface IdleRun extends Pick<RunCounts, 'pages' | 'read' | 'duplicates'>, Usage {
  shop: number;
  due: Date;
  started: Date;
  since: Date | null;
  until: Date;
  /** Shopify's clock skew in seconds, if it was measured. */
  skew: number | undefined;
  warning: string | null | undefined;
}

/**
 * Records idle runs and their shops' outcomes in one statement, as `finishRun` does for one run. If a shop's latest
 * run was also idle, that run is updated instead of inserting one.
 */
export async function recordIdleRuns(
  tx: Transaction,
  kind: ScheduledKind,
  runs: IdleRun[],
  now: Date,
): Promise<void> {
  const rows = runs.map((run) => ({ ...run, run: generateId('run') }));
  await tx.$executeRaw`
    WITH idle AS MATERIALIZED (
      SELECT *, (
        SELECT CASE WHEN idle_count > 0 AND created_at > ${addMilliseconds(now, -MAX_SHARED_RUN_AGE_MS)} THEN seq END
        FROM runs WHERE shop_id = shop AND kind = ${kind}::run_kind ORDER BY seq DESC LIMIT 1
      ) AS shared
      FROM json_to_recordset(${JSON.stringify(rows)}::json) AS idle (
        shop int, run text, due timestamptz, started timestamptz, since timestamptz, until timestamptz, skew int,
        warning text, pages int, read int, duplicates int, requests int, cost int, throttles int)
    ), noted AS (${buildIdleOutcomeUpdate(kind, Prisma.sql`idle`)}), counted AS (
      UPDATE runs SET idle_count = idle_count + 1, due_at = due, started_at = started, idle_until = ${now}, window_to = until,
        pages = runs.pages + idle.pages, read = runs.read + idle.read, duplicates = runs.duplicates + idle.duplicates,
        requests = runs.requests + idle.requests, cost = runs.cost + idle.cost, throttles = runs.throttles + idle.throttles
      FROM idle WHERE seq = shared
    )
    INSERT INTO runs (id, shop_id, kind, trigger, status, idle_count, due_at, created_at, started_at, finished_at,
      idle_until, window_from, window_to, pages, read, duplicates, requests, cost, throttles)
    SELECT run, shop, ${kind}::run_kind, 'schedule', 'succeeded', 1, due, started, started, ${now},
      ${now}, since, until, pages, read, duplicates, requests, cost, throttles
    FROM idle WHERE shared IS NULL`;
}
