import { minDate, HOUR, MINUTE, addMilliseconds } from '../../platform/time.ts';

/** Jitter only increases a delay, so the delays sum to at least the schedule's duration. */
const JITTER = 0.1;

/** Caps `retryAfterMs` at the longest delay in `scheduleMs`. The cap is at least 1 minute and at most 1 hour. */
export function clampRetryAfter(scheduleMs: number[], retryAfterMs: number | null | undefined): number {
  return Math.min(retryAfterMs ?? 0, Math.max(MINUTE, ...scheduleMs), HOUR);
}

/** Returns `scheduleMs` truncated to `retries` entries, or extended to that length by repeating its last delay. */
export function resizeSchedule(scheduleMs: number[], retries: number | null): number[] {
  if (retries === null) return scheduleMs;
  return Array.from({ length: retries }, (_, index) => scheduleMs[index] ?? scheduleMs.at(-1) ?? 0);
}

export const getScheduleDurationMs = (scheduleMs: number[]): number =>
  scheduleMs.reduce((sum, delayMs) => sum + delayMs, 0);

/**
 * Returns the time of the retry after failure number `attempts`, or null if the delivery is dead. Settings changes
 * and recoveries trigger early retries, so the attempts may be exhausted early; the last delay then repeats until
 * the schedule's duration has elapsed.
 */
export function computeRetryTime(
  scheduleMs: number[],
  { attempts, firstFailedAt, failedAt }: { attempts: number; firstFailedAt: Date; failedAt: Date },
): Date | null {
  const delayMs = scheduleMs[attempts - 1];
  if (delayMs !== undefined)
    return addMilliseconds(failedAt, Math.round(delayMs * (1 + JITTER * Math.random())));
  const end = addMilliseconds(firstFailedAt, getScheduleDurationMs(scheduleMs));
  return failedAt < end ? minDate(end, addMilliseconds(failedAt, scheduleMs.at(-1) ?? 0)) : null;
}
