import { createHash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { StartupError } from '../../errors.ts';
import type { Logger } from '../../logger.ts';
import { resolvePackagePath } from '../../package-path.ts';
import { HOUR, SECOND } from '../../time.ts';
import { buildStatementTimeoutSql } from '../connection/timeout-monitor.ts';
import { withTransaction } from '../standalone-transaction.ts';
import {
  lockAllTables,
  hasRunningProcesses,
  PAUSE_RENEWAL_INTERVAL_MS,
  pauseLeases,
  revokeLeasesAndClaims,
  DRAIN_TIMEOUT_MS,
  hasActiveLeases,
} from './older-processes.ts';
import { checkRequirements } from './requirements.ts';

const MIGRATIONS_DIRECTORY = resolvePackagePath('prisma/migrations');
const INSUFFICIENT_PRIVILEGE = '42501';
const RETRY_INTERVAL_MS = 250;
/** A blocked attempt also blocks the statements of older processes, so attempts back off up to this delay. */
const MAX_BACKOFF_MS = 8 * SECOND;

// Uses Prisma's history table, so that `prisma migrate` and Tidemark agree on the applied migrations.
const CREATE_HISTORY = `
  CREATE TABLE IF NOT EXISTS _prisma_migrations (
    id varchar(36) PRIMARY KEY,
    checksum varchar(64) NOT NULL,
    finished_at timestamptz,
    migration_name varchar(255) NOT NULL,
    logs text,
    rolled_back_at timestamptz,
    started_at timestamptz NOT NULL DEFAULT now(),
    applied_steps_count integer NOT NULL DEFAULT 0
  )`;

export const listKnownMigrations = (): string[] =>
  readdirSync(MIGRATIONS_DIRECTORY)
    .filter((name) => /^\d+_/.test(name))
    .sort();

const readMigrationSql = (name: string): string =>
  readFileSync(`${MIGRATIONS_DIRECTORY}/${name}/migration.sql`, 'utf8');

/** Returns every table name that `migrations` create or rename to. The schema may also contain unrelated tables. */
const listMigrationTables = (migrations: string[]): string[] => [
  '_prisma_migrations',
  ...migrations.flatMap(
    (name) => readMigrationSql(name).match(/(?<=(?:CREATE TABLE|RENAME TO) "?)\w+/g) ?? [],
  ),
];

export async function listAppliedMigrations(client: pg.PoolClient): Promise<string[]> {
  const history = await client.query<{ name: string }>(
    'SELECT migration_name AS name FROM _prisma_migrations WHERE finished_at IS NOT NULL ORDER BY 1',
  );
  return history.rows.map(({ name }) => name);
}

export class NewerSchemaError extends StartupError {}

/**
 * Returns the `known` migrations that are not applied. Throws `NewerSchemaError` if an applied one is not in
 * `known`.
 */
export async function listPendingMigrations(client: pg.PoolClient, known: string[]): Promise<string[]> {
  const applied = await listAppliedMigrations(client);
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown)
    throw new NewerSchemaError(
      `The database's schema is newer than this version of Tidemark: it has migration ${unknown}. Upgrade Tidemark.`,
    );
  return known.filter((name) => !applied.includes(name));
}

function rethrowPermissionError(error: unknown): never {
  if (!(error instanceof pg.DatabaseError) || error.code !== INSUFFICIENT_PRIVILEGE) throw error;
  throw new StartupError(
    `A migration was rejected (${error.message}). Stop any older Tidemark, and start once with the role that owns ` +
      "Tidemark's tables, or transfer them to the role in DATABASE_URL with REASSIGN OWNED.",
  );
}

/** Acquires the migration lock for the rest of the transaction, and returns the pending migrations. */
async function beginMigration(client: pg.PoolClient, known: string[]): Promise<string[]> {
  await checkRequirements(client, listMigrationTables(known));
  await client.query(buildStatementTimeoutSql(6 * HOUR));
  await client.query("SELECT pg_advisory_xact_lock(hashtext('tidemark migrations'))");
  await client.query(CREATE_HISTORY);
  return listPendingMigrations(client, known);
}

async function runMigrations(client: pg.PoolClient, names: string[]): Promise<void> {
  for (const name of names) {
    const sql = readMigrationSql(name);
    await client.query(sql);
    await client.query(
      `INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count)
       VALUES ($1, $2, $3, now(), 1)`,
      [randomUUID(), createHash('sha256').update(sql).digest('hex'), name],
    );
  }
}

/** Applies the pending migrations to a database that no process is using. Must run in a transaction. */
export async function applyMigrations(client: pg.PoolClient, known = listKnownMigrations()): Promise<void> {
  await runMigrations(client, await beginMigration(client, known)).catch(rethrowPermissionError);
}

/**
 * Applies the pending migrations in one transaction, even while older processes use the database. `prisma migrate
 * deploy` is not used: it marks a migration as started first, so a crash would block every later start.
 */
export async function migrateDatabase(pool: pg.Pool, log: Logger): Promise<void> {
  const known = listKnownMigrations();
  let pausedAt = -Infinity;
  let blockedCount = 0;

  function getBackoffMs(): number {
    log.warn('Migration is blocked by a long-running transaction, such as a backup; retrying.');
    return Math.min(RETRY_INTERVAL_MS * 4 ** blockedCount++, MAX_BACKOFF_MS);
  }

  /** Returns the retry delay in ms, or null once the older processes have released their leases or timed out. */
  async function drainOlderProcesses(client: pg.PoolClient): Promise<number | null> {
    if (!(await hasRunningProcesses(client))) return null;
    const pausedForMs = performance.now() - pausedAt;
    if (pausedForMs < PAUSE_RENEWAL_INTERVAL_MS)
      return pausedForMs < DRAIN_TIMEOUT_MS && (await hasActiveLeases(client)) ? RETRY_INTERVAL_MS : null;
    if (!(await pauseLeases(client))) return getBackoffMs();
    log.warn(
      'An older Tidemark process is running. Migration waits for its in-flight tasks and then locks it out.',
    );
    pausedAt = performance.now();
    return RETRY_INTERVAL_MS;
  }

  /** Returns the retry delay in ms, or null once no migration is pending. */
  async function attemptMigration(client: pg.PoolClient): Promise<number | null> {
    const pending = await beginMigration(client, known);
    if (pending.length === 0) return null;
    if (pending.length === known.length) return runMigrations(client, pending).then(() => null);
    const waitMs = await drainOlderProcesses(client);
    if (waitMs !== null) return waitMs;
    if (!(await lockAllTables(client, listMigrationTables(known)))) return getBackoffMs();
    log.info({ migrations: pending }, 'upgrading the database');
    await runMigrations(client, pending);
    await revokeLeasesAndClaims(client);
    return null;
  }

  for (;;) {
    const waitMs = await withTransaction(pool, attemptMigration).catch(rethrowPermissionError);
    if (waitMs === null) return;
    await sleep(waitMs);
  }
}
