import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { inject, onTestFinished } from 'vitest';

export async function runQuery(url, sql, values?) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/**
 * Creates a database for the current test and returns its URL. It is migrated unless `empty` is true, in which case
 * `settings` is appended to CREATE DATABASE.
 */
export async function createTestDatabase({ empty = false, settings = '' } = {}) {
  const serverUrl = inject('postgresUrl');
  const name = `test_${randomBytes(8).toString('hex')}`;
  // FILE_COPY uses less than half the CPU time of the default strategy, which writes every page to the WAL.
  await runQuery(
    serverUrl,
    `CREATE DATABASE ${name} STRATEGY FILE_COPY ${empty ? settings : 'TEMPLATE migrated'}`,
  );
  onTestFinished(async () => {
    await runQuery(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`);
  });
  return new URL(`/${name}`, serverUrl).href;
}
