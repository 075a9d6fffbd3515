import type pg from 'pg';
import type { Db, JobWithMetadata, PgBoss } from 'pg-boss';
import type { DatabaseServer } from '../database/connection/server.ts';
import type { SqlTransaction } from '../database/sql.ts';
import { DAY, SECOND } from '../time.ts';
import { createListener } from './listen.ts';

/** All workers share one pg-boss queue, so that one statement polls for all. A job's group is its worker's name. */
export const QUEUE_NAME = 'tidemark';

// A job exists only until a worker holds the lease for its key, so it needs no heartbeat. It expires if the process
// that fetched it is killed or has no slot for it, and any process can then fetch it again.
const JOB_POLICY = {
  notify: true,
  expireInSeconds: 5,
  retryLimit: 1000,
  retryDelay: 0,
  deleteAfterSeconds: 60,
  // By default pg-boss deletes a waiting job after 14 days, but an installation can stay paused for longer.
  retentionSeconds: (20 * 365 * DAY) / SECOND,
};

export interface Job {
  id: string;
  workerName: string;
  key: string;
}

interface JobListeners {
  /** Called when jobs may have been added. Never called behind a pooler. */
  onNotification: () => void;
  onError: (error: unknown) => void;
}

/** Stores jobs through pg-boss's public API. pg-boss is loaded and started on first use. */
export class JobStore {
  readonly #pool: pg.Pool;
  readonly #usesNotifications: boolean;
  readonly #listeners: JobListeners;
  #bossPromise: Promise<PgBoss> | undefined;
  #isStopped = false;

  constructor(server: DatabaseServer, pool: pg.Pool, listeners: JobListeners) {
    this.#pool = pool;
    // Behind a pooler a notification may reach the wrong client or none.
    this.#usesNotifications = !server.isPooled;
    this.#listeners = listeners;
  }

  /** Starts pg-boss once. After a failure, the next call tries again. */
  start(): Promise<PgBoss> {
    return (this.#bossPromise ??= this.#startBoss().catch((error: unknown) => {
      this.#bossPromise = undefined;
      throw error;
    }));
  }

  async #startBoss(): Promise<PgBoss> {
    // Nothing would stop it again, and its listener would keep the pool from closing.
    if (this.#isStopped) throw new Error('The job queue is closed');
    const { PgBoss } = await import('pg-boss');
    const { onNotification, onError } = this.#listeners;
    const db: Db = {
      executeSql: (text, values) => this.#pool.query(text, values),
      // pg-boss forwards notifications only to `work` handlers, which cannot skip the jobs of a saturated worker.
      listen: createListener(this.#pool, onNotification),
    };
    const boss = new PgBoss({
      db,
      schedule: false,
      registerInstance: false,
      useListenNotify: this.#usesNotifications,
      superviseIntervalSeconds: 300,
      maintenanceIntervalSeconds: 300,
      // The minimum interval at which `releaseExpiredJobs` has an effect.
      monitorIntervalSeconds: 1,
      // Job dependencies are not used.
      flowIntervalSeconds: 3600,
    });
    boss.on('error', onError);
    try {
      await boss.start();
      if (!(await boss.getQueue(QUEUE_NAME))) await boss.createQueue(QUEUE_NAME, JOB_POLICY);
      return boss;
    } catch (error) {
      await boss.stop({ graceful: false });
      throw error;
    }
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    const boss = await this.#bossPromise?.catch(() => undefined);
    await boss?.stop({ timeout: 1000 });
  }

  async insertJobs(workerName: string, keys: string[], tx?: SqlTransaction): Promise<void> {
    const boss = await this.start();
    const jobs = keys.map((key) => ({ group: { id: workerName }, data: { key } }));
    const { fromPrisma } = await import('pg-boss');
    await boss.insert(QUEUE_NAME, jobs, tx && { db: fromPrisma(tx) });
  }

  /** Claims the oldest jobs of `workerNames`. */
  async fetchJobs(batchSize: number, workerNames: string[]): Promise<Job[]> {
    if (workerNames.length === 0) return [];
    const boss = await this.start();
    const jobs = await boss.fetch<{ key: string }>(QUEUE_NAME, { batchSize, includeGroups: workerNames });
    return jobs.map(({ id, groupId, data }) => ({ id, workerName: groupId ?? '', key: data.key }));
  }

  /** Deletes `jobs`, also those that have expired since they were fetched. */
  async deleteJobs(jobs: Job[]): Promise<void> {
    const boss = await this.start();
    await boss.deleteJob(
      QUEUE_NAME,
      jobs.map(({ id }) => id),
    );
  }

  async findOldestActiveJob(): Promise<JobWithMetadata<unknown> | undefined> {
    const boss = await this.start();
    const [oldest] = await boss.findJobs(QUEUE_NAME, {
      where: { state: 'active' },
      orderBy: { startedOn: 'asc' },
      limit: 1,
    });
    return oldest;
  }

  /** Makes expired jobs available again. `supervise` runs about ten statements, so it is called only if one exists. */
  async releaseExpiredJobs(): Promise<void> {
    const boss = await this.start();
    const oldest = await this.findOldestActiveJob();
    if (!oldest) return;
    // `startedOn` is a time of the database's clock, which may differ from this host's.
    const { rowCount } = await this.#pool.query('SELECT WHERE $1 < now() - make_interval(secs => $2)', [
      oldest.startedOn,
      oldest.expireInSeconds,
    ]);
    if (rowCount === 1) await boss.supervise(QUEUE_NAME, { reindex: false });
  }

  /** Deletes the pg-boss queues that have one of `names`, with their jobs. */
  async deleteQueues(names: string[]): Promise<void> {
    const boss = await this.start();
    for (const { name } of await boss.getQueues(names)) await boss.deleteQueue(name);
  }
}
