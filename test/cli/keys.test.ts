import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/platform/config/config.ts';
import { DatabaseServer } from '../../src/platform/database/connection/server.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { rotateKeys } from '../../src/platform/crypto/key-rotation/rotate.ts';
import { createTestDatabase, runQuery } from '../support/database.ts';
import { startRelay } from '../support/relay.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner, createTempDirectory, spawnTidemark } from './command.ts';

const generateKey = () => randomBytes(32).toString('base64');

async function connectClient(url) {
  const client = new pg.Client(url);
  client.on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function runRotation(env, onProgress = () => undefined) {
  const server = await DatabaseServer.connect(env.DATABASE_URL, createLogger('silent'));
  const signal = new AbortController().signal;
  return rotateKeys(server, loadConfig(env), { signal, onProgress });
}

/** Expires all key claims in 0.5 s, so that tests do not wait for the claims of exited processes. */
const expireClaims = (url) => runQuery(url, "UPDATE key_claims SET expires_at = now() + interval '0.5 s'");

test('resumes the rotation of a generated key after SIGKILL', async () => {
  const dataDir = createTempDirectory();
  writeFileSync(join(dataDir, 'encryption-key'), `${generateKey()}\n`);
  const context = await createTestContext({
    env: { TIDEMARK_ENCRYPTION_KEY: '', TIDEMARK_DATA_DIR: dataDir },
  });
  const { env } = context;
  const shop = await context.addShop('acme');
  shop.addOrder({ ageSeconds: 60, email: 'ada@example.com' });
  await context.executeRun(shop);
  const events = await context.listEvents(shop);
  const readKeyFile = () => readFileSync(join(dataDir, 'encryption-key'), 'utf8');
  const oldKey = readKeyFile();

  await expect(runRotation(env)).rejects.toThrow(/running Tidemark process.*Stop that process/);
  expect(readKeyFile()).toBe(oldKey);
  await context.stop();

  // A row lock in another transaction blocks the rotation.
  const lockClient = await connectClient(env.DATABASE_URL);
  await lockClient.query('BEGIN; SELECT FROM events FOR UPDATE');
  const { child, exitResult } = spawnTidemark(['keys', 'rotate'], { env });
  await waitUntil(async () => (await runQuery(env.DATABASE_URL, 'SELECT FROM registered_keys')).length === 2);
  await expect(runRotation(env)).rejects.toThrow(/Another key rotation is running/);
  child.kill('SIGKILL');
  await exitResult;
  await lockClient.query('COMMIT');
  await expireClaims(env.DATABASE_URL);
  const replacementKey = readKeyFile();
  expect(replacementKey).not.toBe(oldKey);

  const server = await startTidemark({ env, role: 'web' });
  expect((await server.api('GET', '/events')).data).toEqual(events);
  expect((await createCliRunner(env).runJson(['keys', 'rotate'])).retiredKeyIds).toHaveLength(1);
  expect(readKeyFile()).toBe(replacementKey);
  const [, retiredKeyFile, ...otherFiles] = readdirSync(dataDir).sort();
  expect([retiredKeyFile, ...otherFiles]).toEqual([expect.stringMatching(/^encryption-key\.retired-\w{8}$/)]);
  expect(readFileSync(join(dataDir, retiredKeyFile), 'utf8')).toBe(oldKey);
  await server.stop();

  const { api } = await startTidemark({ env, role: 'web' });
  expect((await api('GET', '/events?search=ada@example.com')).data).toEqual(events);
  expect(await api('POST', `/shops/${shop.domain}/check`)).toMatchObject({ ok: true });
});

test('rotates TIDEMARK_ENCRYPTION_KEY online without losing concurrent writes', async () => {
  const oldKeyServer = await startTidemark({ role: 'web' });
  const [oldKey, key] = [oldKeyServer.env.TIDEMARK_ENCRYPTION_KEY, generateKey()];
  const runSql = (text, values?) => runQuery(oldKeyServer.env.DATABASE_URL, text, values);
  await runSql(
    'CREATE TABLE notes (page bigint, "Line" text, sealed_text bytea, PRIMARY KEY (page, "Line"))',
  );
  await runSql('INSERT INTO notes SELECT n % 7, n, $1 FROM generate_series(1, 1200) n', [
    oldKeyServer.app.encryption.encrypt('kept'),
  ]);
  const env = {
    ...oldKeyServer.env,
    TIDEMARK_ENCRYPTION_KEY: key,
    TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: oldKey,
  };

  await expect(startTidemark({ env, role: 'web' })).rejects.toThrow(/does not have the new encryption key/);
  await expect(runRotation(env)).rejects.toThrow(/still encrypts with/);
  const bothKeysServer = await startTidemark({
    env: { ...oldKeyServer.env, TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: key },
    role: 'web',
  });
  await oldKeyServer.stop();
  const newKeyServer = await waitForAssertion(() => startTidemark({ env, role: 'web' }));
  await expect(runRotation(env)).rejects.toThrow(/still encrypts with/);
  await bothKeysServer.stop();

  await runSql(`INSERT INTO notes VALUES (0, 'damaged', 'not a sealed value')`);
  await waitForAssertion(() =>
    expect(runRotation(env)).rejects.toThrow(/No key decrypts notes.sealed_text of row 0, damaged/),
  );
  expect(await runSql('SELECT FROM registered_keys')).toHaveLength(2);

  const writerClient = await connectClient(env.DATABASE_URL);
  await runSql(`UPDATE notes SET sealed_text = $1 WHERE "Line" = 'damaged'`, [
    oldKeyServer.app.encryption.encrypt('erased'),
  ]);
  await writerClient.query(`BEGIN; UPDATE notes SET sealed_text = NULL WHERE "Line" = 'damaged'`);
  let commitPromise;
  await runRotation(env, () => void (commitPromise ??= writerClient.query('COMMIT')));
  await newKeyServer.stop();

  const { app } = await startTidemark({
    env: { ...env, TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: '' },
    role: 'web',
  });
  const notes = await runSql('SELECT sealed_text FROM notes WHERE sealed_text IS NOT NULL');
  expect(notes.map((note) => app.encryption.decrypt(note.sealed_text))).toEqual(Array(1200).fill('kept'));
  expect(app.encryption.hash('ada')).toEqual(oldKeyServer.app.encryption.hash('ada'));
});

test('rejects queries from a process that was disconnected while its key was retired', async () => {
  const directUrl = await createTestDatabase();
  const relay = await startRelay(directUrl);
  onTestFinished(() => relay.close());
  const { env, db } = await startTidemark({ env: { DATABASE_URL: relay.url }, role: 'web' });
  relay.isDown = true;
  relay.reset();
  await expireClaims(directUrl);
  await runRotation({
    ...env,
    DATABASE_URL: directUrl,
    TIDEMARK_ENCRYPTION_KEY: generateKey(),
    TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: env.TIDEMARK_ENCRYPTION_KEY,
  });
  relay.isDown = false;
  await waitForAssertion(() => expect(db.shop.count()).rejects.toThrow(/key does not fit/));
});
