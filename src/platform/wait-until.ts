import { setTimeout as sleep } from 'node:timers/promises';

const POLL_INTERVAL_MS = 150;

/** Calls `poll` until its result is truthy, and returns that result. Throws when `signal` aborts. */
export async function waitUntil<Result>(
  poll: () => Promise<Result | false | null>,
  signal: AbortSignal,
): Promise<Result> {
  for (;;) {
    const result = await poll();
    if (result) return result;
    await sleep(POLL_INTERVAL_MS, undefined, { signal });
  }
}

export interface WaitSignals {
  stop: AbortSignal;
  deadline: AbortSignal;
}

/** Waits until `isBusy` returns false or `deadline` aborts. Throws when `stop` aborts. */
export async function waitWhile(
  isBusy: () => Promise<boolean>,
  { stop, deadline }: WaitSignals,
): Promise<void> {
  await waitUntil(async () => deadline.aborted || !(await isBusy()), stop);
}
