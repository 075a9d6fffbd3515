import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Logger } from '../logger.ts';
import { SECOND } from '../time.ts';
import { type Lease, LeaseLostError } from './lease.ts';

const RETRY_AFTER_ERROR_MS = 2 * SECOND;
/** Leaves time to store a checkpoint within the 30 s shutdown timeout. */
const SHUTDOWN_GRACE_MS = 20 * SECOND;

/** One run of a worker for one key. */
export interface Task {
  key: string;
  lease: Lease;
  /** Aborts on shutdown: complete in-flight operations and start no new ones. */
  stopping: AbortSignal;
  /** Aborts when the task must stop immediately: the lease is lost, or the shutdown grace period has ended. */
  signal: AbortSignal;
}

/**
 * One type of background job. `run` reads the pending work for a key from the database, so a redundant task is
 * harmless. Each key has at most one task at a time across processes, and is retried after an error or a crash.
 * It needs `initialKeys` or `listPendingKeys`, so that its work resumes after a restore.
 */
export type Worker = WorkerOptions &
  (Pick<Required<WorkerOptions>, 'initialKeys'> | Pick<Required<WorkerOptions>, 'listPendingKeys'>);

interface WorkerOptions {
  name: string;
  /** The maximum number of keys that one process handles concurrently. */
  concurrency: number;
  /** Keys that are enqueued at every process start. Periodic workers then reschedule with `resumeInMs`. */
  initialKeys?: string[];
  /** Returns at least the keys that have pending work. May contain duplicates. */
  listPendingKeys?: () => Promise<(string | number | bigint)[]>;
  run(task: Task): Promise<{ resumeInMs: number } | undefined>;
}

interface PoolCallbacks {
  acquireLease(key: string): Promise<Lease | null>;
  onSlotAvailable(): void;
}

/** Runs one worker's tasks in this process. */
export class WorkerPool {
  readonly #worker: Worker;
  readonly #callbacks: PoolCallbacks;
  readonly #log: Logger;
  readonly #limit: LimitFunction;
  readonly #running = new Set<Promise<void>>();
  readonly #stopping = new AbortController();
  readonly #deadline = new AbortController();

  constructor(worker: Worker, log: Logger, callbacks: PoolCallbacks) {
    this.#worker = worker;
    this.#callbacks = callbacks;
    this.#log = log.child({ worker: worker.name });
    this.#limit = pLimit(worker.concurrency);
    setMaxListeners(0, this.#stopping.signal);
  }

  /** The number of additional tasks that can start immediately. */
  get availableSlots(): number {
    return Math.max(0, this.#worker.concurrency - this.#running.size);
  }

  /** Submits a task for `key`. Resolves once a lease row records it, after which its job can be deleted. */
  submitKey(key: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const taskPromise = this.#limit(async () => {
        const lease = await this.#callbacks.acquireLease(key);
        resolve();
        if (lease) await this.#runTasks(key, lease);
      })
        .catch(reject)
        .finally(() => {
          this.#running.delete(taskPromise);
          if (this.availableSlots > 0) this.#callbacks.onSlotAvailable();
        });
      this.#running.add(taskPromise);
    });
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    const timer = setTimeout(() => this.#deadline.abort(), SHUTDOWN_GRACE_MS);
    while (this.#running.size > 0) await Promise.all(this.#running);
    clearTimeout(timer);
  }

  async #runTasks(key: string, lease: Lease): Promise<void> {
    const stopping = this.#stopping.signal;
    const signal = AbortSignal.any([lease.lost, this.#deadline.signal]);
    setMaxListeners(0, signal);
    try {
      while (!stopping.aborted) {
        const next = await this.#worker.run({ key, lease, stopping, signal });
        if (await lease.releaseUnlessRerunRequested(next?.resumeInMs)) return;
      }
    } catch (error) {
      if (error instanceof LeaseLostError) this.#log.warn({ key }, error.message);
      else if (!stopping.aborted) this.#log.error({ key, err: error }, 'task failed; retry scheduled');
    }
    await lease.release(stopping.aborted ? 0 : RETRY_AFTER_ERROR_MS);
  }
}
