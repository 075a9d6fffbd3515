import cron from 'node-cron';
import type { Logger } from '../logger.ts';
import { SECOND } from '../time.ts';

const FAILURE_TIMEOUT_MS = 5 * SECOND;
/** Long, because one tick may enqueue jobs for every shop. */
const STALL_TIMEOUT_MS = 30 * SECOND;

export interface Ticker extends AsyncDisposable {
  /** Returns false if ticks have failed for `FAILURE_TIMEOUT_MS`, or none has completed within `STALL_TIMEOUT_MS`. */
  isHealthy(): boolean;
}

/** Calls `tick` once per second, never concurrently. */
export function startTicker(name: string, tick: () => Promise<unknown>, log: Logger): Ticker {
  let current: Promise<void> | undefined;
  let isFailing = false;
  let succeededAt = performance.now();

  async function runTick(): Promise<void> {
    try {
      await tick();
      if (isFailing) log.info(`${name} recovered`);
      isFailing = false;
      succeededAt = performance.now();
    } catch (error) {
      if (!isFailing) log.error({ err: error }, `${name} failed; retrying every second`);
      isFailing = true;
    }
  }

  // UTC avoids the repeated DST hour, during which node-cron stops. Missed ticks are harmless: due times are stored.
  const task = cron.schedule(
    '* * * * * *',
    () => {
      current ??= runTick().finally(() => (current = undefined));
    },
    { timezone: 'UTC', suppressMissedWarning: true },
  );
  return {
    isHealthy: () => performance.now() - succeededAt < (isFailing ? FAILURE_TIMEOUT_MS : STALL_TIMEOUT_MS),
    async [Symbol.asyncDispose]() {
      await task.destroy();
      await current;
    },
  };
}
