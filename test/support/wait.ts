import { vi } from 'vitest';

const WAIT_OPTIONS = { timeout: 45_000, interval: 25 };

/** Polls `condition` until it returns a truthy value, and returns that value. */
export const waitUntil = (condition, timeout = WAIT_OPTIONS.timeout) =>
  vi.waitUntil(condition, { ...WAIT_OPTIONS, timeout });

/** Retries `assertion` until it passes. On timeout, throws its last error. */
export const waitForAssertion = (assertion) => vi.waitFor(assertion, WAIT_OPTIONS);
