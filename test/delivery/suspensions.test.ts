import { expect, test } from 'vitest';
import { INITIAL_HEALTH, computeNextHealth } from '../../src/delivery/drain/health.ts';
import { estimateRateLimit } from '../../src/delivery/drain/suspensions.ts';
import { HOUR, MINUTE, SECOND } from '../../src/platform/time.ts';

const LATENCY_MS = 10;

function createFixedWindowLimiter(maxRequests, lengthMs) {
  let [current, used] = [0, 0];
  return (now) => {
    if (Math.floor(now / lengthMs) !== current) [current, used] = [Math.floor(now / lengthMs), 0];
    return ++used <= maxRequests;
  };
}

function createTokenBucket(perSecond, size) {
  let [tokens, at] = [size, 0];
  return (now) => {
    [tokens, at] = [Math.min(size, tokens + ((now - at) * perSecond) / SECOND), now];
    return tokens >= 1 && tokens-- > 0;
  };
}

/** Simulates serial requests for `lengthMs` against a rate limiter that sends no Retry-After. */
function simulateSender(acceptsRequest, lengthMs) {
  let health = { ...INITIAL_HEALTH };
  const stats = { accepted: 0, rejected: 0, maxFailures: 0 };
  for (let now = 0; now < lengthMs;) {
    const isAccepted = acceptsRequest(now);
    stats[isAccepted ? 'accepted' : 'rejected']++;
    const result = isAccepted ? { type: 'delivered' } : { type: 'slow_down', reason: 'HTTP 429' };
    const timing = { startedAt: new Date(now), endedAt: new Date(now + LATENCY_MS) };
    health = computeNextHealth(health, { batch: {}, attempt: { result, requests: 1 }, ...timing }, [HOUR]);
    stats.maxFailures = Math.max(stats.maxFailures, health.failures);
    now = Math.ceil(
      Math.max(now + LATENCY_MS, now + SECOND / estimateRateLimit(health, now), health.suspendedUntil),
    );
  }
  return { ...stats, health };
}

test.each([
  ['25 in 3 s', 25 / 3, () => createFixedWindowLimiter(25, 3 * SECOND)],
  ['10 per second', 10, () => createFixedWindowLimiter(10, SECOND)],
  ['100 per minute', 100 / 60, () => createFixedWindowLimiter(100, MINUTE)],
  ['2 per second with a token bucket of 40', 2, () => createTokenBucket(2, 40)],
  ['1 per 100 ms', 10, () => createTokenBucket(10, 1)],
])('the estimated rate converges on a rate limit of %s', (_name, perSecond, createLimiter) => {
  const { accepted, rejected, maxFailures } = simulateSender(createLimiter(), 10 * MINUTE);
  expect(accepted / (perSecond * 600)).toBeGreaterThan(0.6);
  expect(rejected / accepted).toBeLessThan(0.3);
  expect(maxFailures).toBe(0);
});

test('a single 429 response sets no estimated rate limit', () => {
  expect(simulateSender((now) => now !== 50, 2 * SECOND).accepted).toBeGreaterThan(170);
});

test('the estimated rate recovers after the rate limit is removed', () => {
  const acceptsRequest = createFixedWindowLimiter(2, SECOND);
  const { health } = simulateSender((now) => now > MINUTE || acceptsRequest(now), 3 * MINUTE);
  expect(estimateRateLimit(health, 3 * MINUTE)).toBeGreaterThan(100);
});

test('consecutive 429 responses back off to 1 request per minute', () => {
  expect(simulateSender(() => false, HOUR).rejected).toBeLessThan(80);
});

test('prolonged rate limiting counts as failures without opening the circuit breaker', () => {
  const { health } = simulateSender(() => false, HOUR);
  expect(health).toMatchObject({ hold: 'slow_down', downSince: null });
  expect(health.failures).toBeGreaterThan(3);
});
