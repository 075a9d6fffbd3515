import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { getPostgresPaths, withLifecycleLock } from './paths.ts';
import { ensureServer } from './postmaster.ts';
import { terminateProcesses } from './processes.ts';
import { ProgramRunner } from './programs.ts';
import { startEmbeddedPostgres, type EmbeddedPostgres } from './server.ts';

/** Stops the server, runs `whileDown`, and resolves once the server accepts connections on the same URL again. */
type Outage = (whileDown?: () => Promise<unknown>) => Promise<void>;

interface TemporaryPostgres extends EmbeddedPostgres {
  /** Restarts after a clean shutdown, which closes every connection. */
  restart: Outage;
  /** Restarts after sending SIGKILL to every server process. */
  crash: Outage;
}

/** Starts a server in a temporary directory, which `release` deletes. Its role can create databases. */
export async function startTemporaryPostgres(log: Logger): Promise<TemporaryPostgres> {
  const dataDir = await mkdtemp(join(tmpdir(), 'tidemark-postgres-'));
  const removeDataDirectory = () => rm(dataDir, { recursive: true, force: true });
  const server = await startEmbeddedPostgres({ dataDir, log }).catch(async (error: unknown) => {
    await removeDataDirectory();
    throw error;
  });
  const paths = getPostgresPaths(dataDir);

  function createOutage(signal: 'SIGINT' | 'SIGKILL'): Outage {
    return (whileDown) =>
      withLifecycleLock(paths, async () => {
        await terminateProcesses(paths.clusterDir, signal);
        await whileDown?.();
        await ensureServer(new ProgramRunner(paths.clusterDir), paths.clusterDir, new URL(server.url));
      });
  }

  return {
    url: server.url,
    restart: createOutage('SIGINT'),
    crash: createOutage('SIGKILL'),
    release: () => server.release().finally(removeDataDirectory),
  };
}
