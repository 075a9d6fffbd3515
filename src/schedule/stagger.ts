import { hash } from 'node:crypto';
import type { Schedule } from './parse-schedule.ts';
import type { CronPattern } from './cron-pattern.ts';
import { getNextOccurrence } from './occurrences.ts';

const MAX_SPAN_SECONDS = 600;

/**
 * Returns the first due time strictly after `after`. Every occurrence is shifted by the same offset for `key`, so
 * none is skipped.
 */
export function getNextDueTime(schedule: Schedule, zone: string, key: string, after: Date): Date {
  const spanSeconds = Math.min(getMinIntervalSeconds(schedule.pattern), MAX_SPAN_SECONDS);
  const offset = computeStaggerOffsetMs(key, spanSeconds * 1000);
  const occurrence = getNextOccurrence(schedule, zone, new Date(after.getTime() - offset));
  return new Date(occurrence.getTime() + offset);
}

/** Returns an integer offset in `[0, spanMs)`, deterministic for `key` and uniformly distributed across keys. */
export function computeStaggerOffsetMs(key: string, spanMs: number): number {
  const fraction = hash('sha256', key, 'buffer').readUInt32BE() / 2 ** 32;
  return Math.floor(fraction * spanMs);
}

function getMinIntervalSeconds({ seconds, minutes, hours }: CronPattern): number {
  if (seconds.length > 1) return getMinStep(seconds, 60);
  if (minutes.length > 1) return getMinStep(minutes, 60) * 60;
  return getMinStep(hours, 24) * 3600;
}

/** Returns the minimum difference between adjacent `sortedValues`, modulo `size`. */
function getMinStep(sortedValues: readonly number[], size: number): number {
  const wrapped = Math.min(...sortedValues) + size;
  return Math.min(...sortedValues.map((value, index) => (sortedValues[index + 1] ?? wrapped) - value));
}
