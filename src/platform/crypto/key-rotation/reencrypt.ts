import type pg from 'pg';
import { ID_BYTES, type Keyring, type Ciphertext } from '../keyring.ts';
import type { EncryptedColumn } from './encrypted-columns.ts';

const BATCH_SIZE = 500;

interface Row {
  key: string[];
  ciphertext: Buffer;
}

interface BatchResult {
  /** Exceeds `reencryptedCount` if another process concurrently changed or locked a row. */
  foundCount: number;
  reencryptedCount: number;
  /** The primary keys of the rows that no key can decrypt. */
  unreadable: string[];
}

async function fetchNextRows(
  pool: pg.Pool,
  { table, column, primaryKey }: EncryptedColumn,
  currentId: string,
  afterKey: string[],
): Promise<Row[]> {
  const key = primaryKey.map(({ name }) => `t.${name}`);
  const boundParameters = primaryKey.map(({ type }, index) => `$${index + 2}::${type}`);
  const { rows } = await pool.query<Row>(
    `SELECT ARRAY[${key.map((name) => `${name}::text`).join()}] AS key, ${column} AS ciphertext FROM ${table} t
     WHERE substring(${column} FOR ${ID_BYTES}) <> $1 ${afterKey.length > 0 ? `AND (${key.join()}) > (${boundParameters.join()})` : ''}
     ORDER BY ${key.join()} LIMIT ${BATCH_SIZE}`,
    [Buffer.from(currentId, 'hex'), ...afterKey],
  );
  return rows;
}

/** Updates by compare-and-set, so concurrent changes and erasures are preserved. SKIP LOCKED prevents deadlocks. */
async function replaceCiphertexts(
  pool: pg.Pool,
  { table, column, primaryKey }: EncryptedColumn,
  rows: (Row & { fresh: Ciphertext })[],
): Promise<number> {
  const key = `(${primaryKey.map(({ name }) => `t.${name}`).join()})`;
  const inputKey = `(${primaryKey.map(({ type }, index) => `(input.key->>${index})::${type}`).join()})`;
  const { rowCount } = await pool.query(
    `WITH unchanged AS MATERIALIZED (
       SELECT input.* FROM unnest($1::json[], $2::bytea[], $3::bytea[]) AS input (key, old, fresh), LATERAL (
         SELECT FROM ${table} t WHERE ${key} = ${inputKey} AND t.${column} = input.old FOR NO KEY UPDATE SKIP LOCKED) locked_row)
     UPDATE ${table} t SET ${column} = input.fresh FROM unchanged input WHERE ${key} = ${inputKey}`,
    [
      rows.map(({ key }) => JSON.stringify(key)),
      rows.map(({ ciphertext }) => ciphertext),
      rows.map(({ fresh }) => fresh),
    ],
  );
  return rowCount ?? 0;
}

/**
 * Re-encrypts the values in `column` that use a key other than the current one, in one pass. Each batch commits
 * separately.
 */
export async function* reencryptColumn(
  pool: pg.Pool,
  column: EncryptedColumn,
  keyring: Keyring,
): AsyncGenerator<BatchResult> {
  let afterKey: string[] | undefined = [];
  while (afterKey) {
    const rows: Row[] = await fetchNextRows(pool, column, keyring.currentId, afterKey);
    const unreadable: string[] = [];
    const readable = rows.flatMap((row) => {
      try {
        return { ...row, fresh: keyring.reencrypt(row.ciphertext) };
      } catch {
        unreadable.push(row.key.join(', '));
        return [];
      }
    });
    yield {
      foundCount: rows.length,
      reencryptedCount: await replaceCiphertexts(pool, column, readable),
      unreadable,
    };
    afterKey = rows[BATCH_SIZE - 1]?.key;
  }
}
