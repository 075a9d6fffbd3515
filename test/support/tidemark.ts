import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createApp } from '../../src/app.ts';
import { startHttpServer } from '../../src/http/server.ts';
import { loadConfig } from '../../src/platform/config/config.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { createApiClient } from './api-client.ts';
import { createTestClock } from './clock.ts';
import { createTestDatabase } from './database.ts';

function createDataDirectory() {
  const path = mkdtempSync(join(tmpdir(), 'tidemark-data-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/**
 * Starts Tidemark in this process, with its own database, until the current test ends. Pass another instance's
 * `env` to share its database, which simulates a second process or a restart.
 */
export async function startTidemark({
  env: envOverrides = {},
  role = 'all',
  clock = createTestClock(),
} = {}) {
  const env = {
    PORT: '0',
    TIDEMARK_ADMIN_TOKEN: randomBytes(16).toString('hex'),
    TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    TIDEMARK_ALLOW_NETWORKS: '127.0.0.1/32',
    TIDEMARK_MERCHANT_NETWORKS: '127.0.0.1/32',
    TIDEMARK_RETRY_SCHEDULE: Array(20).fill('200ms').join(','),
    TIDEMARK_SHOPIFY_RETRY_FOR: '1s',
    TIDEMARK_DATABASE_POOL: '6',
    ...envOverrides,
  };
  env.DATABASE_URL ??= await createTestDatabase();
  env.TIDEMARK_DATA_DIR ??= createDataDirectory();
  const logLines = [];
  const log = createLogger('debug', { write: (line) => logLines.push(line) });
  const app = await createApp(loadConfig(env), { clock, log });
  const server = await startHttpServer(app, role);
  let stopPromise;
  const stop = () => (stopPromise ??= server.close().then(() => app.close()));
  onTestFinished(async ({ task }) => {
    await stop();
    if (task.result?.state === 'fail') process.stderr.write(logLines.slice(-15).join(''));
  });
  if (role !== 'web') await app.startWorkers();
  return {
    app,
    db: app.db,
    env,
    clock,
    url: server.url,
    getLogOutput: () => logLines.join(''),
    stop,
    ...createApiClient(server.url, env.TIDEMARK_ADMIN_TOKEN),
  };
}
