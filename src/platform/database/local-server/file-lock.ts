import { closeSync, existsSync, openSync } from 'node:fs';
import { DatabaseSync } from 'node:sqlite';

const SQLITE_BUSY = 5;

/**
 * A file lock that the kernel releases on process exit, so it is never stale. Node has no flock(); a transaction on
 * an empty SQLite file acquires an equivalent lock.
 */
export class FileLock {
  readonly #file: DatabaseSync;

  constructor(path: string) {
    // Open only a missing file: closing any descriptor of a file releases this process's locks on it.
    if (!existsSync(path)) closeSync(openSync(path, 'a', 0o600));
    this.#file = new DatabaseSync(path);
  }

  tryLockExclusive(): boolean {
    return this.#tryLock('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  }

  tryLockShared(): boolean {
    return this.#tryLock('BEGIN; SELECT count(*) FROM sqlite_schema');
  }

  close(): void {
    if (this.#file.isOpen) this.#file.close();
  }

  #tryLock(sql: string): boolean {
    if (this.#file.isTransaction) this.#file.exec('ROLLBACK');
    try {
      this.#file.exec(sql);
      return true;
    } catch (error) {
      if (error instanceof Error && 'errcode' in error && error.errcode === SQLITE_BUSY) return false;
      throw error;
    }
  }
}
