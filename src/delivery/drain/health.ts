import type { Destination } from '../../platform/database/prisma.ts';
import { maxDate, MINUTE, SECOND, addMilliseconds } from '../../platform/time.ts';
import {
  getErrorMessage,
  getNetworkErrorCode,
  isSuspension,
  type DeliveryResult,
} from '../delivery-result.ts';
import { applySuspension, applyAcceptedRequests, NO_SUSPENSION } from './suspensions.ts';
import type { SendResult } from './queued-batch.ts';
import { clampRetryAfter } from './retry-schedule.ts';

const CIRCUIT_OPEN_THRESHOLD = 100;
/**
 * The score that a failure adds, by how strongly it indicates a destination error. A failed retry adds little
 * information.
 */
const FAILURE_WEIGHTS = {
  gone: { first: 10, again: 1 },
  unavailable: { first: 10, again: 1 },
  retryable: { first: 10, again: 0 },
  rejected: { first: 1, again: 0 },
};
const INITIAL_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5 * SECOND;
/** If individual records may be the cause, a short backoff lets a valid record be sent as a probe soon. */
const MAX_RECORD_ERROR_BACKOFF_MS = SECOND;
/** Rate limiting counts as a failure only if no request succeeds for longer than this. */
const RATE_LIMIT_GRACE_MS = 5 * MINUTE;

const CIRCUIT_CLOSED = { strikes: 0, probes: 0, downSince: null };

export const INITIAL_HEALTH = { ...CIRCUIT_CLOSED, ...NO_SUSPENSION, failures: 0, suspendedUntil: null };

const HEALTH_COLUMNS = [
  ...(Object.keys(INITIAL_HEALTH) as (keyof typeof INITIAL_HEALTH)[]),
  ...(['lastRequestAt', 'lastSuccessAt', 'lastStatus', 'lastError', 'lastErrorCode', 'goneAt'] as const),
];

export type Health = Pick<Destination, (typeof HEALTH_COLUMNS)[number]>;

type Failure = Extract<DeliveryResult, { type: keyof typeof FAILURE_WEIGHTS }>;

export const getHealth = (row: Destination): Health =>
  Object.fromEntries(HEALTH_COLUMNS.map((name) => [name, row[name]])) as Health;

/**
 * Returns the results that determine destination health: a success if any event was delivered, then the result that
 * aborted the batch.
 */
export function getHealthSignals({
  batch,
  attempt: { result, resultsByDeliveryId },
}: SendResult): DeliveryResult[] {
  if (!resultsByDeliveryId) return [result];
  const eventResults = batch.members.map(({ deliveryId }) => resultsByDeliveryId.get(deliveryId) ?? result);
  const delivered = eventResults.find(({ type }) => type === 'delivered');
  const isStopped = isSuspension(result) || result.type === 'unavailable' || result.type === 'gone';
  if (isStopped) return delivered ? [delivered, result] : [result];
  return [delivered ?? eventResults.find(({ type }) => type !== 'skipped') ?? eventResults[0] ?? result];
}

function computeBackoffMs(failure: Failure, isProbe: boolean, probes: number, scheduleMs: number[]): number {
  const isUnavailable = failure.type === 'unavailable';
  const retryAfterMs = isUnavailable ? clampRetryAfter(scheduleMs, failure.waitMs) : 0;
  if (!isProbe) return retryAfterMs;
  const maxBackoffMs = isUnavailable ? MAX_BACKOFF_MS : MAX_RECORD_ERROR_BACKOFF_MS;
  return Math.max(
    retryAfterMs,
    Math.min(INITIAL_BACKOFF_MS * 2 ** probes, maxBackoffMs, Math.max(...scheduleMs)),
  );
}

function applyFailure(
  health: Health,
  failure: Failure,
  sendResult: SendResult,
  scheduleMs: number[],
): Health {
  const { batch, isProbe, endedAt } = sendResult;
  const isRetry = batch.attempts > 0;
  const failureScore = health.strikes + FAILURE_WEIGHTS[failure.type][isRetry ? 'again' : 'first'];
  const isDown = failureScore >= CIRCUIT_OPEN_THRESHOLD;
  const probes = health.probes + Number(isDown && isProbe);
  const backoffMs = computeBackoffMs(failure, isProbe, probes, scheduleMs);
  return {
    ...health,
    failures: health.failures + Number(!isRetry || failure.type !== 'rejected'),
    strikes: failureScore,
    probes,
    downSince: isDown ? (health.downSince ?? endedAt) : null,
    suspendedUntil:
      backoffMs > 0
        ? maxDate(addMilliseconds(endedAt, backoffMs), health.suspendedUntil ?? endedAt)
        : health.suspendedUntil,
    goneAt: failure.type === 'gone' ? endedAt : health.goneAt,
  };
}

function applyHealthSignal(
  health: Health,
  signal: DeliveryResult,
  sendResult: SendResult,
  scheduleMs: number[],
): Health {
  const { status, requests } = sendResult.attempt;
  // A `too_large` result and a result that needed no request do not indicate the destination's health.
  if (signal.type === 'too_large') return health;
  if (requests === 0 && ['delivered', 'skipped', 'rejected'].includes(signal.type)) return health;

  const latest = {
    ...health,
    lastStatus: status,
    lastError: getErrorMessage(signal),
    lastErrorCode: getNetworkErrorCode(signal),
  };
  if (isSuspension(signal)) {
    const suspended = applySuspension({ ...latest, ...CIRCUIT_CLOSED }, signal, sendResult, scheduleMs);
    const suspendedMs = suspended.suspendedSince
      ? Number(suspended.suspendedUntil) - Number(suspended.suspendedSince)
      : 0;
    return {
      ...suspended,
      failures: suspended.failures + Number(signal.type !== 'slow_down' || suspendedMs > RATE_LIMIT_GRACE_MS),
    };
  }
  const updated = applyAcceptedRequests(latest, requests, sendResult);
  if (signal.type !== 'delivered' && signal.type !== 'skipped')
    return applyFailure(updated, signal, sendResult, scheduleMs);
  // The success of a request that was in flight when the suspension began does not end the suspension.
  if (updated.hold) return { ...health, accepted: updated.accepted, lastSuccessAt: sendResult.endedAt };
  // `suspendedUntil` is unchanged: Retry-After applies even if a request that was already in flight succeeds.
  return { ...updated, ...CIRCUIT_CLOSED, failures: 0, lastSuccessAt: sendResult.endedAt };
}

export const computeNextHealth = (health: Health, sendResult: SendResult, scheduleMs: number[]): Health =>
  getHealthSignals(sendResult).reduce(
    (before, signal) => applyHealthSignal(before, signal, sendResult, scheduleMs),
    health,
  );
