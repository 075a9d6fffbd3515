import type { Logger } from '../logger.ts';
import { MINUTE, SECOND } from '../time.ts';

const TRANSIENT_WINDOW_MS = 5 * SECOND;
/** Longer than the maximum interval between retries of one operation. */
const RESET_AFTER_MS = 90 * SECOND;

/**
 * Returns a listener that logs persistent errors at `error` level once per minute, and all others at `debug` level.
 */
export function createThrottledErrorLogger(
  message: string,
  log: Logger,
  now: () => number = () => performance.now(),
): (error: unknown) => void {
  let lastErrorAt = -Infinity;
  let reportAt = 0;
  return (error) => {
    if (now() - lastErrorAt > RESET_AFTER_MS) reportAt = now() + TRANSIENT_WINDOW_MS;
    lastErrorAt = now();
    const isPersistent = lastErrorAt >= reportAt;
    if (isPersistent) reportAt = lastErrorAt + MINUTE;
    log[isPersistent ? 'error' : 'debug']({ err: error }, message);
  };
}
