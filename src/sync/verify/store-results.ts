// Stores the open differences, from which the incident is derived, and the result of a verification.
import type { Resource, Transaction } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import { addMilliseconds, HOUR } from '../../platform/time.ts';
import type { TimeRange } from '../../shopify/reader.ts';
import { type ActiveRun, RunEndedError } from '../runs/active-run.ts';
import { saveRunVerification } from '../runs/repository/progress.ts';
import { type Comparison, isInTransit, type VerificationTotals } from './result.ts';

/** The delay before the one early retry of a failed daily run. */
const RETRY_DELAY_MS = HOUR;

export interface DifferenceKey {
  shopId: number;
  destinationId: string;
  resource: Resource;
}

/** Locks the shop and then the destination against deletion. Returns false if the destination is deleted. */
async function lockParentRows(tx: Transaction, shopId: number, destinationId: string): Promise<boolean> {
  if ((await tx.$executeRaw`SELECT FROM shops WHERE id = ${shopId} FOR KEY SHARE`) === 0)
    throw new RunEndedError();
  return (await tx.$executeRaw`SELECT FROM destinations WHERE id = ${destinationId} FOR KEY SHARE`) > 0;
}

/** Replaces the stored differences of the compared records. A record that is still in transit retains its row. */
export async function saveDifferences(
  tx: Transaction,
  key: DifferenceKey,
  runSeq: bigint,
  comparisons: Comparison[],
): Promise<void> {
  if (!(await lockParentRows(tx, key.shopId, key.destinationId))) return;
  const listIds = (selected: Comparison[]): string[] => selected.map(({ recordId }) => recordId);
  const inTransitIds = listIds(comparisons.filter(isInTransit));
  if (inTransitIds.length > 0)
    await tx.verificationDifference.updateMany({
      where: { ...key, recordId: { in: inTransitIds } },
      data: { runSeq },
    });
  await tx.$executeRaw`
    DELETE FROM verification_differences
    WHERE shop_id = ${key.shopId} AND destination_id = ${key.destinationId} AND resource = ${key.resource}::resource
      AND record_id = ANY(${toSqlArray(listIds(comparisons.filter((comparison) => !isInTransit(comparison))))}::text[])`;
  // A permanent difference would keep the incident open forever, and later differences would raise no alert.
  const data = comparisons.flatMap(({ recordId, recordTime, difference, isPermanent }) =>
    difference && !isPermanent ? { ...key, recordId, recordTime, runSeq } : [],
  );
  if (data.length > 0) await tx.verificationDifference.createMany({ data });
}

/**
 * Stores `verification` on the run, and as the last result of its shop and destination. All records of the range
 * before `verifiedThrough` were compared conclusively.
 */
export function saveVerification(
  activeRun: ActiveRun,
  destinationId: string,
  { from, to, verifiedThrough }: TimeRange & { verifiedThrough: Date },
  verification: VerificationTotals,
): Promise<void> {
  const { services, shop, run } = activeRun;
  const key = { shopId: shop.id, destinationId };
  const lastResult = {
    runId: run.id,
    from: from.toISOString(),
    to: to.toISOString(),
    finishedAt: services.clock.now().toISOString(),
    verification,
  };
  return activeRun.runTransaction(async (tx) => {
    if (await lockParentRows(tx, shop.id, destinationId))
      await tx.verificationState.upsert({
        where: { shopId_destinationId: key },
        create: { ...key, lastResult },
        update: { lastResult, failureCount: 0, failedRunSeq: null },
      });
    await tx.verificationState.updateMany({
      where: { ...key, unverifiedFrom: { gte: from, lt: verifiedThrough } },
      data: { unverifiedFrom: verifiedThrough },
    });
    await saveRunVerification(tx, run, verification);
  });
}

/** Counts the failure of a daily run, and schedules a retry after the first. Does nothing for a requested run. */
export async function saveFailure(activeRun: ActiveRun, destinationId: string): Promise<void> {
  const { services, shop, run } = activeRun;
  if (run.trigger !== 'schedule') return;
  const retryAt = addMilliseconds(services.clock.now(), RETRY_DELAY_MS);
  // The scans of one run can fail concurrently.
  await activeRun.runTransaction(
    (tx) => tx.$executeRaw`
      UPDATE verification_states SET failure_count = failure_count + 1, failed_run_seq = ${run.seq},
        next_due_at = CASE WHEN failure_count = 0 THEN least(next_due_at, ${retryAt}) ELSE next_due_at END
      WHERE shop_id = ${shop.id} AND destination_id = ${destinationId} AND failed_run_seq IS DISTINCT FROM ${run.seq}`,
  );
}
