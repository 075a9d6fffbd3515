import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { DatabaseServer } from '../../database/connection/server.ts';
import { withTransaction } from '../../database/standalone-transaction.ts';
import {
  listKnownMigrations,
  listPendingMigrations,
  NewerSchemaError,
} from '../../database/migrations/migrate.ts';
import { ConflictError, StartupError } from '../../errors.ts';
import { SECOND } from '../../time.ts';
import type { Keyring } from '../keyring.ts';
import { loadRegisteredKeyIds } from './registered-keys.ts';

const RENEWAL_INTERVAL_MS = 2 * SECOND;
const CLAIM_TTL_MS = 10 * SECOND;
/** Less than `CLAIM_TTL_MS`, so that a permitted statement completes before the claim expires. */
const LOCAL_VALIDITY_MS = 7 * SECOND;
/**
 * A renewal normally does not block, so its timeout is the first sign of a failover and closes the other
 * connections too.
 */
const RENEWAL_TIMEOUT_MS = 8 * SECOND;
const POLL_INTERVAL_MS = 200;

const EXPIRY = `now() + interval '${CLAIM_TTL_MS} ms'`;

interface KeyClaimOptions {
  keyring: Keyring;
  /** The ids of the keys that no other process may encrypt with while the claim is held. */
  retires: string[];
}

interface ClaimRow {
  holder: string;
  encryptionKeyId: string;
  opens: string[];
  retires: string[];
  expiresAt: Date;
}

interface ConflictingClaim extends ClaimRow {
  error: Error;
}

/** Another process encrypts with a key that the rotation would retire. */
export class KeyInUseError extends ConflictError {}

function findConflict(
  other: ClaimRow,
  { keyring, retires }: KeyClaimOptions,
  isNewKey: boolean,
): Error | undefined {
  const { currentId } = keyring;
  if (retires.length > 0 && other.retires.length > 0)
    return new ConflictError('Another key rotation is running.');
  if (retires.includes(other.encryptionKeyId))
    return new KeyInUseError(`A running Tidemark process still encrypts with key ${other.encryptionKeyId}.`);
  if (other.retires.includes(currentId))
    return new StartupError(`Encryption key ${currentId} is being retired. Start with the new key.`);
  if (!isNewKey || other.opens.includes(currentId)) return undefined;
  return new StartupError(
    `A running Tidemark process does not have the new encryption key ${currentId}, and could not decrypt its ciphertext. ` +
      'Stop that process first, or restart it with the new key in TIDEMARK_PREVIOUS_ENCRYPTION_KEYS.',
  );
}

/**
 * Stores the claim and registers its key, or returns the conflicting claims. The caller must lock `key_claims`
 * first.
 */
async function tryClaim(
  client: pg.PoolClient,
  holder: string,
  options: KeyClaimOptions,
): Promise<ConflictingClaim[]> {
  const { keyring, retires } = options;
  await client.query('DELETE FROM key_claims WHERE expires_at <= now()');
  const isNewKey = !(await loadRegisteredKeyIds(client, keyring)).includes(keyring.currentId);
  const others = await client.query<ClaimRow>(
    `SELECT holder, seals_with AS "encryptionKeyId", opens, retires, expires_at AS "expiresAt"
     FROM key_claims WHERE holder <> $1`,
    [holder],
  );
  const conflicts = others.rows.flatMap((other) => {
    const error = findConflict(other, options, isNewKey);
    return error ? { ...other, error } : [];
  });
  if (conflicts.length > 0) return conflicts;
  if (isNewKey) await client.query('INSERT INTO registered_keys (id) VALUES ($1)', [keyring.currentId]);
  await client.query(
    `INSERT INTO key_claims (holder, seals_with, opens, retires, expires_at) VALUES ($1, $2, $3, $4, ${EXPIRY})
     ON CONFLICT (holder) DO UPDATE SET seals_with = $2, opens = $3, retires = $4, expires_at = ${EXPIRY}`,
    [holder, keyring.currentId, keyring.ids, retires],
  );
  return [];
}

/**
 * Registers this process and its keys in `key_claims`. The claim is renewed periodically, so it expires if the
 * process is killed. It cannot be acquired or renewed on a schema that is newer than this code.
 */
export class KeyClaim {
  /** True if the claim has ever expired, so that other processes may have violated its constraints. */
  hasExpired = false;
  readonly #holder = randomUUID();
  readonly #pool: pg.Pool;
  // Read at construction, because an upgrade may replace the files while this process runs.
  readonly #migrations = listKnownMigrations();
  readonly #outdated = new AbortController();
  #options: KeyClaimOptions | undefined;
  #renewal: Promise<void> | undefined;
  #validUntil = 0;

  /** The claim is released when `resources` is disposed. */
  constructor(server: DatabaseServer, resources: AsyncDisposableStack) {
    this.#pool = server.openPool({ size: 1, timeoutMs: RENEWAL_TIMEOUT_MS }, resources);
    const timer = setInterval(
      () => void this.#renewClaim().catch(() => undefined),
      RENEWAL_INTERVAL_MS,
    ).unref();
    resources.defer(async () => {
      clearInterval(timer);
      await this.#renewal?.catch(() => undefined);
      await this.#pool
        .query('DELETE FROM key_claims WHERE holder = $1', [this.#holder])
        .catch(() => undefined);
    });
  }

  /** Aborts when a newer version has migrated the database. */
  get outdated(): AbortSignal {
    return this.#outdated.signal;
  }

  /**
   * Acquires the claim. Waits for conflicting claims to expire, and throws if one is renewed, which proves its
   * process is alive.
   */
  async acquire(keyring: Keyring, retires: string[] = []): Promise<void> {
    const expiries = new Map<string, Date>();
    for (;;) {
      const conflicts = await this.#tryAcquire({ keyring, retires });
      if (conflicts.length === 0) return;
      for (const { holder, expiresAt, error } of conflicts) {
        if (expiresAt > (expiries.get(holder) ?? expiresAt)) throw error;
        expiries.set(holder, expiresAt);
      }
      await sleep(POLL_INTERVAL_MS);
    }
  }

  /**
   * Renews the claim unless it is known to be valid, because keys may have been rotated during a stall or an
   * outage.
   */
  readonly ensureValid = (): Promise<void> | undefined =>
    performance.now() < this.#validUntil ? undefined : this.#renewClaim();

  async #tryAcquire(options: KeyClaimOptions): Promise<ConflictingClaim[]> {
    const requestedAt = performance.now();
    const conflicts = await withTransaction(this.#pool, async (client) => {
      // A migration locks this table too, so it is either visible here or waits for this claim to expire.
      await client.query('LOCK TABLE key_claims IN EXCLUSIVE MODE');
      await listPendingMigrations(client, this.#migrations);
      return tryClaim(client, this.#holder, options);
    }).catch((error: unknown) => {
      if (error instanceof NewerSchemaError) this.#outdated.abort(error);
      throw error;
    });
    if (conflicts.length === 0)
      [this.#options, this.#validUntil] = [options, requestedAt + LOCAL_VALIDITY_MS];
    return conflicts;
  }

  #renewClaim(): Promise<void> {
    return (this.#renewal ??= this.#extendExpiry().finally(() => (this.#renewal = undefined)));
  }

  async #extendExpiry(): Promise<void> {
    if (!this.#options) return;
    this.outdated.throwIfAborted();
    const requestedAt = performance.now();
    // A process that treats a claim as expired deletes its row first, so `rowCount` is 0 in that case.
    const { rowCount } = await this.#pool.query(
      `UPDATE key_claims SET expires_at = ${EXPIRY} WHERE holder = $1
         AND NOT EXISTS (SELECT FROM _prisma_migrations WHERE finished_at IS NOT NULL AND migration_name <> ALL($2))`,
      [this.#holder, this.#migrations],
    );
    this.#validUntil = rowCount ? requestedAt + LOCAL_VALIDITY_MS : 0;
    if (rowCount) return;
    this.hasExpired = true;
    const [conflict] = await this.#tryAcquire(this.#options);
    if (conflict) throw conflict.error;
  }
}
