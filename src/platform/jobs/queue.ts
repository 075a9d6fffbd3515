import type pg from 'pg';
import type { DatabaseServer } from '../database/connection/server.ts';
import type { Database } from '../database/prisma.ts';
import type { SqlTransaction } from '../database/sql.ts';
import type { Logger } from '../logger.ts';
import { SECOND } from '../time.ts';
import { type Job, JobStore } from './job-store.ts';
import { Lease, claimOverdueLeases } from './lease.ts';
import { createThrottledErrorLogger } from './throttled-error-logger.ts';
import { type Worker, WorkerPool } from './worker.ts';

const FETCH_BATCH_SIZE = 20;
/** A killed process's fetched jobs resume after their expiry plus at most this many polls. */
const POLLS_PER_EXPIRY_CHECK = 5;
const POOL_SIZE = 4;
const STALL_TIMEOUT_MS = 15 * SECOND;
/** Long enough for the enqueuing transaction to have committed in most cases. */
const LOCAL_FETCH_DELAY_MS = 50;

/** Distributes jobs to the processes that have available slots. */
export class Queue {
  readonly #jobs: JobStore;
  readonly #db: Database;
  readonly #log: Logger;
  readonly #connections: pg.Pool;
  readonly #isPooled: boolean;
  readonly #logError: (error: unknown) => void;
  readonly #pools = new Map<string, WorkerPool>();
  /** Workers whose jobs the last fetch skipped because they had no available slot. */
  #saturatedWorkerNames: string[] = [];
  /** By job id, each dispatch that has yet to delete its jobs. */
  readonly #dispatches = new Map<string, Promise<void>>();
  #fetchLoop: Promise<void> | undefined;
  #isFetchRequested = false;
  /** The time of the first fetch request since the last successful fetch. */
  #fetchPendingSince: number | undefined;
  #pollCount = 0;
  #isStopping = false;

  /** Its pool is closed when `resources` is disposed, so call `close` before that. */
  constructor(server: DatabaseServer, db: Database, log: Logger, resources: AsyncDisposableStack) {
    this.#db = db;
    this.#log = log;
    this.#isPooled = server.isPooled;
    // On a direct connection, one more connection listens for notifications.
    this.#connections = server.openPool({ size: POOL_SIZE + Number(!server.isPooled) }, resources);
    this.#logError = createThrottledErrorLogger('job queue operation failed', log);
    this.#jobs = new JobStore(server, this.#connections, {
      onNotification: () => this.#requestFetch(),
      onError: this.#logError,
    });
  }

  /** Starts pg-boss now, which otherwise starts on first use. */
  async start(): Promise<void> {
    await this.#jobs.start();
  }

  /** Returns false if no requested fetch has succeeded for `STALL_TIMEOUT_MS`. Throws if jobs cannot be read. */
  async isHealthy(): Promise<boolean> {
    await this.#jobs.findOldestActiveJob();
    return performance.now() - (this.#fetchPendingSince ?? Infinity) < STALL_TIMEOUT_MS;
  }

  /** Enqueues a job for each of `keys`. If `tx` is set, the jobs commit or roll back with it. */
  async enqueue(name: string, keys: string[], tx?: SqlTransaction): Promise<void> {
    if (keys.length === 0) return;
    await this.#jobs.insertJobs(name, keys, tx);
    if (this.#isPooled) setTimeout(() => this.#requestFetch(), LOCAL_FETCH_DELAY_MS).unref();
  }

  /** Deletes the queues that earlier versions created for each of `workers`. */
  deletePerWorkerQueues(workers: Worker[]): Promise<void> {
    return this.#jobs.deleteQueues(workers.map(({ name }) => name));
  }

  /** Starts processing jobs for `workers` in this process. If it throws, none of them has started. */
  async startWorkers(workers: Worker[]): Promise<void> {
    await this.start();
    for (const { name, initialKeys = [] } of workers) await this.enqueue(name, initialKeys);
    for (const worker of workers) {
      const { name } = worker;
      const pool = new WorkerPool(worker, this.#log, {
        acquireLease: (key) => this.#acquireLease(name, key),
        onSlotAvailable: () => {
          if (this.#saturatedWorkerNames.includes(name)) this.#requestFetch();
        },
      });
      this.#pools.set(name, pool);
    }
    this.#requestFetch();
  }

  /**
   * Acquires a lease that renews on the queue's pool. On a saturated main pool it could expire, which would repeat
   * the task.
   */
  #acquireLease(name: string, key: string): Promise<Lease | null> {
    return Lease.acquire(
      this.#db,
      name,
      key,
      async ({ text, values }) => (await this.#connections.query(text, values)).rowCount ?? 0,
    );
  }

  /** Polls for overdue leases, expired jobs and jobs whose notification was missed. Call it once per second. */
  async pollQueues(): Promise<void> {
    await Promise.all([this.#resumeOverdueLeases(), this.#pollJobs().catch(this.#logError)]);
  }

  async #pollJobs(): Promise<void> {
    const checksExpiry = this.#pollCount++ % POLLS_PER_EXPIRY_CHECK === 0;
    // With notifications the fetch is only a fallback, so the expiry check replaces it.
    if (!checksExpiry || this.#isPooled) this.#requestFetch();
    if (checksExpiry) await this.#jobs.releaseExpiredJobs();
  }

  /** Starts a fetch. Requests that arrive during a fetch coalesce into one more. */
  #requestFetch(): void {
    if (this.#pools.size === 0 || this.#isStopping) return;
    this.#isFetchRequested = true;
    this.#fetchPendingSince ??= performance.now();
    this.#fetchLoop ??= this.#runFetchLoop();
  }

  async #runFetchLoop(): Promise<void> {
    while (this.#isFetchRequested && !this.#isStopping) {
      this.#isFetchRequested = false;
      await this.#fetchBatch().catch(this.#logError);
    }
    this.#fetchLoop = undefined;
  }

  async #fetchBatch(): Promise<void> {
    const { available = [], saturated = [] } = Object.groupBy(this.#pools.keys(), (name) =>
      this.#pools.get(name)?.availableSlots ? 'available' : 'saturated',
    );
    this.#saturatedWorkerNames = saturated;
    // The fetch may return a job that expired while it waited for a slot here. Its dispatch deletes it.
    const dispatchedIds = new Set(this.#dispatches.keys());
    const batch = await this.#jobs.fetchJobs(FETCH_BATCH_SIZE, available);
    this.#fetchPendingSince = undefined;
    if (batch.length === FETCH_BATCH_SIZE) this.#requestFetch();
    const newJobs = batch.filter(({ id }) => !dispatchedIds.has(id));
    for (const [name, pool] of this.#pools) {
      const jobs = newJobs.filter(({ workerName }) => workerName === name);
      if (jobs.length === 0) continue;
      // Not awaited, so that a key that waits for a slot or a lock delays no later batch.
      const dispatch = this.#dispatchJobs(pool, jobs)
        .catch(this.#logError)
        .finally(() => {
          for (const { id } of jobs) this.#dispatches.delete(id);
        });
      for (const { id } of jobs) this.#dispatches.set(id, dispatch);
    }
  }

  /** Submits `jobs` to `pool`, and deletes them once leases record them. After an error they expire. */
  async #dispatchJobs(pool: WorkerPool, jobs: Job[]): Promise<void> {
    await Promise.all([...new Set(jobs.map(({ key }) => key))].map((key) => pool.submitKey(key)));
    await this.#jobs.deleteJobs(jobs);
  }

  /**
   * Resumes due and expired leases. Keys that fit in the available slots start immediately, which is safe because
   * their leases are claimed again on failure. The rest are enqueued for any process.
   */
  async #resumeOverdueLeases(): Promise<void> {
    const overdue = await claimOverdueLeases(this.#db, [...this.#pools.keys()]);
    for (const [name, pool] of this.#pools) {
      const keys = overdue.filter((lease) => lease.name === name).map(({ key }) => key);
      for (const key of keys.splice(0, pool.availableSlots))
        pool
          .submitKey(key)
          .catch((error: unknown) => this.#log.debug({ err: error }, 'failed to resume an overdue lease'));
      await this.enqueue(name, keys);
    }
  }

  /** Waits for in-flight tasks and starts no new ones. */
  async stopWorkers(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([...this.#pools.values()].map((pool) => pool.stop()));
  }

  async close(): Promise<void> {
    await Promise.all([this.stopWorkers(), this.#fetchLoop]);
    // Stop again: a job fetched during the first call may have been accepted after it.
    await Promise.all([this.stopWorkers(), ...this.#dispatches.values()]);
    await this.#jobs.stop();
  }
}
