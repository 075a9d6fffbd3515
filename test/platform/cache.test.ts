import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createCache } from '../../src/platform/cache.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { HOUR } from '../../src/platform/time.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';

const hasRedis = spawnSync('redis-server', ['--version']).status === 0;
if (!hasRedis)
  process.stderr.write('\nSKIPPED: the Redis tests of the cache. Install redis-server to run them.\n\n');

async function startRedis() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await probe[Symbol.asyncDispose]();
  const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], {
    cwd: tmpdir(),
  });
  onTestFinished(() => void server.kill('SIGKILL'));
  let output = '';
  server.stdout.on('data', (text) => (output += text));
  await waitUntil(() => output.includes('Ready to accept'));
  return { server, url: `redis://127.0.0.1:${port}` };
}

function openCache(redisUrl?, prefix = 'test') {
  const cache = createCache({ redisUrl, prefix, log: createLogger('silent') });
  onTestFinished(() => cache.close());
  /** Reads `key` through the cache, with `value` as the computed result on a miss. */
  const readCached = (key, value) => cache.getOrSet({ key, tags: [key], minTtlMs: HOUR }, async () => value);
  return { ...cache, readCached };
}

test('caches a value until its tag is invalidated', async () => {
  const { readCached, invalidateTag } = openCache();
  expect([await readCached('a', 1), await readCached('b', 1), await readCached('a', 2)]).toEqual([1, 1, 1]);
  await invalidateTag('a');
  await waitForAssertion(async () => expect(await readCached('a', 2)).toBe(2));
  expect(await readCached('b', 2)).toBe(1);
});

test('returns the stale value while a slow recomputation runs', async () => {
  const { readCached, invalidateTag, getOrSet } = openCache();
  await readCached('a', 1);
  await invalidateTag('a');
  const slowCompute = Promise.withResolvers();
  expect(await getOrSet({ key: 'a', minTtlMs: HOUR }, () => slowCompute.promise)).toBe(1);
  slowCompute.resolve(2);
  await waitForAssertion(async () => expect(await readCached('a', 3)).toBe(2));
});

describe.skipIf(!hasRedis)('with Redis', () => {
  test('shares values and invalidations only between caches with the same prefix', async () => {
    const { url } = await startRedis();
    let round = 0;
    // Retry, because under load Redis may exceed its 50 ms timeout and the cache then falls back to memory.
    await waitForAssertion(async () => {
      const key = `key${round++}`;
      await openCache(url).readCached(key, 1);
      expect(await openCache(url).readCached(key, 2)).toBe(1);
      expect(await openCache(url, 'other').readCached(key, 2)).toBe(2);
      await openCache(url).invalidateTag(key);
      expect(await openCache(url).readCached(key, 3)).toBe(3);
    });
  });

  test.each(['SIGSTOP', 'SIGKILL'])('falls back to memory after Redis receives %s', async (signal) => {
    const { url, server } = await startRedis();
    const running = openCache(url);
    await running.readCached('a', 1);
    server.kill(signal);
    for (const { readCached, invalidateTag } of [running, openCache(url)]) {
      expect([await readCached('b', 1), await readCached('b', 2)]).toEqual([1, 1]);
      await invalidateTag('b');
      await waitForAssertion(async () => expect(await readCached('b', 2)).toBe(2));
    }
  });
});
