// An account's events by metric and time, so that listing a range does not scan every profile.
import type { KlaviyoEvent, KlaviyoProfile } from './account.ts';

interface IndexedEvent {
  profileId: string;
  /** The key in the profile's `events`. */
  key: string;
  event: KlaviyoEvent;
  timeMs: number;
}

/** Returns the index of the first of the sorted `entries` at or after `timeMs`. */
function findLowerBound(entries: IndexedEvent[], timeMs: number): number {
  let [low, high] = [0, entries.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((entries[middle]?.timeMs ?? 0) < timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class EventIndex {
  readonly #profiles: Map<string, KlaviyoProfile>;
  readonly #entriesByMetric = new Map<string, IndexedEvent[]>();

  constructor(profiles: Map<string, KlaviyoProfile>) {
    this.#profiles = profiles;
  }

  addEvent(profileId: string, key: string, event: KlaviyoEvent): void {
    const timeMs = Date.parse(event.time);
    const entries = this.#entriesByMetric.getOrInsert(event.metric, []);
    entries.splice(findLowerBound(entries, timeMs + 1), 0, { profileId, key, event, timeMs });
  }

  /** Returns the events of `metrics` from `fromMs` to `toMs` inclusive that still exist, oldest first. */
  listEvents(metrics: string[], fromMs: number, toMs: number): IndexedEvent[] {
    return metrics
      .map((metric) => this.#entriesByMetric.get(metric) ?? [])
      .flatMap((entries) => entries.slice(findLowerBound(entries, fromMs), findLowerBound(entries, toMs + 1)))
      .filter(({ profileId, key, event }) => this.#profiles.get(profileId)?.events.get(key) === event)
      .sort((first, second) => first.timeMs - second.timeMs);
  }
}
