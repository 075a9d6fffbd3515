import { splitIntoChunks } from '../split-by-size.ts';
import type { Queue } from './queue.ts';
import type { Worker } from './worker.ts';

/** A due lease with this name starts the worker. Every backup contains one, and migration 0040 inserts one. */
export const REQUEUE_WORKER = 'requeue-pending-work';
const ENQUEUE_BATCH_SIZE = 5000;

/** Creates the worker that recreates the jobs of `workers` from their tables, because a backup contains no jobs. */
export const createRequeueWorker = (queue: Queue, workers: Worker[]): Worker => ({
  name: REQUEUE_WORKER,
  concurrency: 1,
  initialKeys: [],
  async run() {
    for (const { name, listPendingKeys } of workers) {
      const keys = new Set((await listPendingKeys?.())?.map(String));
      for (const batch of splitIntoChunks([...keys], ENQUEUE_BATCH_SIZE)) await queue.enqueue(name, batch);
    }
    await queue.deletePerWorkerQueues(workers);
    return undefined;
  },
});
