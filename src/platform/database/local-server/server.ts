import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { getErrorMessage } from '../../errors.ts';
import { chooseUrl, readSharedUrl } from './address.ts';
import { checkClusterVersion, createClusterIfMissing } from './cluster.ts';
import { FileLock } from './file-lock.ts';
import { getPostgresPaths, withLifecycleLock, type PostgresPaths } from './paths.ts';
import { removeStaleState, ensureServer } from './postmaster.ts';
import { getClusterName, terminateProcesses, findServerPid } from './processes.ts';
import { ProgramRunner } from './programs.ts';

const WATCH_INTERVAL_MS = 500;
const RETRY_INTERVAL_MS = 5_000;

export interface EmbeddedPostgres {
  url: string;
  /** Stops the server, unless another process still uses it. */
  release(): Promise<void>;
}

interface ServerAttachment {
  paths: PostgresPaths;
  programs: ProgramRunner;
  url: URL;
  name: string;
  /**
   * Each process that uses the server holds this lock in shared mode, so an exclusive lock proves there is no
   * other.
   */
  usageLock: FileLock;
}

/** Starts or attaches to the PostgreSQL server of `dataDir`, and restarts it on failure until `release` is called. */
export async function startEmbeddedPostgres(options: {
  dataDir: string;
  log: Logger;
}): Promise<EmbeddedPostgres> {
  const paths = getPostgresPaths(options.dataDir);
  try {
    mkdirSync(paths.dir, { recursive: true, mode: 0o700 });
    const attachment = await withLifecycleLock(paths, () => attachToServer(paths));
    options.log.debug({ dir: paths.dir, port: Number(attachment.url.port) }, 'embedded PostgreSQL is ready');

    const releaseController = new AbortController();
    const supervision = superviseServer(attachment, options.log, releaseController.signal);
    let releasePromise: Promise<void> | undefined;
    return {
      url: attachment.url.href,
      release() {
        releaseController.abort();
        return (releasePromise ??= supervision.then(() => detachFromServer(attachment)));
      },
    };
  } catch (cause) {
    const reason = getErrorMessage(cause);
    const hint = 'Set DATABASE_URL to use an external server.';
    throw new Error(`The embedded PostgreSQL in ${paths.dir} cannot start: ${reason}\n${hint}`, { cause });
  }
}

async function attachToServer(paths: PostgresPaths): Promise<ServerAttachment> {
  const programs = new ProgramRunner(paths.clusterDir);
  const usageLock = new FileLock(join(paths.dir, 'users.lock'));
  try {
    const url = await (usageLock.tryLockExclusive() ? startNewServer : joinRunningServer)(
      programs,
      paths.clusterDir,
    );
    usageLock.tryLockShared();
    return { paths, programs, url, name: getClusterName(paths.clusterDir), usageLock };
  } catch (error) {
    usageLock.close();
    throw error;
  }
}

async function startNewServer(programs: ProgramRunner, clusterDir: string): Promise<URL> {
  await createClusterIfMissing(programs, clusterDir);
  checkClusterVersion(clusterDir);
  // Do not reuse an orphaned server: it may belong to an older installation.
  await removeStaleState(clusterDir);
  const url = await chooseUrl(programs, clusterDir);
  await ensureServer(programs, clusterDir, url).catch(async (error: unknown) => {
    await terminateProcesses(clusterDir);
    throw error;
  });
  return url;
}

async function joinRunningServer(programs: ProgramRunner, clusterDir: string): Promise<URL> {
  const url = readSharedUrl(clusterDir);
  await ensureServer(programs, clusterDir, url);
  return url;
}

async function detachFromServer(attachment: ServerAttachment): Promise<void> {
  const { paths, usageLock } = attachment;
  try {
    if (!isClusterUnchanged(attachment)) return;
    await withLifecycleLock(paths, async () => {
      const isLast = usageLock.tryLockExclusive();
      usageLock.close();
      if (isLast) await terminateProcesses(paths.clusterDir);
    });
  } finally {
    usageLock.close();
  }
}

async function superviseServer(
  attachment: ServerAttachment,
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  const { paths, programs, url } = attachment;
  let delayMs = WATCH_INTERVAL_MS;
  while (await sleep(delayMs, true, { signal, ref: false }).catch(() => false)) {
    delayMs = WATCH_INTERVAL_MS;
    try {
      if (!isClusterUnchanged(attachment))
        throw new Error(`${paths.dir} was moved or deleted; restart Tidemark`);
      if (findServerPid(paths.clusterDir)) continue;
      log.warn('embedded PostgreSQL has stopped; restarting it');
      await withLifecycleLock(paths, () => ensureServer(programs, paths.clusterDir, url));
    } catch (err) {
      log.error({ err }, 'embedded PostgreSQL restart failed');
      delayMs = RETRY_INTERVAL_MS;
    }
  }
}

/**
 * Returns false if the cluster directory was moved, deleted or replaced. A replacement must not be started or
 * stopped.
 */
function isClusterUnchanged({ paths, name }: ServerAttachment): boolean {
  return existsSync(paths.clusterDir) && getClusterName(paths.clusterDir) === name;
}
