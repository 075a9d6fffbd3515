import type { Run, Transaction } from '../../platform/database/prisma.ts';
import { type SqlTransaction, withSqlTransaction } from '../../platform/database/sql.ts';
import type { Lease } from '../../platform/jobs/lease.ts';
import type { ShopServices } from '../../shops/connect.ts';
import { ConnectedShop, type ShopWithStreams } from '../connected-shop.ts';
import { addRunCounts } from './repository/progress.ts';

/** Thrown if the run was cancelled or its shop was removed. No result needs to be recorded. */
export class RunEndedError extends Error {}

/** A run that this process is executing. Its counts are saved with its next transaction. */
export class ActiveRun extends ConnectedShop {
  readonly run: Run;
  /** True once at least one stream has been polled to the end of its window. */
  hasCompletedStream = false;
  readonly #lease: Lease;

  constructor(services: ShopServices, run: Run, shop: ShopWithStreams, lease: Lease, signal: AbortSignal) {
    super(services, run.kind, shop, signal, run.destinationId !== null);
    this.run = run;
    this.#lease = lease;
  }

  /**
   * Runs `callback` in a transaction that commits only if the run's status is `running` and this process holds its
   * lease.
   */
  runTransaction<Result>(callback: (tx: Transaction) => Promise<Result>): Promise<Result> {
    return this.services.db.$transaction((tx) => this.#runAndSaveCounts(tx, callback));
  }

  /** The same as `runTransaction`, for a `callback` that needs no Prisma model. */
  runSqlTransaction<Result>(callback: (tx: SqlTransaction) => Promise<Result>): Promise<Result> {
    return withSqlTransaction(this.services.pool, (tx) => this.#runAndSaveCounts(tx, callback));
  }

  async #runAndSaveCounts<Tx extends SqlTransaction, Result>(
    tx: Tx,
    callback: (tx: Tx) => Promise<Result>,
  ): Promise<Result> {
    const result = await callback(tx);
    await this.saveCounts(tx);
    return result;
  }

  /** Saves the counts. Throws, which rolls back `tx`, if the run has finished or the lease was lost. */
  async saveCounts(tx: SqlTransaction): Promise<void> {
    if (await addRunCounts(tx, this.run, this.flushCounts(), this.#lease.heldCondition)) return;
    await this.#lease.assertHeld(tx);
    throw new RunEndedError();
  }

  /**
   * Returns true if retrying one resource would delay a queued poll of the others, as happens on a short schedule.
   */
  protected override async isBlockingOthers(): Promise<boolean> {
    // Records from later webhooks are queued behind this fetch, and a poll is the fallback if it fails.
    if (this.run.kind === 'fetch') return true;
    if (!this.hasCompletedStream || this.run.trigger === 'request') return false;
    const where = { shopId: this.shop.id, kind: 'poll', status: 'queued', finishedAt: null } as const;
    return (await this.services.db.run.count({ where })) > 0;
  }
}
