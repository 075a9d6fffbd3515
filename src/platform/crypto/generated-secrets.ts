import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../config/config.ts';
import { StartupError } from '../errors.ts';
import { Keyring } from './keyring.ts';
import { describeIssues } from '../parse-input.ts';
import { encryptionKey } from '../config/setting-formats.ts';

const KEY_FILE = 'encryption-key';
const REPLACED_KEY_FILE = 'encryption-key.previous';

/**
 * Returns the secret in file `name`, creating it with `value` if missing. The hard link is atomic, so concurrent
 * processes agree.
 */
function readOrCreateSecretFile(dataDir: string, name: string, value: string): string {
  const path = join(dataDir, name);
  if (!existsSync(path)) {
    mkdirSync(dataDir, { recursive: true });
    const tempPath = `${path}.${randomBytes(6).toString('hex')}`;
    writeFileSync(tempPath, `${value}\n`, { mode: 0o600, flush: true });
    try {
      linkSync(tempPath, path);
    } catch (error) {
      if (!existsSync(path)) throw error;
    } finally {
      rmSync(tempPath);
    }
  }
  const stored = readFileSync(path, 'utf8').trim();
  if (!stored) throw new StartupError(`${path} is empty. Restore it from a backup, or delete it.`);
  return stored;
}

export function resolveAdminToken(config: Config): string {
  return (
    config.adminToken ??
    readOrCreateSecretFile(config.dataDir, 'admin-token', randomBytes(24).toString('base64url'))
  );
}

const generateKey = (): string => randomBytes(32).toString('base64');

function parseKey(path: string, text: string): Buffer {
  const key = encryptionKey.safeParse(text.trim());
  if (!key.success) throw new StartupError(`${path}: ${describeIssues(key.error)}`);
  return key.data;
}

/**
 * Throws if a key would be generated for an external database. That database outlives the local disk, and losing
 * the key with a container would make it unreadable.
 */
export function assertKeyProvided({ databaseUrl, encryptionKey: key, dataDir }: Config): void {
  const path = join(dataDir, KEY_FILE);
  if (!databaseUrl || key || existsSync(path)) return;
  throw new StartupError(
    'TIDEMARK_ENCRYPTION_KEY is required with DATABASE_URL. For a new installation, generate a key with ' +
      '`openssl rand -base64 32` and keep a copy. For a database that already has data, set the key that it was ' +
      `used with, or restore the file ${path}.`,
  );
}

/** Returns the current encryption key, followed by the previous keys, which are used only for decryption. */
export function resolveEncryptionKeys(config: Config): [Buffer, ...Buffer[]] {
  const { dataDir, previousEncryptionKeys } = config;
  if (config.encryptionKey) return [config.encryptionKey, ...previousEncryptionKeys];
  const key = parseKey(join(dataDir, KEY_FILE), readOrCreateSecretFile(dataDir, KEY_FILE, generateKey()));
  const replacedPath = join(dataDir, REPLACED_KEY_FILE);
  const replaced = existsSync(replacedPath)
    ? [parseKey(replacedPath, readFileSync(replacedPath, 'utf8'))]
    : [];
  return [key, ...replaced, ...previousEncryptionKeys];
}

/** Replaces the file atomically and flushes it to disk before returning. */
function replaceFile(dataDir: string, name: string, text: string): void {
  const tempPath = join(dataDir, `${name}.draft`);
  writeFileSync(tempPath, text, { mode: 0o600, flush: true });
  renameSync(tempPath, join(dataDir, name));
  // Windows cannot flush a directory.
  if (process.platform === 'win32') return;
  const directory = openSync(dataDir, 'r');
  fsyncSync(directory);
  closeSync(directory);
}

/** Generates a new key file. The old key is saved first, so that a crash cannot lose it. */
export function replaceGeneratedKey({ dataDir }: Config): void {
  replaceFile(dataDir, REPLACED_KEY_FILE, readFileSync(join(dataDir, KEY_FILE), 'utf8'));
  replaceFile(dataDir, KEY_FILE, `${generateKey()}\n`);
}

/** Renames the previous key file instead of deleting it, because backups from before the rotation need that key. */
export function retireReplacedKey({ dataDir }: Config): void {
  const path = join(dataDir, REPLACED_KEY_FILE);
  if (!existsSync(path)) return;
  const { currentId } = new Keyring([parseKey(path, readFileSync(path, 'utf8'))]);
  renameSync(path, join(dataDir, `${KEY_FILE}.retired-${currentId}`));
}
