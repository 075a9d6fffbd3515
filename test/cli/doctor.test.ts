import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkDatabaseTls } from '../../src/cli/doctor/installation.ts';
import { createTestDatabase, runQuery } from '../support/database.ts';
import { createCliRunner, createTempDirectory } from './command.ts';

const ROOT_CERTIFICATE = `sslrootcert=${import.meta.filename}`;

test.for([
  ['', /^sslmode=prefer leaves the server's certificate unchecked/],
  ['sslmode=require', /^sslmode=require leaves the server's certificate unchecked/],
  ['sslmode=disable', /^sslmode=disable allows an unencrypted connection/],
  [`sslmode=prefer&${ROOT_CERTIFICATE}`, /allows an unencrypted connection/],
  [`sslmode=verify-ca&${ROOT_CERTIFICATE}`, /leaves the host name .* unchecked/],
  ['sslmode=verify-full', null],
  [ROOT_CERTIFICATE, null],
  ['host=/run/postgresql', null],
])('doctor says what DATABASE_URL leaves unchecked with "%s"', ([query, expected]) => {
  const findings = checkDatabaseTls({ databaseUrl: `postgresql://db.example.com/tidemark?${query}` });
  expect(findings.map(({ message }) => message)).toEqual(expected ? [expect.stringMatching(expected)] : []);
});

test('an external database without a key is rejected before anything is written', async () => {
  const env = {
    DATABASE_URL: await createTestDatabase({ empty: true }),
    TIDEMARK_DATA_DIR: createTempDirectory(),
  };
  const { stderr } = await createCliRunner(env).run(['status'], { code: 3 });
  expect(stderr).toMatch(/TIDEMARK_ENCRYPTION_KEY is required.*openssl rand -base64 32/);
  expect(readdirSync(env.TIDEMARK_DATA_DIR)).toEqual([]);
  expect(await runQuery(env.DATABASE_URL, "SELECT FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});
