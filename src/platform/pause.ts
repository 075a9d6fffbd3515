// A paused installation makes no outgoing request. The clients for Shopify, HTTP and SMTP check the gate before each
// request, and `createApp` holds back the workers, so that no attempt is consumed and nothing is purged.
import type { Transaction } from './database/prisma.ts';
import { ConflictError } from './errors.ts';
import { addMilliseconds } from './time.ts';

export class PausedError extends ConflictError {
  constructor() {
    super(
      'Tidemark is paused after a restore, and makes no outgoing request until its operator runs `tidemark resume`.',
    );
  }
}

export interface PauseGate {
  /** The start of the latest pause, even if it has ended. It distinguishes a restored copy from its original. */
  readonly lastPausedAt: Date | null;
  /** Returns the start of the current pause, or null if the installation is not paused. */
  getPausedAt(): Promise<Date | null>;
  /** Throws a PausedError if the installation is paused. */
  assertResumed(): Promise<void>;
}

/** Pauses the installation at `$1`, unless it is paused. No other process may be running. */
export const PAUSE_SQL = `
  INSERT INTO installation_pauses (paused_at)
  SELECT $1::timestamptz WHERE NOT EXISTS (SELECT FROM installation_pauses WHERE resumed_at IS NULL)`;

/** A pause begins only while no process runs, so the gate queries the database only until it has seen the resume. */
export async function openPauseGate(db: Transaction): Promise<PauseGate> {
  const readPausedAt = async (): Promise<Date | null> =>
    (await db.installationPause.findFirst({ where: { resumedAt: null } }))?.pausedAt ?? null;
  const lastPause = await db.installationPause.findFirst({ orderBy: { seq: 'desc' } });
  let isResumed = lastPause?.resumedAt !== null;

  async function getPausedAt(): Promise<Date | null> {
    const pausedAt = isResumed ? null : await readPausedAt();
    if (!pausedAt) isResumed = true;
    return pausedAt;
  }
  return {
    lastPausedAt: lastPause?.pausedAt ?? null,
    getPausedAt,
    async assertResumed() {
      if (!isResumed && (await getPausedAt())) throw new PausedError();
    },
  };
}

/** Returns the time from which `durationMs` have elapsed until `now`, excluding pauses. */
export async function subtractUnpausedTime(db: Transaction, now: Date, durationMs: number): Promise<Date> {
  let cutoff = addMilliseconds(now, -durationMs);
  for (const { pausedAt, resumedAt } of await db.installationPause.findMany({ orderBy: { seq: 'desc' } })) {
    const endedAt = resumedAt ?? now;
    if (endedAt > cutoff) cutoff = addMilliseconds(cutoff, pausedAt.getTime() - endedAt.getTime());
  }
  return cutoff;
}
