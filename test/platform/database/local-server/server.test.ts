import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startEmbeddedPostgres } from '../../../../src/platform/database/local-server/server.ts';
import { queryScalar } from './query.ts';

const log = pino({ level: 'silent' });
const waitForAssertion = <T>(check: () => T) => vi.waitFor(check, { timeout: 30_000, interval: 25 });

// Mode 0700, so when run as root the server's user cannot traverse it.
const tempDirectory = fs.mkdtempSync(join(tmpdir(), 'tidemark-embedded-'));
const original = join(tempDirectory, 'original');
const getPostgresPath = (dataDir: string, path: string) => join(dataDir, 'postgres', path);
const readServerPid = (dataDir: string) =>
  parseInt(fs.readFileSync(getPostgresPath(dataDir, 'cluster/postmaster.pid'), 'utf8'));

async function startServer(dataDir: string) {
  const server = await startEmbeddedPostgres({ dataDir, log });
  onTestFinished(() => server.release());
  return server;
}

/** Copies in a child process, because closing a lock file in this process would release its lock. */
function copyDataDirectory(from: string, name: string) {
  execFileSync('cp', ['-R', from, join(tempDirectory, name)]);
  return join(tempDirectory, name);
}

function spawnClientProcess(dataDir: string) {
  const script = join(import.meta.dirname, 'user-process.ts');
  const child = spawn(process.execPath, [script, dataDir], {
    detached: true,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const signalGroup = async (signal: string) => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid!, signal);
    await exited;
  };
  onTestFinished(() => signalGroup('SIGTERM'));
  return { url: once(createInterface(child.stdout), 'line').then(([line]) => line as string), signalGroup };
}

beforeAll(async () => {
  const server = await startEmbeddedPostgres({ dataDir: original, log });
  await queryScalar(server.url, "CREATE TABLE note AS SELECT 'naïve 🌊' AS text").finally(() =>
    server.release(),
  );
}, 60_000);
afterAll(() => fs.rmSync(tempDirectory, { recursive: true, force: true }), 60_000);

const expectNote = async (url: string) =>
  expect(await queryScalar(url, 'SELECT text FROM note')).toBe('naïve 🌊');

describe('embedded PostgreSQL', { timeout: 60_000 }, () => {
  test('preserves its data and URL across restarts', async () => {
    const urlBefore = fs.readFileSync(getPostgresPath(original, 'url'), 'utf8').trim();
    const { url } = await startServer(original);

    expect(url).toBe(urlBefore);
    await expectNote(url);
  });

  test('uses loopback-only, durable, UTF-8 settings with the C locale', async () => {
    const { url } = await startServer(original);
    expect(await queryScalar(url, 'SELECT json_object_agg(name, setting) FROM pg_settings')).toMatchObject({
      listen_addresses: '127.0.0.1',
      unix_socket_directories: '',
      server_encoding: 'UTF8',
      fsync: 'on',
      synchronous_commit: 'on',
    });
    expect(await queryScalar(url, "SELECT 'Z' < 'a'")).toBe(true);
  });

  test('requires the password, which is stored with mode 0600', async () => {
    const { url } = await startServer(original);
    expect(fs.statSync(getPostgresPath(original, 'url')).mode & 0o777).toBe(0o600);
    await expect(queryScalar(url.replace(/:\w+@/, ':wrong@'), 'SELECT 1')).rejects.toThrow('password');
  });

  test('does not log the values of failed statements', async () => {
    const server = await startServer(original);
    await expect(queryScalar(server.url, "SELECT 'buyer@example.com'::int")).rejects.toThrow('buyer@');
    await server.release();

    const logText = fs.readFileSync(getPostgresPath(original, 'server.log'), 'utf8');
    expect(logText).toContain('shut down');
    expect(logText).not.toContain('buyer@');
  });

  test('runs until the last of several concurrent processes releases it', async () => {
    const [first, second, last] = [1, 2, 3].map(() => spawnClientProcess(join(tempDirectory, 'shared')));
    const url = await last!.url;
    expect([await first!.url, await second!.url]).toEqual([url, url]);
    const pid = readServerPid(join(tempDirectory, 'shared'));

    await Promise.all([first!.signalGroup('SIGTERM'), second!.signalGroup('SIGKILL')]);
    expect(await queryScalar(url, 'SELECT 1')).toBe(1);
    expect(readServerPid(join(tempDirectory, 'shared'))).toBe(pid);

    await last!.signalGroup('SIGTERM');
    await expect(queryScalar(url, 'SELECT 1')).rejects.toThrow('ECONNREFUSED');
  });

  test('accepts a process that attaches while the last one detaches', async () => {
    let server = await startServer(original);
    for (let round = 0; round < 2; round++)
      [, server] = await Promise.all([server.release(), startServer(original)]);
    const releasedServer = server;
    const stopping = releasedServer.release();
    await waitForAssertion(() => expect(queryScalar(releasedServer.url, 'SELECT 1')).rejects.toThrow());
    [, server] = await Promise.all([stopping, startServer(original)]);

    await expectNote(server.url);
  });

  test('starts in a moved data directory after its client process was killed', async () => {
    const before = copyDataDirectory(original, 'before');
    const clientProcess = spawnClientProcess(before);
    const url = await clientProcess.url;
    await clientProcess.signalGroup('SIGKILL');
    await expectNote(url);
    fs.renameSync(before, join(tempDirectory, 'after'));

    const server = await startServer(join(tempDirectory, 'after'));
    await expectNote(server.url);
    await server.release();
    await expect(queryScalar(url, 'SELECT 1')).rejects.toThrow('ECONNREFUSED');
  });

  test('removes a stale pid file and an incomplete cluster at startup', async () => {
    fs.writeFileSync(getPostgresPath(original, 'cluster/postmaster.pid'), `${process.pid}\n`);
    fs.mkdirSync(getPostgresPath(original, 'initdb-cut-short/base'), { recursive: true });

    await expectNote((await startServer(original)).url);
    expect(fs.existsSync(getPostgresPath(original, 'initdb-cut-short'))).toBe(false);
  });

  test('restarts on the same URL after SIGKILL despite an orphaned backend', async () => {
    const { url } = await startServer(original);
    const busy = queryScalar(url, 'DO $$ BEGIN LOOP END LOOP; END $$').catch((error) => error);
    const countBusy = "SELECT count(*)::int FROM pg_stat_activity WHERE query LIKE 'DO %'";
    await waitForAssertion(async () => expect(await queryScalar(url, countBusy)).toBe(1));
    const pid = readServerPid(original);

    process.kill(pid, 'SIGKILL');

    expect(await busy).toBeInstanceOf(Error);
    await waitForAssertion(() => expectNote(url));
    expect(readServerPid(original)).not.toBe(pid);
  });

  test('starts a separate server with a new password for a copied data directory', async () => {
    const first = await startServer(original);
    const pid = readServerPid(original);
    const second = await startServer(copyDataDirectory(original, 'copy'));

    expect(new URL(second.url).password).not.toBe(new URL(first.url).password);
    await expectNote(second.url);
    await queryScalar(second.url, 'DROP TABLE note');
    await second.release();
    await expectNote(first.url);
    expect(readServerPid(original)).toBe(pid);
  });

  test('selects another port when the previous one is in use', async () => {
    const { port } = new URL(fs.readFileSync(getPostgresPath(original, 'url'), 'utf8'));
    const portBlocker = createServer().listen(Number(port), '127.0.0.1');
    onTestFinished(() => void portBlocker.close());
    await once(portBlocker, 'listening');

    await expectNote((await startServer(original)).url);
  });

  test('generates a new password when the url file is missing', async () => {
    fs.rmSync(getPostgresPath(original, 'url'));
    await expectNote((await startServer(original)).url);
  });

  test('rejects a data directory that another container is using', async () => {
    await startServer(original);
    fs.writeFileSync(getPostgresPath(original, 'host'), 'elsewhere');
    await expect(startServer(original)).rejects.toThrow('in use from another container');
  });

  test('reports an incompatible PG_VERSION without modifying the cluster', async () => {
    const version = getPostgresPath(original, 'cluster/PG_VERSION');
    const saved = fs.readFileSync(version);
    fs.writeFileSync(version, '9\n');
    await expect(startServer(original)).rejects.toThrow(/cannot start.*PG_VERSION .* is 9, expected 18/s);

    fs.writeFileSync(version, saved);
    await expectNote((await startServer(original)).url);
  });
});
