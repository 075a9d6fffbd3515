import type { Shop, Stream } from '../platform/database/prisma.ts';
import { HOUR, SECOND, addMilliseconds } from '../platform/time.ts';
import { isActive } from '../shops/activity.ts';
import { getPollCursor } from '../sync/windows.ts';
import type { TimeRange } from './count-day.ts';

const POLL_WAIT_TIMEOUT_MS = 2 * HOUR;

type Readiness =
  /** `unread`: the shop is not polled, or was not polled on that day, so zero counts would be misleading. */
  { state: 'read' | 'partly read' | 'unread' | 'needs a poll' } | { state: 'too early'; until: Date };

/**
 * Returns the delay after a day ends until a poll can read all of it: its last checkout must be inactive for
 * `abandonAfterSeconds`.
 */
export function getCompletionDelayMs({ resources, abandonAfterSeconds, clockSkewSeconds }: Shop): number {
  const inactivitySeconds = resources.includes('checkouts') ? abandonAfterSeconds : 0;
  // Shopify's clock may be behind, and `clockSkewSeconds` is accurate to about 2 seconds.
  return (inactivitySeconds + Math.max(0, -clockSkewSeconds) + 2) * SECOND;
}

/** Returns whether the shop is synced far enough to aggregate the time range. */
export function getReadiness(
  shop: Shop & { streams: Stream[] },
  { from, to }: TimeRange,
  waitingSince: Date | null,
  now: Date,
): Readiness {
  if (to <= shop.syncFrom) return { state: 'unread' };
  const polledThroughTimes = shop.streams
    .filter(({ resource }) => shop.resources.includes(resource))
    .map((stream) => getPollCursor(stream) ?? new Date(0));
  if (polledThroughTimes.every((time) => time >= to)) return { state: 'read' };
  if (!isActive(shop, now))
    return { state: polledThroughTimes.some((time) => time > from) ? 'partly read' : 'unread' };
  const until = addMilliseconds(to, getCompletionDelayMs(shop));
  if (now < until) return { state: 'too early', until };
  const hasTimedOut = waitingSince && now >= addMilliseconds(waitingSince, POLL_WAIT_TIMEOUT_MS);
  return { state: hasTimedOut ? 'partly read' : 'needs a poll' };
}
