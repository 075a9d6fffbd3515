import type { Run, Transaction } from '../../../platform/database/prisma.ts';
import { QUEUED_FILTER } from './queued-runs.ts';

/** Deletes a claimed run that will not be executed. */
export async function discardRun(tx: Transaction, { seq }: Run): Promise<void> {
  await tx.run.deleteMany({ where: { seq } });
}

/** Deletes the shop's queued scheduled poll, so that a backoff applies to it. */
export async function discardScheduledPoll(tx: Transaction, shopId: number): Promise<void> {
  await tx.run.deleteMany({ where: { shopId, kind: 'poll', trigger: 'schedule', ...QUEUED_FILTER } });
}

/**
 * Deletes the runs that ended before `before`, and yields after each batch. Scans in `seq` order, because an index on
 * the timestamp would add a write to every poll.
 */
export async function* purgeRuns(db: Transaction, before: Date, batchSize: number): AsyncGenerator<void> {
  for (let after: bigint | null = 0n; after !== null;) {
    const [step]: [{ last: bigint | null }] = await db.$queryRaw`
      WITH oldest AS (SELECT seq, created_at FROM runs WHERE seq > ${after} ORDER BY seq LIMIT ${batchSize}),
      purged AS (DELETE FROM runs WHERE seq = ANY(ARRAY(SELECT seq FROM oldest)) AND coalesce(idle_until, finished_at) < ${before})
      SELECT CASE WHEN min(created_at) < ${before} THEN max(seq) END AS last FROM oldest`;
    after = step.last;
    yield;
  }
}
