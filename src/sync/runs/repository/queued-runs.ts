// Inserts queued runs and merges later requests into them. The caller adds the job.
import { Prisma, type Run, type Transaction } from '../../../platform/database/prisma.ts';
import { toSqlArray } from '../../../platform/database/sql.ts';
import { generateId } from '../../../platform/ids.ts';
import type { ScheduledKind } from '../../../shops/repository.ts';
import type { Usage } from './progress.ts';

export type NewRun = Omit<
  Prisma.RunUncheckedCreateInput,
  'id' | 'shopId' | 'createdAt' | 'status' | 'startedAt' | 'finishedAt'
>;

/** `finishedAt` selects the partial index `runs_unfinished`. */
export const QUEUED_FILTER = { status: 'queued', finishedAt: null } as const;

export const insertQueuedRun = (tx: Transaction, shopId: number, run: NewRun, now: Date): Promise<Run> =>
  tx.run.create({ data: { ...run, id: generateId('run'), shopId, createdAt: now } });

/**
 * Merges `request` into the shop's queued run with the same kind and window. That run takes the request's
 * `notBefore`, and the trigger `request`, which lets it run for a paused shop. Returns null if there is none.
 */
export async function mergeIntoQueuedRun(
  tx: Transaction,
  shopId: number,
  { kind, windowFrom, windowTo, trigger, notBefore }: NewRun,
): Promise<Run | null> {
  const [queuedRun] = await tx.run.updateManyAndReturn({
    where: { shopId, kind, windowFrom, windowTo, ...QUEUED_FILTER },
    data: { notBefore, ...(trigger === 'request' && { trigger }) },
  });
  return queuedRun ?? null;
}

/** Inserts a scheduled run for each shop that exists, or adds the due time and API usage to its queued run. */
export async function upsertScheduledRuns(
  tx: Transaction,
  kind: ScheduledKind,
  shops: ({ shopId: number; dueAt: Date } & Usage)[],
  now: Date,
): Promise<void> {
  const rows = shops.map((shop) => ({ ...shop, run: generateId('run') }));
  await tx.$executeRaw`
    WITH due AS (
      SELECT * FROM json_to_recordset(${JSON.stringify(rows)}::json)
        AS due ("shopId" int, "dueAt" timestamptz, run text, requests int, cost int, throttles int)
      WHERE EXISTS (SELECT FROM shops WHERE id = "shopId" FOR KEY SHARE)
    ), joined AS (
      UPDATE runs SET due_at = coalesce(due_at, "dueAt"),
        requests = runs.requests + due.requests, cost = runs.cost + due.cost, throttles = runs.throttles + due.throttles
      FROM due WHERE shop_id = "shopId" AND kind = ${kind}::run_kind AND status = 'queued' AND finished_at IS NULL
      RETURNING shop_id
    )
    INSERT INTO runs (id, shop_id, kind, trigger, due_at, created_at, requests, cost, throttles)
    SELECT run, "shopId", ${kind}::run_kind, 'schedule', "dueAt", ${now}, requests, cost, throttles
    FROM due WHERE "shopId" NOT IN (SELECT shop_id FROM joined)`;
}

/**
 * Appends to the shop's queued fetch run each of `names` that it has neither by that name nor by the corresponding
 * one in `creationNames`. Returns `full` if some did not fit within `maxCount`.
 */
export async function appendNamedRecords(
  tx: Transaction,
  shopId: number,
  { names, creationNames, maxCount }: { names: string[]; creationNames: string[]; maxCount: number },
): Promise<'appended' | 'full' | 'no_queued_run'> {
  const newNames = Prisma.sql`ARRAY(
    SELECT name FROM unnest(${toSqlArray(names)}::text[], ${toSqlArray(creationNames)}::text[]) AS given (name, creation_name)
    WHERE NOT named && ARRAY[name, creation_name])`;
  const [queuedRun] = await tx.$queryRaw<{ isNamed: boolean }[]>`
    UPDATE runs SET named = (named || ${newNames})[:${maxCount}::int]
    WHERE shop_id = ${shopId} AND kind = 'fetch' AND status = 'queued' AND finished_at IS NULL
    RETURNING cardinality(${newNames}) = 0 AS "isNamed"`;
  if (!queuedRun) return 'no_queued_run';
  return queuedRun.isNamed ? 'appended' : 'full';
}
