import { once } from 'node:events';
import { closeSync, fstatSync, openSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { getClusterName, terminateProcesses, findServerPid, waitForCondition } from './processes.ts';
import type { ProgramRunner } from './programs.ts';

/** Long enough to replay a full write-ahead log after a crash. */
export const START_TIMEOUT_MS = 300_000;

const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  max_connections: '250',
  shared_buffers: '256MB',
  max_wal_size: '2GB',
  random_page_cost: '1.1',
  jit: 'off',
  // Outbox tables consist mostly of dead tuples within seconds.
  autovacuum_naptime: '15s',
  // Outbox tables are analyzed repeatedly during a backfill, and a smaller sample reduces that cost.
  default_statistics_target: '20',
  // Do not log failed statements: they can contain buyer data.
  log_min_messages: 'log',
  log_min_error_statement: 'panic',
  log_checkpoints: 'off',
};

/** Terminates the processes and removes the pid file of any previous server. */
export async function removeStaleState(clusterDir: string): Promise<void> {
  await terminateProcesses(clusterDir);
  rmSync(join(clusterDir, 'postmaster.pid'), { force: true });
}

/** Resolves once the server accepts connections on `url`. Starts the server if it is not running. */
export async function ensureServer(programs: ProgramRunner, clusterDir: string, url: URL): Promise<void> {
  if (await waitForConnection(url, () => findServerPid(clusterDir) !== undefined)) return;
  await removeStaleState(clusterDir);

  const settings = { cluster_name: getClusterName(clusterDir), port: url.port, ...SETTINGS };
  const args = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const logPath = join(dirname(clusterDir), 'server.log');
  const logFile = openSync(logPath, 'a', 0o600);
  const logStart = fstatSync(logFile).size;
  let server;
  try {
    server = programs.spawn('postgres', clusterDir, args, ['ignore', logFile, logFile]);
  } finally {
    closeSync(logFile);
  }
  await once(server, 'spawn');
  server.unref();

  if (await waitForConnection(url, () => server.exitCode === null && server.signalCode === null)) return;
  throw new Error(
    `postgres exited during startup: ${readFileSync(logPath).subarray(logStart).toString().trim()}`,
  );
}

/** Waits until the server accepts a connection. Returns false if it exits first. */
async function waitForConnection(url: URL, isAlive: () => boolean): Promise<boolean> {
  const isDone = await waitForCondition(async () => !isAlive() || (await canConnect(url)), START_TIMEOUT_MS);
  if (!isDone)
    throw new Error(
      `no connection accepted on port ${url.port} within ${START_TIMEOUT_MS / 1000} s; see server.log`,
    );
  return isAlive();
}

async function canConnect(url: URL): Promise<boolean> {
  const client = new pg.Client({ connectionString: url.href, ssl: false, connectionTimeoutMillis: 5_000 });
  client.on('error', () => undefined);
  try {
    await client.connect();
    return true;
  } catch (error) {
    if (error instanceof pg.DatabaseError && !isTransientError(error)) throw error;
    return false;
  } finally {
    await client.end();
  }
}

/** Returns true for SQLSTATE class 57: the server is starting, recovering or shutting down. */
function isTransientError(error: pg.DatabaseError): boolean {
  return error.code?.startsWith('57') ?? false;
}
