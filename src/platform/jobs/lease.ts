import { randomUUID } from 'node:crypto';
import { type Database, Prisma, type Transaction } from '../database/prisma.ts';
import type { SqlTransaction } from '../database/sql.ts';
import { SECOND } from '../time.ts';

/** The work of a killed process resumes after this TTL plus one polling interval. */
const LEASE_TTL_MS = 10 * SECOND;
const RENEWAL_INTERVAL_MS = 2.5 * SECOND;
/** Short, because the process that claims an expired lease may also be killed before it acquires it. */
const RECLAIM_DELAY_MS = 2 * SECOND;

// Leases use the database clock, the only clock that all processes share.
const buildNowPlusSql = (ms: number): Prisma.Sql => Prisma.sql`now() + make_interval(secs => ${ms / SECOND})`;

/** Executes a statement and returns the affected row count. */
export type StatementExecutor = (statement: Prisma.Sql) => Promise<number>;

export class LeaseLostError extends Error {}

/** An exclusive cross-process lock on one worker key. It is renewed automatically until released. */
export class Lease {
  readonly #db: Database;
  readonly #holder: string;
  readonly #executeRenewal: StatementExecutor;
  readonly #lost = new AbortController();
  readonly #renewal = setInterval(() => void this.#renewLease(), RENEWAL_INTERVAL_MS).unref();
  #renewedAt = performance.now();

  private constructor(db: Database, holder: string, executeRenewal: StatementExecutor) {
    this.#db = db;
    this.#executeRenewal = executeRenewal;
    this.#holder = holder;
  }

  /** Acquires the lease. If another process holds it, requests a rerun from that holder and returns null. */
  static async acquire(
    db: Database,
    name: string,
    key: string,
    executeRenewal: StatementExecutor = (statement) => db.$executeRaw(statement),
  ): Promise<Lease | null> {
    const holder = randomUUID();
    const isAvailable = Prisma.sql`(leases.holder IS NULL OR leases.due_at <= now())`;
    // The UPDATE runs first to avoid the stronger row lock that an upsert of `holder` takes on an active lease.
    const [row] = await db.$queryRaw<{ holder: string }[]>`
      WITH held AS (UPDATE leases SET woken = true WHERE name = ${name} AND key = ${key} AND NOT ${isAvailable} RETURNING 1)
      INSERT INTO leases (name, key, holder, due_at)
      SELECT ${name}, ${key}, ${holder}::uuid, ${buildNowPlusSql(LEASE_TTL_MS)} WHERE NOT EXISTS (SELECT FROM held)
      ON CONFLICT (name, key) DO UPDATE SET
        holder = CASE WHEN ${isAvailable} THEN excluded.holder ELSE leases.holder END,
        due_at = CASE WHEN ${isAvailable} THEN excluded.due_at ELSE leases.due_at END,
        woken = NOT ${isAvailable}
      RETURNING holder`;
    return row?.holder === holder ? new Lease(db, holder, executeRenewal) : null;
  }

  /** Aborts when the lease is known to be lost to another process. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  /** False if the last renewal is older than the TTL, so that another process may hold the lease. Runs no query. */
  get isFresh(): boolean {
    return !this.lost.aborted && performance.now() - this.#renewedAt < LEASE_TTL_MS;
  }

  /** An SQL condition that is true while the lease is held, and locks its row until the transaction ends. */
  get heldCondition(): Prisma.Sql {
    return Prisma.sql`EXISTS (SELECT FROM leases WHERE holder = ${this.#holder}::uuid FOR KEY SHARE)`;
  }

  /** Throws `LeaseLostError` unless the lease is held. Call it in a transaction that only the holder may commit. */
  async assertHeld(tx: SqlTransaction): Promise<void> {
    if ((await tx.$executeRaw`SELECT WHERE ${this.heldCondition}`) === 0) throw this.#markLost();
  }

  /**
   * Releases the lease and, if `resumeInMs` is set, schedules the next task after that delay. Returns false and
   * keeps the lease if a rerun was requested while it was held.
   */
  async releaseUnlessRerunRequested(resumeInMs?: number): Promise<boolean> {
    const holderCondition = Prisma.sql`holder = ${this.#holder}::uuid`;
    if ((await this.#releaseRow(Prisma.sql`${holderCondition} AND NOT woken`, resumeInMs)) === 0) {
      if (await this.#db.$executeRaw`UPDATE leases SET woken = false WHERE ${holderCondition}`) return false;
    }
    clearInterval(this.#renewal);
    return true;
  }

  /** Releases the lease. Never throws: if the statement fails, the lease expires after its TTL. */
  async release(resumeInMs?: number): Promise<void> {
    clearInterval(this.#renewal);
    await this.#releaseRow(Prisma.sql`holder = ${this.#holder}::uuid`, resumeInMs).catch(() => undefined);
  }

  #releaseRow(condition: Prisma.Sql, resumeInMs: number | undefined): Promise<number> {
    return resumeInMs === undefined
      ? this.#db.$executeRaw`DELETE FROM leases WHERE ${condition}`
      : this.#db
          .$executeRaw`UPDATE leases SET holder = NULL, due_at = ${buildNowPlusSql(resumeInMs)} WHERE ${condition}`;
  }

  async #renewLease(): Promise<void> {
    const requestedAt = performance.now();
    const renewal = Prisma.sql`UPDATE leases SET due_at = ${buildNowPlusSql(LEASE_TTL_MS)} WHERE holder = ${this.#holder}::uuid`;
    // Ignore errors: during a database outage no other process can acquire the lease either.
    const renewed = await this.#executeRenewal(renewal).catch(() => null);
    if (renewed === 0) this.#markLost();
    else if (renewed) this.#renewedAt = requestedAt;
  }

  #markLost(): LeaseLostError {
    const error = new LeaseLostError('Lease lost: another process acquired it');
    this.#lost.abort(error);
    return error;
  }
}

/**
 * Returns the leases that have expired or are due. Each is rescheduled by `RECLAIM_DELAY_MS`, so that it is
 * returned again if no process acquires it.
 */
export function claimOverdueLeases(
  tx: Transaction,
  names: string[],
): Promise<{ name: string; key: string }[]> {
  return tx.$queryRaw`
    UPDATE leases SET holder = NULL, due_at = ${buildNowPlusSql(RECLAIM_DELAY_MS)}
    WHERE (name, key) IN (
      SELECT name, key FROM leases WHERE due_at <= now() AND name = ANY(${names}) FOR UPDATE SKIP LOCKED)
    RETURNING name, key`;
}
