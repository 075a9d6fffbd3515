// Computes how long to suspend a destination that responds but accepts no requests, and the request rate after it
// resumes.
import type { Destination } from '../../platform/database/prisma.ts';
import { HOUR, maxDate, MINUTE, SECOND, addMilliseconds } from '../../platform/time.ts';
import type { SuspensionResult } from '../delivery-result.ts';
import { clampRetryAfter } from './retry-schedule.ts';

const MIN_SUSPENSION_MS = 200;
const MAX_SUSPENSION_MS = MINUTE;
/** Credentials may become valid again without a settings change, for example when a scope is added in the CRM. */
const REVOKED_SUSPENSION_MS = 5 * MINUTE;
/** A daily quota resets at midnight in the account's time zone, and a day with a DST change has up to 25 hours. */
const MAX_QUOTA_SUSPENSION_MS = 25 * HOUR;

/** Two suspensions that are further apart than this are not used to estimate the rate limit. */
const MAX_MEASUREMENT_WINDOW_MS = 10 * MINUTE;
/**
 * The measurement window includes suspensions, so without this factor each estimate would be lower than the
 * previous one.
 */
const RATE_HEADROOM_FACTOR = 1.1;
/** The estimate doubles at this interval, because the limit may be raised or another client may have consumed it. */
const RATE_DOUBLING_INTERVAL_MS = 15 * SECOND;

export const NO_SUSPENSION = {
  hold: null,
  suspendedSince: null,
  fix: null,
  resumedAt: null,
  accepted: 0,
  learnedRate: null,
};

type SuspensionState = Pick<Destination, keyof typeof NO_SUSPENSION | 'suspendedUntil'>;

interface RequestTiming {
  startedAt: Date;
  endedAt: Date;
}

/** Returns the destination's estimated rate limit at `nowMs` in requests per second, or Infinity if it is unknown. */
export function estimateRateLimit({ learnedRate, resumedAt }: SuspensionState, nowMs: number): number {
  if (learnedRate === null || !resumedAt) return Infinity;
  return (
    learnedRate *
    RATE_HEADROOM_FACTOR *
    2 ** (Math.max(0, nowMs - resumedAt.getTime()) / RATE_DOUBLING_INTERVAL_MS)
  );
}

function computeSuspensionMs(
  result: SuspensionResult,
  suspendedMs: number,
  now: Date,
  scheduleMs: number[],
): number {
  if (result.type === 'revoked') return REVOKED_SUSPENSION_MS;
  const requestedMs =
    result.type === 'quota_spent'
      ? Math.min(Number(result.until) - Number(now), MAX_QUOTA_SUSPENSION_MS)
      : clampRetryAfter(scheduleMs, result.waitMs);
  return requestedMs > 0
    ? requestedMs
    : Math.min(Math.max(suspendedMs / 2, MIN_SUSPENSION_MS), MAX_SUSPENSION_MS);
}

export function applySuspension<State extends SuspensionState>(
  state: State,
  result: SuspensionResult,
  { startedAt, endedAt }: RequestTiming,
  scheduleMs: number[],
): State {
  // Ignore a late response that belongs to a suspension which has already ended.
  if (state.resumedAt && startedAt < state.resumedAt) return state;
  const suspendedSince = (state.hold === result.type && state.suspendedSince) || endedAt;
  const suspensionMs = computeSuspensionMs(
    result,
    Number(endedAt) - Number(suspendedSince),
    endedAt,
    scheduleMs,
  );
  const needsRateEstimate = result.type === 'slow_down' && !result.waitMs;
  return {
    ...state,
    ...(!needsRateEstimate && NO_SUSPENSION),
    hold: result.type,
    suspendedSince,
    fix: result.type === 'revoked' ? result.fix : null,
    suspendedUntil: maxDate(addMilliseconds(endedAt, suspensionMs), state.suspendedUntil ?? endedAt),
  };
}

/**
 * Updates `state` after `requestCount` requests that caused no suspension. The number accepted between the ends of
 * two consecutive suspensions estimates the rate limit, for both fixed-window and token-bucket limiters.
 */
export function applyAcceptedRequests<State extends SuspensionState>(
  state: State,
  requestCount: number,
  { startedAt }: RequestTiming,
): State {
  const { suspendedSince, resumedAt, accepted } = state;
  if (!suspendedSince && !resumedAt) return state;
  const measuredMs = resumedAt ? Number(startedAt) - Number(resumedAt) : Infinity;
  const isMeasuring = measuredMs < MAX_MEASUREMENT_WINDOW_MS;
  if (suspendedSince && startedAt > suspendedSince) {
    const learnedRate = isMeasuring && accepted > 0 ? (accepted * SECOND) / measuredMs : null;
    return { ...state, ...NO_SUSPENSION, resumedAt: startedAt, accepted: requestCount, learnedRate };
  }
  // A request that was in flight when the suspension began does not end it.
  return isMeasuring || suspendedSince
    ? { ...state, accepted: accepted + requestCount }
    : { ...state, ...NO_SUSPENSION };
}
