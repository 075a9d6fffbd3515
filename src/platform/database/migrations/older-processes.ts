import pg from 'pg';
import { SECOND } from '../../time.ts';

// Fences the processes of an older version during an upgrade. They first stop acquiring leases, so that their
// in-flight requests are recorded, and are then locked out of the database while the schema changes.

/** A worker stops sending 15 s after its last lease renewal. Another 15 s is allowed for the responses. */
export const DRAIN_TIMEOUT_MS = 30 * SECOND;
/** If the upgrade fails or is killed, the older processes acquire leases again after this delay. */
const PAUSE_DURATION_MS = 75 * SECOND;
/** A blocked upgrade renews the pause at this interval, before it expires. */
export const PAUSE_RENEWAL_INTERVAL_MS = 40 * SECOND;
/** Exceeds deadlock_timeout (1 s), after which PostgreSQL cancels a blocking autovacuum. */
const LOCK_TIMEOUT_MS = 3 * SECOND;

/** The constraint name, which appears in the error that older processes log. */
const PAUSE_CONSTRAINT = 'Tidemark is being upgraded, so this process takes no work';
const DROP_PAUSE_CONSTRAINT = `ALTER TABLE leases DROP CONSTRAINT IF EXISTS "${PAUSE_CONSTRAINT}"`;

const LOCK_NOT_AVAILABLE = '55P03';
const DEADLOCK = '40P01';

const hasRows = async (client: pg.PoolClient, query: string): Promise<boolean> =>
  (await client.query(`SELECT WHERE EXISTS (${query})`)).rowCount === 1;

export async function hasRunningProcesses(client: pg.PoolClient): Promise<boolean> {
  if (!(await hasRows(client, "SELECT WHERE to_regclass('key_claims') IS NOT NULL"))) return false;
  return hasRows(client, 'SELECT FROM key_claims WHERE expires_at > clock_timestamp()');
}

export const hasActiveLeases = (client: pg.PoolClient): Promise<boolean> =>
  hasRows(client, 'SELECT FROM leases WHERE holder IS NOT NULL AND due_at > clock_timestamp()');

/** Returns false on a lock timeout or a deadlock. The timeout is short because other statements queue behind it. */
async function tryLockTables(client: pg.PoolClient, tables: string[]): Promise<boolean> {
  try {
    await client.query(`
      SAVEPOINT locking; SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS};
      LOCK TABLE ${tables.join()}; SET LOCAL lock_timeout = 0`);
    return true;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError && [LOCK_NOT_AVAILABLE, DEADLOCK].includes(error.code ?? '')))
      throw error;
    await client.query('ROLLBACK TO locking');
    return false;
  }
}

/**
 * After the commit, a lease can be released but not acquired or renewed. Active leases are extended by the grace
 * period. Returns false if a long transaction blocks the lock.
 */
export async function pauseLeases(client: pg.PoolClient): Promise<boolean> {
  if (!(await tryLockTables(client, ['leases']))) return false;
  await client.query(`
    ${DROP_PAUSE_CONSTRAINT};
    UPDATE leases SET due_at = clock_timestamp() + interval '${DRAIN_TIMEOUT_MS} ms'
    WHERE holder IS NOT NULL AND due_at > now();
    DO $$ BEGIN
      EXECUTE format('ALTER TABLE leases ADD CONSTRAINT %I CHECK (holder IS NULL OR due_at > %L) NOT VALID',
        '${PAUSE_CONSTRAINT}', clock_timestamp() + interval '${PAUSE_DURATION_MS} ms');
    END $$`);
  return true;
}

/**
 * Locks every existing table of `tables` before the first schema change, so that a deadlock costs only a retry.
 * Returns false if any lock was not acquired.
 */
export async function lockAllTables(client: pg.PoolClient, tables: string[]): Promise<boolean> {
  const { rows } = await client.query<{ name: string }>(
    "SELECT oid::regclass::text AS name FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace AND relname = ANY($1)",
    [tables],
  );
  return tryLockTables(
    client,
    rows.map(({ name }) => name),
  );
}

/**
 * Releases all leases and waits for the key claims to expire; call it last in the locking transaction. A process
 * runs no statement on an expired claim, and its blocked renewal then detects the upgrade.
 */
export async function revokeLeasesAndClaims(client: pg.PoolClient): Promise<void> {
  await client.query(`
    ${DROP_PAUSE_CONSTRAINT};
    UPDATE leases SET holder = NULL, due_at = now() WHERE holder IS NOT NULL;
    SELECT pg_sleep_until(max(expires_at)) FROM key_claims;
    DELETE FROM key_claims`);
}
