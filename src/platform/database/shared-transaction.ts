import type pg from 'pg';
import { type Database, Prisma, type Transaction, withLongTransaction } from './prisma.ts';

const MAX_ATTEMPTS = 3;

/** One transaction for services that would each open their own. */
export interface SharedTransaction {
  /** A client whose statements and transactions all run within this transaction. */
  db: Database;
  /** Replaces the pool and throws on use, because a statement on another connection would not be rolled back. */
  pool: pg.Pool;
  /**
   * Undoes the statements of `callback` if it throws, so that the transaction can continue. `shouldRollBack` undoes
   * them in any case, which releases their locks.
   */
  withSavepoint<Result>(callback: () => Promise<Result>, shouldRollBack?: boolean): Promise<Result>;
  /** Makes the transaction roll back when its callback returns. */
  setRollbackOnly(): void;
}

class RollbackSignal extends Error {}

const isDeadlock = (error: unknown): boolean =>
  error instanceof Error &&
  ((error instanceof Prisma.PrismaClientKnownRequestError && error.code === 'P2034') ||
    error.message.includes('deadlock detected'));

const blockPool = (pool: pg.Pool): pg.Pool =>
  new Proxy(pool, {
    get() {
      throw new Error('The connection pool cannot be used within a shared transaction; use `db`.');
    },
  });

function createJoiningClient(tx: Transaction): Database {
  const joinTransaction = (callback: (tx: Transaction) => Promise<unknown>): Promise<unknown> => callback(tx);
  return new Proxy(tx, {
    get: (target, name): unknown => (name === '$transaction' ? joinTransaction : Reflect.get(target, name)),
  }) as Database;
}

async function withSavepoint<Result>(
  tx: Transaction,
  callback: () => Promise<Result>,
  shouldRollBack = false,
): Promise<Result> {
  await tx.$executeRaw`SAVEPOINT step`;
  try {
    const result = await callback();
    if (shouldRollBack) await tx.$executeRaw`ROLLBACK TO SAVEPOINT step`;
    await tx.$executeRaw`RELEASE SAVEPOINT step`;
    return result;
  } catch (error) {
    await tx.$executeRaw`ROLLBACK TO SAVEPOINT step`;
    await tx.$executeRaw`RELEASE SAVEPOINT step`;
    throw error;
  }
}

/** Runs `callback` in a shared transaction. It holds many locks, so it is repeated after a deadlock. */
export async function withSharedTransaction<Result>(
  { db, pool }: { db: Database; pool: pg.Pool },
  timeoutMs: number,
  callback: (transaction: SharedTransaction) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    const state: { isRollbackOnly: boolean; outcome?: { result: Result } } = { isRollbackOnly: false };
    const runCallback = async (tx: Transaction): Promise<Result> => {
      const result = await callback({
        db: createJoiningClient(tx),
        pool: blockPool(pool),
        withSavepoint: (step, shouldRollBack) => withSavepoint(tx, step, shouldRollBack),
        setRollbackOnly: () => void (state.isRollbackOnly = true),
      });
      state.outcome = { result };
      if (state.isRollbackOnly) throw new RollbackSignal();
      return result;
    };
    try {
      return await withLongTransaction(db, timeoutMs, runCallback);
    } catch (error) {
      if (error instanceof RollbackSignal && state.outcome) return state.outcome.result;
      if (!isDeadlock(error) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
