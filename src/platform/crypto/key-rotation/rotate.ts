import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { Config } from '../../config/config.ts';
import type { DatabaseServer } from '../../database/connection/server.ts';
import { ConflictError } from '../../errors.ts';
import { HOUR } from '../../time.ts';
import { replaceGeneratedKey, resolveEncryptionKeys, retireReplacedKey } from '../generated-secrets.ts';
import { Keyring } from '../keyring.ts';
import { KeyClaim, KeyInUseError } from './claims.ts';
import { loadRegisteredKeyIds } from './registered-keys.ts';
import { reencryptColumn } from './reencrypt.ts';
import { findEncryptedColumns } from './encrypted-columns.ts';

const PASS_INTERVAL_MS = 100;

export interface Rotation {
  keyId: string;
  retiredKeyIds: string[];
  resealed: number;
}

interface RotationOptions {
  signal: AbortSignal;
  onProgress: (reencryptedCount: number) => void;
}

const STOP_ADVICE = 'Stop that process and retry. It can be restarted as soon as the rotation has begun.';
const RESTART_ADVICE =
  'Stop every Tidemark process, start them with the new TIDEMARK_ENCRYPTION_KEY and the old one in ' +
  'TIDEMARK_PREVIOUS_ENCRYPTION_KEYS, and retry.';

/**
 * Re-encrypts all columns until a pass finds no rows. The key claim prevents concurrent encryption with an old key.
 */
async function reencryptAllColumns(
  pool: pg.Pool,
  keyring: Keyring,
  options: RotationOptions,
): Promise<number> {
  const columns = await findEncryptedColumns(pool);
  let reencryptedCount = 0;
  for (;;) {
    let foundCount = 0;
    let corruptCell: string | undefined;
    for (const column of columns) {
      for await (const batch of reencryptColumn(pool, column, keyring)) {
        foundCount += batch.foundCount;
        reencryptedCount += batch.reencryptedCount;
        corruptCell ??=
          batch.unreadable[0] && `${column.table}.${column.column} of row ${batch.unreadable[0]}`;
        options.onProgress(reencryptedCount);
        options.signal.throwIfAborted();
      }
    }
    if (foundCount === 0) return reencryptedCount;
    if (corruptCell)
      throw new ConflictError(
        `No key decrypts ${corruptCell}, so the old key was not retired. Fix or delete that row, and retry.`,
      );
    await sleep(PASS_INTERVAL_MS);
  }
}

/**
 * Re-encrypts all data with the current key, then retires the other keys. A generated key is replaced first, unless
 * an earlier rotation is incomplete.
 */
export async function rotateKeys(
  server: DatabaseServer,
  config: Config,
  options: RotationOptions,
): Promise<Rotation> {
  await using resources = new AsyncDisposableStack();
  const claim = new KeyClaim(server, resources);
  // The timeout is long because confirming that no row remains requires a full table scan.
  const pool = server.openPool({ size: 1, timeoutMs: HOUR, beforeStatement: claim.ensureValid }, resources);
  const readKeyring = (): Keyring => new Keyring(resolveEncryptionKeys(config));

  let keyring = readKeyring();
  const { currentId } = keyring;
  const registered = await loadRegisteredKeyIds(pool, keyring);
  // Replacing the key file while connected to the wrong database would make the correct one permanently unreadable.
  if (registered.length === 0)
    throw new ConflictError(
      'This database has no registered encryption key, so it has never been used. Check DATABASE_URL and TIDEMARK_DATA_DIR.',
    );
  const otherKeyIds = registered.filter((id) => id !== currentId);
  const generatesKey = !config.encryptionKey && otherKeyIds.length === 0;
  const retiredKeyIds = generatesKey ? [currentId] : otherKeyIds;
  await claim.acquire(keyring, retiredKeyIds).catch((error: unknown) => {
    if (!(error instanceof KeyInUseError)) throw error;
    throw new ConflictError(`${error.message} ${config.encryptionKey ? RESTART_ADVICE : STOP_ADVICE}`);
  });
  if (generatesKey) {
    if (readKeyring().currentId !== currentId)
      throw new ConflictError(`A concurrent key rotation replaced key ${currentId}. Retry to complete it.`);
    replaceGeneratedKey(config);
    keyring = readKeyring();
    await claim.acquire(keyring, retiredKeyIds);
  }

  const resealed = await reencryptAllColumns(pool, keyring, options);
  await claim.ensureValid();
  if (claim.hasExpired)
    throw new ConflictError(
      'The key claim expired during the rotation (database outage or stall). Retry to complete it.',
    );
  await pool.query('DELETE FROM registered_keys WHERE id = ANY($1)', [retiredKeyIds]);
  if (!config.encryptionKey) retireReplacedKey(config);
  return { keyId: keyring.currentId, retiredKeyIds, resealed };
}
