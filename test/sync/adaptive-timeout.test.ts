import { expect, test } from 'vitest';
import { AdaptiveTimeout } from '../../src/sync/change-detection/adaptive-timeout.ts';

test('AdaptiveTimeout is three times the median duration, clamped to between 3 s and 15 s', () => {
  const adaptiveTimeout = new AdaptiveTimeout();
  const recordDurations = (sampleCount, durationMs) => {
    for (let count = 0; count < sampleCount; count++) adaptiveTimeout.recordDuration(durationMs);
    return adaptiveTimeout.timeoutMs;
  };
  expect(recordDurations(15, 3000), 'a minority of checks is slow').toBe(3000);
  expect(recordDurations(1, 3000)).toBe(9000);
  expect(recordDurations(31, 9000)).toBe(15_000);
  expect(recordDurations(16, 200)).toBe(3000);
});
