import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { executeRequest } from '../../src/shopify/transport.ts';

/** Starts a server with a complete, a truncated and a redirecting path. Returns a function that requests a path. */
async function startServer(body = '{"name":"Zoë"}') {
  const compressed = gzipSync(body);
  const server = createServer(({ url }, response) => {
    if (url.endsWith('/moved')) response.writeHead(302, { location: '/whole' }).end();
    else
      response
        .setHeader('content-encoding', 'gzip')
        .end(url.endsWith('/cut') ? compressed.subarray(0, -4) : compressed);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;
  return (path) =>
    executeRequest((fetch) => fetch(`https://acme.myshopify.com/${path}`), {
      pause: { assertResumed: () => Promise.resolve() },
      origin,
      timeoutMs: 30_000,
      signal: new AbortController().signal,
    });
}

test('decompresses a gzip response', async () => {
  const requestPath = await startServer();
  const { text, headers } = await requestPath('whole');
  expect([text, headers.get('Content-Encoding'), headers.get('link')]).toEqual([
    '{"name":"Zoë"}',
    'gzip',
    null,
  ]);
});

test('decodes characters that span the slices of a large response', async () => {
  const body = '日'.repeat(500_000);
  const requestPath = await startServer(body);
  expect((await requestPath('whole')).text === body).toBe(true);
});

test('throws for a truncated gzip response', async () => {
  const requestPath = await startServer();
  await expect(requestPath('cut')).rejects.toThrow('closed before the response was complete');
});

test('does not follow a redirect', async () => {
  const requestPath = await startServer();
  expect((await requestPath('moved')).status).toBe(302);
});
