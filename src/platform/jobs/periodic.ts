import type { Clock } from '../time.ts';
import type { Task, Worker } from './worker.ts';

/** Creates a worker that runs in one process at a time, with a delay of `resumeInMs` after each task. */
export const createPeriodicWorker = (
  name: string,
  resumeInMs: number,
  callback: (task: Task) => Promise<void>,
): Worker => ({
  name,
  concurrency: 1,
  initialKeys: ['all'],
  async run(task) {
    await callback(task);
    return { resumeInMs };
  },
});

/** Returns a function that returns true on the first call and then at most once per `intervalMs`. */
export function createThrottle(intervalMs: number, clock: Clock): () => boolean {
  let lastRunAt = -Infinity;
  return () => {
    const now = clock.now().getTime();
    // Use the absolute difference, so that a clock moved backward does not block the task.
    if (Math.abs(now - lastRunAt) < intervalMs) return false;
    lastRunAt = now;
    return true;
  };
}
