// Runs the services of a whole plan in one transaction. A dry run is the same transaction, rolled back, so it finds
// every error that the services would report.
import { recordAudit, type AuditEvent } from '../platform/audit.ts';
import { type SharedTransaction, withSharedTransaction } from '../platform/database/shared-transaction.ts';
import { MINUTE } from '../platform/time.ts';
import type { Issue } from './errors.ts';
import { getReference, locateError, type Plan, type Step } from './plan.ts';
import type { Writer, WriteResult } from './resource.ts';

const TRANSACTION_TIMEOUT_MS = 10 * MINUTE;

interface WriteOutcome {
  results: Map<Step, WriteResult>;
  issues: Issue[];
}

export const buildAuditEvent = ({ operation }: Step, { id }: WriteResult, actor: string): AuditEvent => ({
  ...operation.audit,
  actor,
  target: id === operation.audit.shop ? undefined : id,
  detail: operation.fields.map(({ name }) => name).join(', ') || undefined,
});

/** A removal that continues after the commit is audited when it has finished. */
export const isAuditedAfterCommit = ({ operation }: Step, { afterCommit }: WriteResult): boolean =>
  operation.action === 'remove' && afterCommit !== undefined;

/**
 * Runs the writers in order, and repeats the failed ones while others succeed. A conflict may last only until a later
 * step, as when a shop moves between two apps.
 */
async function runWriters(
  { context, failedReferences }: Plan,
  writers: Map<Step, Writer>,
  transaction: SharedTransaction,
  shouldCommit: boolean,
): Promise<WriteOutcome> {
  const services = { ...context.services, db: transaction.db, pool: transaction.pool };
  const results = new Map<Step, WriteResult>();
  for (;;) {
    const resultCount = results.size;
    const blockedReferences = new Set(failedReferences);
    const issues: Issue[] = [];
    for (const [step, write] of writers) {
      if (results.has(step)) continue;
      try {
        if (!step.dependencies.some((reference) => blockedReferences.has(reference))) {
          // Otherwise a dry run would block a running server's polls and deliveries until its last step.
          const shouldRollBack = !shouldCommit && step.operation.isIndependent;
          const result = await transaction.withSavepoint(() => write(services), shouldRollBack);
          results.set(step, result);
          context.writtenIds.set(getReference(step), result.id);
          continue;
        }
      } catch (error) {
        issues.push(...locateError(step, error));
      }
      blockedReferences.add(getReference(step));
    }
    if (results.size === writers.size || results.size === resultCount) return { results, issues };
  }
}

/** Commits only if `shouldCommit` and every writer has succeeded. */
export function writeSteps(
  plan: Plan,
  writers: Map<Step, Writer>,
  { actor, shouldCommit }: { actor: string; shouldCommit: boolean },
): Promise<WriteOutcome> {
  const { services } = plan.context;
  return withSharedTransaction(services, TRANSACTION_TIMEOUT_MS, async (transaction) => {
    const outcome = await runWriters(plan, writers, transaction, shouldCommit);
    if (!shouldCommit || outcome.issues.length > 0) transaction.setRollbackOnly();
    else {
      const events = [...outcome.results].flatMap(([step, result]) =>
        isAuditedAfterCommit(step, result) ? [] : buildAuditEvent(step, result, actor),
      );
      await recordAudit(transaction.db, services.clock, ...events);
    }
    return outcome;
  });
}
