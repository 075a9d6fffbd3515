// Every change of a run's status. This directory owns all writes to `runs`.
import type { Prisma, Run, RunKind, RunStatus, Transaction } from '../../../platform/database/prisma.ts';

/** The legal transitions. A run is inserted as `queued`, or as `succeeded` if change detection found nothing. */
const RUN_TRANSITIONS = {
  // A `running` run is claimed again after its process crashed or stopped.
  claim: { from: ['queued', 'running'], to: 'running' },
  succeed: { from: ['running'], to: 'succeeded' },
  fail: { from: ['running'], to: 'failed' },
  cancel: { from: ['queued', 'running'], to: 'failed' },
  resume: { from: ['failed'], to: 'queued' },
} satisfies Record<string, { from: RunStatus[]; to: RunStatus }>;

/** The kinds of run that the operator can cancel and resume. */
const CONTROLLABLE_KINDS: RunKind[] = ['backfill', 'verify'];

const RESUMED_COLUMNS = { error: null, errorCode: null, finishedAt: null };

/** Applies `transition` to the runs that match `where` and have one of its source statuses. Returns their count. */
async function applyTransition(
  tx: Transaction,
  transition: keyof typeof RUN_TRANSITIONS,
  where: Prisma.RunWhereInput,
  columns: Omit<Prisma.RunUpdateManyMutationInput, 'status'> & Pick<Run, 'finishedAt'>,
): Promise<number> {
  const { from, to } = RUN_TRANSITIONS[transition];
  const { count } = await tx.run.updateMany({
    where: { ...where, status: { in: from } },
    data: { ...columns, status: to },
  });
  return count;
}

/**
 * Claims the shop's next run of `kind` if `isOwner`, an SQL condition, is true. An interrupted run precedes the
 * queued ones.
 */
export async function claimNextRun(
  tx: Transaction,
  { shopId, kind }: Pick<Run, 'shopId' | 'kind'>,
  isOwner: Prisma.Sql,
  now: Date,
): Promise<Run | null> {
  const { from, to } = RUN_TRANSITIONS.claim;
  const [claimedRun] = await tx.$queryRaw<{ seq: bigint }[]>`
    UPDATE runs SET status = ${to}::run_status, started_at = coalesce(started_at, ${now})
    WHERE status = ANY(${from}::run_status[]) AND ${isOwner} AND seq = (
      SELECT seq FROM runs WHERE shop_id = ${shopId} AND kind = ${kind}::run_kind AND finished_at IS NULL
      ORDER BY status DESC, seq LIMIT 1 FOR UPDATE)
    RETURNING seq`;
  return claimedRun ? tx.run.findUnique({ where: claimedRun }) : null;
}

/** Ends a running run. It has failed if `error` is set, and succeeded otherwise. */
export async function markRunFinished(
  tx: Transaction,
  { seq }: Run,
  result: Pick<Run, 'error' | 'errorCode'> & Partial<Pick<Run, 'windowFrom' | 'windowTo'>>,
  now: Date,
): Promise<void> {
  await applyTransition(
    tx,
    result.error === null ? 'succeed' : 'fail',
    { seq },
    { ...result, finishedAt: now },
  );
}

/** Returns false unless `id` is an unfinished backfill or verification. */
export async function cancelRun(tx: Transaction, id: string, now: Date): Promise<boolean> {
  const columns = { error: 'Cancelled', errorCode: 'cancelled', finishedAt: now };
  return (await applyTransition(tx, 'cancel', { id, kind: { in: CONTROLLABLE_KINDS } }, columns)) > 0;
}

/** Requeues a failed or cancelled backfill or verification. Returns null if `id` is not one. */
export async function resumeRun(tx: Transaction, id: string): Promise<Run | null> {
  const count = await applyTransition(
    tx,
    'resume',
    { id, kind: { in: CONTROLLABLE_KINDS } },
    RESUMED_COLUMNS,
  );
  return count > 0 ? tx.run.findUnique({ where: { id } }) : null;
}

/** Requeues the shop's refreshes that failed and were not cancelled. Returns their count. */
export const resumeFailedRefreshes = (tx: Transaction, shopId: number): Promise<number> =>
  applyTransition(
    tx,
    'resume',
    { shopId, isRefresh: true, errorCode: { not: 'cancelled' } },
    RESUMED_COLUMNS,
  );
