import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/platform/config/config.ts';
import { Keyring } from '../../src/platform/crypto/keyring.ts';
import { createTestDatabase } from '../support/database.ts';
import { startTidemark } from '../support/tidemark.ts';

const generateKey = () => randomBytes(32).toString('base64');

test('loadConfig lists every invalid variable in one error, without values', () => {
  const env = {
    PORT: 'http',
    TIDEMARK_ENCRYPTION_KEY: 'hunter2',
    TIDEMARK_RETRY_SCHEDULE: '5s,soon',
    TIDEMARK_ALLOW_NETWORKS: '10/8',
  };
  const names = new RegExp(
    `^(?!.*hunter2)${Object.keys(env)
      .map((name) => `(?=.*${name})`)
      .join('')}`,
  );
  expect(() => loadConfig(env)).toThrow(names);
});

test('loadConfig ignores empty values and surrounding whitespace', () => {
  expect(loadConfig({ PORT: '', TIDEMARK_RETRY_SCHEDULE: ' 5s, 2m ,' })).toMatchObject({
    port: 3000,
    retryScheduleMs: [5000, 120_000],
  });
});

test('a ciphertext decrypts only with a keyring that contains its key', () => {
  const [old, current] = [randomBytes(32), randomBytes(32)];
  const ciphertext = new Keyring([old]).encrypt('ada@example.com');
  expect(Buffer.from(ciphertext).includes('ada@')).toBe(false);
  expect(new Keyring([current, old]).decrypt(ciphertext)).toBe('ada@example.com');
  expect(() => new Keyring([current]).decrypt(ciphertext)).toThrow(/does not have/);
});

test('decryption rejects a modified ciphertext', () => {
  const old = randomBytes(32);
  const ciphertext = new Keyring([old]).encrypt('ada@example.com');
  ciphertext[20] ^= 1;
  expect(() => new Keyring([old]).decrypt(ciphertext)).toThrow();
});

test('concurrent processes migrate an empty database to exactly the Prisma schema', async () => {
  const env = {
    DATABASE_URL: await createTestDatabase({ empty: true }),
    TIDEMARK_ENCRYPTION_KEY: generateKey(),
  };
  const started = await Promise.all([1, 2, 3].map(() => startTidemark({ env, role: 'web' })));
  for (const { url } of started) expect((await fetch(`${url}/readyz`)).status).toBe(200);

  const diff = [
    'node_modules/prisma/build/index.js',
    'migrate',
    'diff',
    '--from-config-datasource',
    '--to-schema',
    'prisma/schema',
  ];
  const { stdout } = await promisify(execFile)(process.execPath, diff, {
    env: { ...process.env, ...env, CHECKPOINT_DISABLE: '1' },
  });
  expect(stdout).toContain('No difference detected');
});

test('startup fails with an encryption key that does not match the database', async () => {
  const { env } = await startTidemark({ role: 'web' });
  await expect(startTidemark({ env: { ...env, TIDEMARK_ENCRYPTION_KEY: generateKey() } })).rejects.toThrow(
    /key does not fit.*TIDEMARK_ENCRYPTION_KEY/,
  );
});

test('startup fails if the database has an unknown migration', async () => {
  const { env, db } = await startTidemark({ role: 'web' });
  await db.$executeRaw`INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at) VALUES ('x', '', '9999_future', now())`;
  await expect(startTidemark({ env })).rejects.toThrow(/newer than this version.*9999_future/);
});
