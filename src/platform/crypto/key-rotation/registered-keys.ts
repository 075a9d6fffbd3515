import type pg from 'pg';
import { StartupError } from '../../errors.ts';
import type { Keyring } from '../keyring.ts';

/** Returns the ids of the keys that stored data may be encrypted with. Throws if `keyring` lacks one of them. */
export async function loadRegisteredKeyIds(
  connection: pg.Pool | pg.PoolClient,
  keyring: Keyring,
): Promise<string[]> {
  const { rows } = await connection.query<{ id: string }>('SELECT id FROM registered_keys');
  const missing = rows.find(({ id }) => !keyring.ids.includes(id));
  if (missing) {
    throw new StartupError(
      `The encryption key does not fit this database, which holds data encrypted with key ${missing.id}. ` +
        'Set TIDEMARK_ENCRYPTION_KEY to that key, or restore the file encryption-key in the data directory. ' +
        'During a key rotation, list the old key in TIDEMARK_PREVIOUS_ENCRYPTION_KEYS.',
    );
  }
  return rows.map(({ id }) => id);
}
