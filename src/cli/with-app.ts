import { existsSync } from 'node:fs';
import type pg from 'pg';
import { type App, createApp } from '../app.ts';
import { recordAudit, type AuditEvent } from '../platform/audit.ts';
import type { Cache } from '../platform/cache.ts';
import { type Config, loadConfig } from '../platform/config/config.ts';
import { withStandaloneTransaction } from '../platform/database/standalone-transaction.ts';
import { createLogger } from '../platform/logger.ts';
import { locateDatabase, type Platform } from '../platform/platform.ts';
import type { Invocation } from './invocation.ts';
import { raceWithAbort } from './stop-signal.ts';

/** Loads the config with the scheduler disabled, so that a command runs only the jobs that it requests. */
export const loadCommandConfig = ({ settings }: Invocation): Config =>
  loadConfig({ TIDEMARK_LOG_LEVEL: 'error', ...settings(), TIDEMARK_SCHEDULER: 'off' });

/**
 * Creates the app, runs `callback` and closes the app, which releases the leases of unfinished jobs, also after
 * Ctrl-C.
 */
export async function withApp<Result>(
  invocation: Invocation,
  callback: (app: App) => Promise<Result>,
  config = loadCommandConfig(invocation),
): Promise<Result> {
  const { out, stop } = invocation;
  // A missing data directory usually means that the working directory is wrong.
  if (!config.databaseUrl && !existsSync(config.dataDir))
    out.printNotice(`Creating a new database in ${config.dataDir}`);
  const app = await createApp(config);
  try {
    stop.throwIfAborted();
    // A command reads each total once, so a cached one would be stale and loading the cache would cost more.
    const cache: Cache = { ...app.cache, getOrSet: (_options, compute) => compute() };
    return await raceWithAbort(callback({ ...app, cache }), stop);
  } finally {
    await app.close();
  }
}

/** Like `withApp`, for a command that runs workers. Fails before it queues any job if the installation is paused. */
export const withResumedApp = <Result>(
  invocation: Invocation,
  callback: (app: App) => Promise<Result>,
): Promise<Result> => withApp(invocation, (app) => app.pause.assertResumed().then(() => callback(app)));

/** Runs `callback` in a database transaction, without applying migrations or loading the encryption key. */
export async function withDatabase<Result>(
  invocation: Invocation,
  callback: (client: pg.PoolClient) => Promise<Result>,
): Promise<Result> {
  const config = loadCommandConfig(invocation);
  const log = createLogger(config.logLevel);
  await using resources = new AsyncDisposableStack();
  return await withStandaloneTransaction(await locateDatabase({ config, log }, resources), log, callback);
}

export const CLI_ACTOR = 'command line';

export function addToAuditLog(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  ...entries: Omit<AuditEvent, 'actor'>[]
): Promise<void> {
  return recordAudit(db, clock, ...entries.map((entry) => ({ ...entry, actor: CLI_ACTOR })));
}
