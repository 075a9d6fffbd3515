import type { z } from 'zod';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Destination, Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';

/**
 * A per-destination key-value store for state about contacts and records. Keys are hashed, so a key may contain an
 * email address. Like the ledger, values are exempt from retention and erasure: store only ids and timestamps,
 * never buyer data. A key that starts with a shop's domain and `/`, after an optional `prefix:`, is deleted with the
 * shop.
 */
export interface DestinationStateStore {
  /** Returns the stored values of `keys`. Missing keys are omitted. */
  read<Value>(schema: z.ZodType<Value>, keys: string[]): Promise<Map<string, Value>>;
  /** Commits immediately, before the send's results are committed. A null value deletes its key. */
  write(values: Map<string, unknown>): Promise<void>;
  /** Returns a keyed hash to store instead of buyer data that is only compared later. */
  fingerprint(text: string): string;
}

/** The `shop_id` of a row that an in-flight send writes after its shop was removed. No shop has this id. */
const REMOVED_SHOP_ID = 0;

/** Returns the domain of the shop that `key` belongs to, or null. */
export const parseKeyDomain = (key: string): string | null =>
  /^(?:[^:/]+:)?([a-z0-9-]+\.myshopify\.com)\//.exec(key)?.[1] ?? null;

export const hashStateKey = (
  encryption: EncryptionService,
  { id, account }: Pick<Destination, 'id' | 'account'>,
  key: string,
): string =>
  encryption.hash(`destination memory:${JSON.stringify([id, account, key])}`).toString('hex', 0, 16);

/**
 * Creates the store for one destination and CRM `account`, so that ids from one account are never used in another
 * after a credential change.
 */
export function createStateStore(
  { db, encryption }: Pick<Platform, 'encryption'> & { db: Transaction },
  { id, account }: Pick<Destination, 'id' | 'account'>,
): DestinationStateStore {
  const hashKey = (key: string): string => hashStateKey(encryption, { id, account }, key);
  return {
    fingerprint: (text) =>
      encryption.fingerprint(`destination memory:${JSON.stringify([id, account, text])}`).toString(36),
    async read(schema, keys) {
      const keysByHash = new Map(keys.map((key) => [hashKey(key), key]));
      const rows = await db.$queryRaw<{ hash: string; ciphertext: Uint8Array }[]>`
        SELECT hash, ciphertext FROM unnest(${toSqlArray([...keysByHash.keys()])}::text[]) hash, LATERAL (
          SELECT sealed_value AS ciphertext FROM destination_memories
          WHERE destination_id = ${id} AND key = decode(hash, 'hex') LIMIT 1) found`;
      return new Map(
        rows.map(({ hash, ciphertext }) => [
          keysByHash.get(hash) ?? '',
          encryption.decryptJson(schema, ciphertext),
        ]),
      );
    },
    async write(values) {
      const ciphertext = [...values.values()].map((value) =>
        value === null ? null : Buffer.from(encryption.encryptJson(value)).toString('hex'),
      );
      const keys = [...values.keys()];
      await db.$executeRaw`
        WITH input AS (
          SELECT decode(hash, 'hex') AS key, decode(hex, 'hex') AS ciphertext, CASE WHEN entry.domain IS NOT NULL
            THEN coalesce((SELECT id FROM shops WHERE shops.domain = entry.domain), ${REMOVED_SHOP_ID}) END AS shop_id
          FROM unnest(${toSqlArray(keys.map(hashKey))}::text[], ${toSqlArray(ciphertext)}::text[],
            ${toSqlArray(keys.map(parseKeyDomain))}::text[]) entry (hash, hex, domain)
        ), forgotten AS (
          DELETE FROM destination_memories
          WHERE destination_id = ${id} AND key = ANY(ARRAY(SELECT key FROM input WHERE ciphertext IS NULL))
        )
        INSERT INTO destination_memories (destination_id, key, sealed_value, shop_id)
        SELECT ${id}, key, ciphertext, shop_id FROM input WHERE ciphertext IS NOT NULL ORDER BY key
        ON CONFLICT (destination_id, key) DO UPDATE SET sealed_value = excluded.sealed_value, shop_id = excluded.shop_id`;
    },
  };
}
