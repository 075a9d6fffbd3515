import type { Schedule } from './parse-schedule.ts';
import type { CronPattern } from './cron-pattern.ts';
import { DAY_MS, findNextWallTime } from './wall-clock.ts';
import { getZoneOffsets, type ZoneOffsets } from './zone-offsets.ts';

/**
 * Returns the first occurrence strictly after `after`. In a DST overlap, a fixed time occurs only at the earlier
 * offset and an interval occurs at both. In a DST gap, a skipped time is shifted by the gap length (02:30 becomes
 * 03:30) and is merged with any other occurrence at that instant.
 */
export function getNextOccurrence({ pattern }: Schedule, zone: string, after: Date): Date {
  let cursor = after.getTime();
  while (Number.isFinite(cursor)) {
    const offsets = getZoneOffsets(zone, cursor);
    const occurrence = findOccurrenceWithOffsets(pattern, offsets, cursor);
    if (occurrence < offsets.knownUntil) return new Date(occurrence);
    // The UTC offset may differ at `occurrence`, by less than two days, so search again from a later `cursor`.
    cursor = Math.max(offsets.knownUntil - 1, occurrence - 2 * DAY_MS);
  }
  throw new RangeError('cannot compute the next occurrence: `after` is an invalid or out-of-range date');
}

/** Returns the first `count` occurrences strictly after `after`. */
export function getNextOccurrences(schedule: Schedule, zone: string, after: Date, count: number): Date[] {
  const occurrences: Date[] = [];
  while (occurrences.length < count)
    occurrences.push(getNextOccurrence(schedule, zone, occurrences.at(-1) ?? after));
  return occurrences;
}

function findOccurrenceWithOffsets(pattern: CronPattern, offsets: ZoneOffsets, after: number): number {
  const { oldOffset, newOffset, changesAt } = offsets;
  const findNextAtOffset = (offset: number, from: number) =>
    findNextWallTime(pattern, from + offset) - offset;
  const oldOffsetOccurrence = findNextAtOffset(oldOffset, after);
  if (oldOffset === newOffset) return oldOffsetOccurrence;

  const gapMs = Math.max(0, newOffset - oldOffset);
  const overlapMs = Math.max(0, oldOffset - newOffset);
  const newOffsetStart = pattern.isInterval ? changesAt : changesAt + overlapMs;
  const newOffsetOccurrence = findNextAtOffset(newOffset, Math.max(after, newOffsetStart - 1));
  return oldOffsetOccurrence < changesAt + gapMs
    ? Math.min(oldOffsetOccurrence, newOffsetOccurrence)
    : newOffsetOccurrence;
}
