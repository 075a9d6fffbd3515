import { memoize } from '../platform/memoize.ts';
import { DAY_MS } from './wall-clock.ts';

/** A zone's UTC offsets in milliseconds around an instant. They are equal if no transition is near. */
export interface ZoneOffsets {
  oldOffset: number;
  newOffset: number;
  /** The first instant of `newOffset`. */
  changesAt: number;
  /** From this instant on, another transition may have occurred. */
  knownUntil: number;
}

/** Covers at least a day on each side of `instant`, since no transition has skipped or repeated more than that. */
export function getZoneOffsets(zone: string, instant: number): ZoneOffsets {
  return getOffsetsAroundDay(zone, Math.floor(instant / DAY_MS));
}

// Time zone lookups dominate the cost of finding an occurrence. No zone has two transitions within three days.
const getOffsetsAroundDay = memoize(10_000, (zone: string, day: number): ZoneOffsets => {
  const knownUntil = (day + 2) * DAY_MS;
  const start = Temporal.Instant.fromEpochMilliseconds((day - 1) * DAY_MS).toZonedDateTimeISO(zone);
  const next = start.getTimeZoneTransition('next');
  const transition = next && next.epochMilliseconds <= knownUntil ? next : undefined;
  return {
    oldOffset: start.offsetNanoseconds / 1e6,
    newOffset: (transition ?? start).offsetNanoseconds / 1e6,
    changesAt: transition?.epochMilliseconds ?? knownUntil,
    knownUntil,
  };
});
