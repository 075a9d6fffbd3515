import type pg from 'pg';
import type { Config } from './config/config.ts';
import { DatabaseServer } from './database/connection/server.ts';
import { createDatabase, type Database } from './database/prisma.ts';
import { startEmbeddedPostgres } from './database/local-server/server.ts';
import { assertKeyProvided, resolveEncryptionKeys } from './crypto/generated-secrets.ts';
import { KeyClaim } from './crypto/key-rotation/claims.ts';
import { Keyring } from './crypto/keyring.ts';
import type { Logger } from './logger.ts';
import { migrateDatabase } from './database/migrations/migrate.ts';
import type { Clock } from './time.ts';
import { createEncryptionService, type EncryptionService } from './crypto/encryption-service.ts';
import { Queue } from './jobs/queue.ts';
import { WriteMonitor } from './database/write-monitor.ts';
import { openPauseGate, type PauseGate } from './pause.ts';

/** The core services that all features depend on. Functions `Pick` the ones they need. */
export interface Platform {
  config: Config;
  clock: Clock;
  log: Logger;
  db: Database;
  /** The connections of `db`. Pass it to `withSqlTransaction`. */
  pool: pg.Pool;
  encryption: EncryptionService;
  queue: Queue;
  writeMonitor: WriteMonitor;
  pause: PauseGate;
  /** Aborts when a newer version has migrated the database. All later statements fail. */
  outdated: AbortSignal;
}

/** Returns `config.databaseUrl` if set; otherwise starts or attaches to the embedded server and returns its URL. */
export async function locateDatabase(
  { config, log }: Pick<Platform, 'config' | 'log'>,
  resources: AsyncDisposableStack,
): Promise<string> {
  if (config.databaseUrl) return config.databaseUrl;
  const server = await startEmbeddedPostgres({ dataDir: config.dataDir, log });
  return resources.adopt(server, () => server.release()).url;
}

/** Connects to the database and applies pending migrations. */
export async function prepareDatabase(
  services: Pick<Platform, 'config' | 'log'>,
  resources: AsyncDisposableStack,
): Promise<DatabaseServer> {
  // Checked first, so that a failed start leaves the database empty.
  assertKeyProvided(services.config);
  const server = await DatabaseServer.connect(await locateDatabase(services, resources), services.log);
  await using migrationResources = new AsyncDisposableStack();
  await migrateDatabase(server.openPool({ size: 1 }, migrationResources), services.log);
  if (server.isPooled && !server.hasStandardDefaults) {
    services.log.warn(
      'The database is behind a pooler and has non-standard session defaults, so each statement takes three round trips. ' +
        'See "Poolers" in docs/operations.md.',
    );
  }
  return server;
}

/** Opens the core services and registers them with `resources`, which disposes them in reverse order. */
export async function openPlatform(
  { config, clock, log }: Pick<Platform, 'config' | 'clock' | 'log'>,
  resources: AsyncDisposableStack,
): Promise<Platform> {
  const server = await prepareDatabase({ config, log }, resources);
  const keyring = new Keyring(resolveEncryptionKeys(config));
  const claim = new KeyClaim(server, resources);
  await claim.acquire(keyring);
  const { outdated } = claim;
  outdated.addEventListener('abort', () =>
    log.error(
      { err: outdated.reason },
      'A newer version has migrated the database, so this process stops its workers and does no more work.',
    ),
  );
  const pool = server.openPool(
    { size: config.databasePoolSize, beforeStatement: claim.ensureValid },
    resources,
  );
  const writeMonitor = new WriteMonitor(pool, clock);
  const db = resources.adopt(createDatabase(pool), (client) => client.$disconnect());
  const encryption = await createEncryptionService(db, keyring);
  const queue = new Queue(server, db, log, resources);
  return {
    config,
    clock,
    log,
    db,
    pool,
    encryption,
    queue,
    writeMonitor,
    outdated,
    pause: await openPauseGate(db),
  };
}
