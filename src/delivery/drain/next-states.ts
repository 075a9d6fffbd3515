import { maxDate, addMilliseconds } from '../../platform/time.ts';
import { isSuspension, type DeliveryResult } from '../delivery-result.ts';
import type { BatchMember, SendResult } from './queued-batch.ts';
import { clampRetryAfter, computeRetryTime } from './retry-schedule.ts';

type StatusTransition =
  { status: 'pending'; due: Date } | { status: 'delivered' | 'skipped' | 'dead'; due?: never };

/** The next state of the deliveries in one `SendResult` that have the same `DeliveryResult`. */
export type NextState = StatusTransition & {
  sendResult: SendResult;
  members: BatchMember[];
  result: DeliveryResult;
  usesAttempt: boolean;
  /** True if the deliveries are removed from their batch before the retry. */
  leavesBatch: boolean;
};

const consumesAttempt = (result: DeliveryResult): boolean =>
  !isSuspension(result) && result.type !== 'too_large';

function computeTransition(
  sendResult: SendResult,
  result: DeliveryResult,
  revision: number,
  scheduleMs: number[],
): StatusTransition {
  const { batch, endedAt } = sendResult;
  if (result.type === 'delivered' || result.type === 'skipped') return { status: result.type };
  // Neither case is caused by the delivery: it stays pending until the destination is enabled, or is retried with
  // the new settings.
  if (result.type === 'gone' || sendResult.revision !== revision) return { status: 'pending', due: endedAt };
  const earliest = addMilliseconds(
    endedAt,
    clampRetryAfter(scheduleMs, 'waitMs' in result ? result.waitMs : null),
  );
  if (!consumesAttempt(result)) return { status: 'pending', due: earliest };
  const due = computeRetryTime(scheduleMs, {
    attempts: batch.attempts + 1,
    firstFailedAt: batch.firstFailedAt ?? endedAt,
    failedAt: endedAt,
  });
  return due ? { status: 'pending', due: maxDate(due, earliest) } : { status: 'dead' };
}

/**
 * Returns the next states of the deliveries in `sendResult`. `revision` is the destination's current settings
 * revision.
 */
export function computeNextStates(
  sendResult: SendResult,
  revision: number,
  scheduleMs: number[],
): NextState[] {
  const { batch, attempt } = sendResult;
  const buildState = (result: DeliveryResult, members: BatchMember[]): NextState => {
    const next = computeTransition(sendResult, result, revision, scheduleMs);
    const isRetriedIndividually = result !== attempt.result || result.type === 'too_large';
    const leavesBatch = isRetriedIndividually && next.status === 'pending';
    return { ...next, sendResult, members, result, usesAttempt: consumesAttempt(result), leavesBatch };
  };
  const { resultsByDeliveryId } = attempt;
  if (!resultsByDeliveryId) return [buildState(attempt.result, batch.members)];
  const membersByResult = Map.groupBy(
    batch.members,
    ({ deliveryId }) => resultsByDeliveryId.get(deliveryId) ?? attempt.result,
  );
  return [...membersByResult].map(([result, members]) => buildState(result, members));
}
