import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../../platform/time.ts';

/** Klaviyo's rate limits per endpoint, as [requests per second, requests per minute]. */
const RATE_LIMITS = {
  accounts: [1, 15],
  events: [350, 3500],
  lists: [75, 750],
  metrics: [10, 150],
  profiles: [75, 750],
  'profile-import': [75, 750],
  'profile-bulk-import-jobs': [10, 150],
  'profile-merge': [10, 150],
  'event-bulk-create-jobs': [10, 150],
  'profile-subscription-bulk-create-jobs': [75, 750],
  'profile-subscription-bulk-delete-jobs': [75, 750],
  'data-privacy-deletion-jobs': [3, 60],
} as const;

export type Endpoint = keyof typeof RATE_LIMITS;

export type Throttle = (endpoint: Endpoint) => Promise<void>;

/**
 * Returns a function that waits until a request is within both limits. The burst size is half the per-second limit.
 */
export function createThrottle(): Throttle {
  const nextArrivalTimes = new Map<Endpoint, number>();
  return async (endpoint) => {
    const [perSecond, perMinute] = RATE_LIMITS[endpoint];
    const burstSize = Math.ceil(perSecond / 2);
    const intervalMs = (60 * SECOND) / (perMinute - burstSize);
    const now = performance.now();
    const next = Math.max(nextArrivalTimes.get(endpoint) ?? 0, now) + intervalMs;
    nextArrivalTimes.set(endpoint, next);
    const waitMs = next - burstSize * intervalMs - now;
    if (waitMs >= 1) await sleep(waitMs);
  };
}
