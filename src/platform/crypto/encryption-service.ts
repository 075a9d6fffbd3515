import { hash, randomBytes } from 'node:crypto';
import type { z } from 'zod';
import type { Database } from '../database/prisma.ts';
import { createHmacFunction } from './hmac.ts';
import type { Keyring, Ciphertext } from './keyring.ts';
import { compressPayload } from './payload-compression.ts';

export interface EncryptionService {
  encrypt(text: string): Ciphertext;
  decrypt(ciphertext: Uint8Array): string;
  /** Returns the UTF-8 length of the text that `decrypt` returns, at a lower cost. */
  getTextByteLength(ciphertext: Uint8Array): number;
  encryptJson(value: unknown): Ciphertext;
  /** As `encryptJson`, but compresses first. For an event's `data`; `decrypt` and `decryptJson` read the result. */
  encryptPayload(data: unknown): Ciphertext;
  decryptJson<Value>(schema: z.ZodType<Value>, ciphertext: Uint8Array): Value;
  /** Returns a keyed hash that is stable across key rotation. Prefix `text` with its type for domain separation. */
  hash(text: string): Buffer;
  /**
   * Returns a 64-bit keyed hash. Uses one SHA-256 pass instead of two, for values that are hashed for every record.
   */
  fingerprint(text: string): bigint;
}

/** Returns the stored hash key, creating it if missing. `skipDuplicates` makes concurrent processes agree on one. */
async function readOrCreateHashKey(db: Database, keyring: Keyring): Promise<string> {
  const name = 'hash-key';
  const stored = await db.secret.findUnique({ where: { name } });
  if (stored) return keyring.decrypt(stored.encryptedValue);
  const encryptedValue = keyring.encrypt(randomBytes(32).toString('base64'));
  await db.secret.createMany({ data: { name, encryptedValue }, skipDuplicates: true });
  return readOrCreateHashKey(db, keyring);
}

export async function createEncryptionService(db: Database, keyring: Keyring): Promise<EncryptionService> {
  const hmac = createHmacFunction(Buffer.from(await readOrCreateHashKey(db, keyring), 'base64'));
  const fingerprintKey = hmac('fingerprint key').toString('hex');
  return {
    encrypt: (text) => keyring.encrypt(text),
    decrypt: (ciphertext) => keyring.decrypt(ciphertext),
    getTextByteLength: (ciphertext) => keyring.getTextByteLength(ciphertext),
    encryptJson: (value) => keyring.encrypt(JSON.stringify(value)),
    encryptPayload: (data) => keyring.encrypt(compressPayload(JSON.stringify(data))),
    decryptJson: (schema, ciphertext) => schema.parse(JSON.parse(keyring.decrypt(ciphertext))),
    hash: hmac,
    // A key prefix suffices here: a digest truncated to 64 bits is not vulnerable to length extension.
    fingerprint: (text) =>
      BigInt.asIntN(64, BigInt(`0x${hash('sha256', fingerprintKey + text).slice(0, 16)}`)),
  };
}
