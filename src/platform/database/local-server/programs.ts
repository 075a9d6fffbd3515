import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setOwnership, resolveServerAccount, type Account } from './account.ts';
import { resolveBinariesPackage, findInstalledBinaries, resolveExecutableBinaries } from './binaries.ts';

const BINARIES_CACHE = '/var/cache/tidemark';

type Program = 'initdb' | 'postgres';

interface Installation {
  account: Account | undefined;
  binaries: string;
}

function resolveInstallation(clusterDir: string): Installation {
  const account = resolveServerAccount(clusterDir);
  const binaries =
    findInstalledBinaries(account) ??
    resolveExecutableBinaries(resolveBinariesPackage(), account, BINARIES_CACHE);
  return { account, binaries };
}

/** Runs PostgreSQL executables on a cluster directory as an unprivileged user. */
export class ProgramRunner {
  readonly #clusterDir: string;
  /** Resolved on first use, because that starts several processes and most commands only join a running server. */
  #installation: Installation | undefined;

  constructor(clusterDir: string) {
    this.#clusterDir = clusterDir;
  }

  spawn(program: Program, dir: string, args: string[], stdio: StdioOptions): ChildProcess {
    const { account, binaries } = (this.#installation ??= resolveInstallation(this.#clusterDir));
    setOwnership(dir, account);
    // The child changes to `dir` before it drops root privileges. Through /proc/self/cwd the directory remains
    // accessible even if only root can traverse a parent directory.
    const PGDATA = account && process.platform === 'linux' ? '/proc/self/cwd' : dir;
    return spawn(join(binaries, program), args, {
      ...account,
      cwd: dir,
      env: { PGDATA, PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' },
      // Use a separate process group, so that Ctrl-C does not stop the database before in-flight tasks finish.
      detached: true,
      stdio,
    });
  }

  async run(program: Program, dir: string, args: string[], input?: string): Promise<void> {
    const child = this.spawn(program, dir, args, [input ? 'pipe' : 'ignore', 'ignore', 'pipe']);
    // Ignore EPIPE from a program that exits before reading stdin; its stderr has the actual error.
    child.stdin?.on('error', () => undefined).end(input);
    const [errors] = await Promise.all([child.stderr && text(child.stderr), once(child, 'close')]);
    if (child.exitCode !== 0)
      throw new Error(`${program} failed (exit code ${String(child.exitCode)}): ${errors?.trim() ?? ''}`);
  }
}
