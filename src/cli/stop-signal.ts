import { once } from 'node:events';
import { EXIT_CODES } from './invocation.ts';

/** Below the 30 s after which a supervisor sends SIGKILL. */
const SHUTDOWN_TIMEOUT_MS = 28_000;

/**
 * Returns a signal that aborts on SIGINT, SIGTERM or SIGHUP, and exits the process `SHUTDOWN_TIMEOUT_MS` later. A
 * second signal is ignored, because the terminal and npm each send one for a single Ctrl-C.
 */
export function createStopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stop.abort());
  stop.signal.addEventListener('abort', () => {
    setTimeout(() => {
      process.stderr.write(
        `Shutdown timed out after ${SHUTDOWN_TIMEOUT_MS} ms. In-flight jobs resume at the next start.\n`,
      );
      process.exit(EXIT_CODES.failure);
    }, SHUTDOWN_TIMEOUT_MS);
  });
  return stop.signal;
}

/** Returns the result of `promise`, or rejects with the abort reason if `stop` aborts first. */
export function raceWithAbort<Result>(promise: Promise<Result>, stop: AbortSignal): Promise<Result> {
  return Promise.race([promise, waitForAbort(stop).then(() => Promise.reject(stop.reason as Error))]);
}

export async function waitForAbort(stop: AbortSignal): Promise<void> {
  if (!stop.aborted) await once(stop, 'abort');
}
