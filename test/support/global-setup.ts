import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { createApp } from '../../src/app.ts';
import { loadConfig } from '../../src/platform/config/config.ts';
import { startEmbeddedPostgres } from '../../src/platform/database/local-server/server.ts';
import { createLogger } from '../../src/platform/logger.ts';

/** Starts one PostgreSQL server for the test run, with a migrated template database that each test copies. */
export default async function setUpPostgres(project) {
  const log = createLogger('silent');
  const dataDir = mkdtempSync(join(tmpdir(), 'tidemark-test-'));
  const server = await startEmbeddedPostgres({ dataDir, log });
  const admin = new pg.Client(server.url);
  await admin.connect();
  // Test databases need no crash durability, and are dropped before they need a vacuum.
  await admin.query('ALTER SYSTEM SET fsync = off');
  await admin.query('ALTER SYSTEM SET full_page_writes = off');
  await admin.query('ALTER SYSTEM SET autovacuum = off');
  await admin.query('SELECT pg_reload_conf()');
  // Tests open thousands of connections, and each would run the default 4,096 SCRAM iterations.
  await admin.query('SET scram_iterations = 1');
  await admin.query(
    `ALTER ROLE CURRENT_USER PASSWORD ${pg.escapeLiteral(decodeURIComponent(new URL(server.url).password))}`,
  );
  await admin.query('CREATE DATABASE migrated');
  await admin.end();

  // Starting the app once creates the tables and queues. Keys are truncated because each test uses its own
  // encryption key.
  const env = {
    DATABASE_URL: new URL('/migrated', server.url).href,
    TIDEMARK_DATA_DIR: dataDir,
    TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
  };
  const app = await createApp(loadConfig(env), { log });
  await app.queue.start();
  await app.db.$executeRaw`TRUNCATE registered_keys, secrets`;
  await app.close();

  project.provide('postgresUrl', server.url);
  return async () => {
    await server.release();
    rmSync(dataDir, { recursive: true, force: true });
  };
}
