import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { type Clock, SECOND } from '../time.ts';

export type WriteFailure = 'disk full' | 'read-only';

const FAILURE_BY_SQLSTATE: Partial<Record<string, WriteFailure>> = { 53100: 'disk full', 25006: 'read-only' };

export const WRITE_FAILURE_FIX =
  'Free disk space for PostgreSQL, and check that it is not in read-only mode.';

const HEALTHY_PROBE_INTERVAL_MS = 30 * SECOND;
const FAILING_PROBE_INTERVAL_MS = SECOND;
/** Small writes, including the probe, can succeed on a nearly full disk while large ones still fail. */
const DISK_FULL_COOLDOWN_MS = 30 * SECOND;
const PROBE_TIMEOUT_MS = 2 * SECOND;
/** Allocates a new file, because an update of an existing page succeeds on a full disk. */
const PROBE_STATEMENT = 'CREATE TEMP TABLE write_probe ON COMMIT DROP AS SELECT generate_series(1, 1000)';

/** Detects that the database accepts no writes. The state is in memory, because it could not be stored. */
export class WriteMonitor {
  readonly #pool: pg.Pool;
  readonly #clock: Clock;
  #failure: { cause: WriteFailure; failedAt: number } | null = null;
  #probedAt = -Infinity;
  #probe: Promise<unknown> = Promise.resolve();

  /** Observes the errors of all statements on connections that `pool` opens from now on. */
  constructor(pool: pg.Pool, clock: Clock) {
    this.#pool = pool;
    this.#clock = clock;
    pool.on('connect', (client) => {
      client.connection.on('errorMessage', ({ code = '' }: pg.DatabaseError) => {
        const cause = FAILURE_BY_SQLSTATE[code];
        if (cause) this.#failure = { cause, failedAt: clock.now().getTime() };
      });
    });
  }

  /** Returns why writes fail, or null. Probes the database first if the last probe is outdated. */
  async getFailure(): Promise<WriteFailure | null> {
    const now = this.#clock.now().getTime();
    const intervalMs = this.#failure ? FAILING_PROBE_INTERVAL_MS : HEALTHY_PROBE_INTERVAL_MS;
    if (Math.abs(now - this.#probedAt) >= intervalMs) {
      this.#probedAt = now;
      this.#probe = Promise.race([this.#runProbe(), sleep(PROBE_TIMEOUT_MS, undefined, { ref: false })]);
    }
    await this.#probe;
    return this.#failure?.cause ?? null;
  }

  async #runProbe(): Promise<void> {
    const failure = this.#failure;
    // A role without the TEMPORARY privilege gets SQLSTATE 42501, and relies on the observed errors alone.
    const isReachable = await this.#pool.query(PROBE_STATEMENT).then(
      () => true,
      (error: unknown) => error instanceof Error && 'code' in error && error.code === '42501',
    );
    if (!isReachable || !failure || failure !== this.#failure) return;
    const elapsedMs = this.#clock.now().getTime() - failure.failedAt;
    if (failure.cause === 'read-only' || elapsedMs >= DISK_FULL_COOLDOWN_MS) this.#failure = null;
  }
}
