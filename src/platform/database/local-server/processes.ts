import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Returns the name that appears in the command line of each process of the cluster. A pid is unreliable: it may be
 * reused, belong to a zombie, or be copied with the directory. The inode survives a move but not a copy.
 */
export function getClusterName(clusterDir: string): string {
  const { dev, ino } = statSync(clusterDir, { bigint: true });
  return `tidemark-${dev.toString(36)}-${ino.toString(36)}`;
}

/** Returns the pid of the cluster's server, or undefined if it is not running or is shutting down. */
export function findServerPid(clusterDir: string): number | undefined {
  const lines = readFileIfExists(join(clusterDir, 'postmaster.pid')).split('\n');
  const pid = Number(lines[0]);
  const isStopping = lines[7]?.trim() === 'stopping';
  return pid > 0 && !isStopping && isClusterProcess(getClusterName(clusterDir), pid) ? pid : undefined;
}

/** Terminates the server and any orphaned backends. An `initialSignal` of SIGINT attempts a clean shutdown first. */
export async function terminateProcesses(
  clusterDir: string,
  initialSignal: 'SIGINT' | 'SIGKILL' = 'SIGINT',
): Promise<void> {
  const name = getClusterName(clusterDir);
  const listRemainingPids = () => listPids().filter((pid) => isClusterProcess(name, pid));
  const serverPid = initialSignal === 'SIGINT' ? findServerPid(clusterDir) : undefined;
  if (serverPid) {
    sendSignal(serverPid, 'SIGINT');
    await waitForCondition(() => !isClusterProcess(name, serverPid), 8_000);
  }
  // SIGKILL loses no data: the next start replays the write-ahead log.
  const haveExited = await waitForCondition(() => {
    const pids = listRemainingPids();
    for (const pid of pids) sendSignal(pid, 'SIGKILL');
    return pids.length === 0;
  }, 10_000);
  if (!haveExited)
    throw new Error(`processes ${listRemainingPids().join(', ')} did not exit within 10 s of SIGKILL`);
}

function isClusterProcess(name: string, pid: number): boolean {
  const command =
    process.platform === 'linux'
      ? readFileIfExists(`/proc/${pid}/cmdline`).replaceAll('\0', ' ')
      : runPs('-p', String(pid), '-o', 'command=');
  return new RegExp(`^postgres: ${name}:|/postgres .*--cluster_name=${name}\\b`).test(command);
}

function listPids(): number[] {
  const names = process.platform === 'linux' ? readdirSync('/proc') : runPs('-A', '-o', 'pid=').split('\n');
  return names.map(Number).filter((pid) => pid > 0);
}

function runPs(...args: string[]): string {
  return spawnSync('ps', ['-ww', ...args], { encoding: 'utf8' }).stdout;
}

function sendSignal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

function readFileIfExists(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    // Other errors, such as EMFILE, do not mean that the server has exited.
    if (['ENOENT', 'ESRCH', 'EPERM'].includes((error as NodeJS.ErrnoException).code ?? '')) return '';
    throw error;
  }
}

/** Polls `condition`, and returns whether it became true within `timeoutMs`. */
export async function waitForCondition(
  condition: () => boolean | Promise<boolean>,
  timeoutMs: number,
): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  while (!(await condition())) {
    if (performance.now() > deadline) return false;
    await sleep(25);
  }
  return true;
}
