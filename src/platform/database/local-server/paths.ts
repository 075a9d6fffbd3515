import { join, resolve } from 'node:path';
import { FileLock } from './file-lock.ts';
import { START_TIMEOUT_MS } from './postmaster.ts';
import { waitForCondition } from './processes.ts';

/** The directories of the local PostgreSQL server within a data directory. */
export interface PostgresPaths {
  dir: string;
  clusterDir: string;
}

export function getPostgresPaths(dataDir: string): PostgresPaths {
  const dir = resolve(dataDir, 'postgres');
  return { dir, clusterDir: join(dir, 'cluster') };
}

/**
 * Runs `callback` under an exclusive lock, so that no other process attaches to, detaches from, starts or stops the
 * server.
 */
export async function withLifecycleLock<T>(paths: PostgresPaths, callback: () => Promise<T>): Promise<T> {
  const lock = new FileLock(join(paths.dir, 'turn.lock'));
  try {
    if (!(await waitForCondition(() => lock.tryLockExclusive(), START_TIMEOUT_MS))) {
      throw new Error(
        `timed out after ${START_TIMEOUT_MS} ms waiting for turn.lock, which another Tidemark process holds`,
      );
    }
    return await callback();
  } finally {
    lock.close();
  }
}
