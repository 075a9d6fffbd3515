import type { Database } from '../../platform/database/prisma.ts';
import { ConflictError, NotFoundError } from '../../platform/errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { cancelRun, resumeRun } from './repository/transitions.ts';

async function createRunStateError(db: Database, id: string, rule: string): Promise<Error> {
  const run = await db.run.findUnique({ where: { id } });
  if (!run) return new NotFoundError(`Run ${id} not found.`);
  return new ConflictError(`${rule} Run ${id} has kind ${run.kind} and status ${run.status}.`);
}

/** Cancels the backfill or verification `id`, which stops at its next page. Events that it has already stored are still delivered. */
export async function cancelBackfill(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  id: string,
): Promise<void> {
  if (!(await cancelRun(db, id, clock.now())))
    throw await createRunStateError(db, id, 'Only an unfinished backfill or verification can be cancelled.');
}

/** Requeues the failed or cancelled run `id`. A backfill resumes from its checkpoints, and a verification restarts. */
export async function resumeBackfill(
  { db, queue }: Pick<Platform, 'db' | 'queue'>,
  id: string,
): Promise<void> {
  const run = await db.$transaction(async (tx) => {
    const resumedRun = await resumeRun(tx, id);
    if (resumedRun) await queue.enqueue(resumedRun.kind, [String(resumedRun.shopId)], tx);
    return resumedRun;
  });
  if (!run)
    throw await createRunStateError(
      db,
      id,
      'Only a backfill or verification that failed or was cancelled can be resumed.',
    );
}
