import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';

export const LAUNCHER_PATH = fileURLToPath(new URL('../../bin/tidemark.js', import.meta.url));

export const buildProcessEnv = (databaseUrl, shopifyOrigin, overrides = {}) => ({
  PATH: process.env.PATH,
  PORT: '0',
  DATABASE_URL: databaseUrl,
  TIDEMARK_SHOPIFY_ORIGIN: shopifyOrigin,
  TIDEMARK_ADMIN_TOKEN: randomBytes(16).toString('hex'),
  TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
  TIDEMARK_ALLOW_NETWORKS: '127.0.0.1/32',
  TIDEMARK_LOG_LEVEL: 'warn',
  ...overrides,
});

/** Spawns `tidemark serve` as a child process and waits until it listens. */
export async function spawnTidemark(
  env,
  { nodeFlags = [], onLog = (text) => process.stderr.write(text) } = {},
) {
  // `cwd` is outside the repository, whose .env may contain a real Slack webhook URL.
  const child = spawn(process.execPath, [...nodeFlags, LAUNCHER_PATH, 'serve'], {
    env,
    cwd: tmpdir(),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');
  child.stderr.setEncoding('utf8').on('data', onLog);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => {
      const match = /http:\/\/127\.0\.0\.1:\d+/.exec(text);
      if (match) resolve(match[0]);
    });
    exited.then(() =>
      reject(new Error(`tidemark serve exited before it was ready (exit code ${child.exitCode})`)),
    );
  });

  async function callApi(method, path, body?) {
    const headers = {
      authorization: `Bearer ${env.TIDEMARK_ADMIN_TOKEN}`,
      'content-type': 'application/json',
    };
    const response = await fetch(`${url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} returned HTTP ${response.status}: ${text}`);
    return response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
  }

  return {
    url,
    pid: child.pid,
    api: callApi,
    isRunning: () => child.exitCode === null && child.signalCode === null,
    signal: (name) => child.kill(name),
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await exited;
    },
    /** Returns the peak resident memory (VmHWM) in MB. Linux only. */
    getPeakMegabytes: () =>
      Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024,
  };
}
