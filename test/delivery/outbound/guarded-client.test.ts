import { expect, onTestFinished, test } from 'vitest';
import { createGuardedClient } from '../../../src/delivery/outbound/guarded-client.ts';
import { network } from '../../../src/platform/config/setting-formats.ts';
import { waitUntil } from '../../support/wait.ts';
import { startReceiver } from '../receiver.ts';

const resolveToLoopback = async () => [{ address: '127.0.0.1', family: 4 }];

function createSendFunction(networks = ['127.0.0.1/32']) {
  const client = createGuardedClient(
    networks.map((text) => network.parse(text)),
    resolveToLoopback,
  );
  onTestFinished(() => client.close());
  return (url, overrides = {}) =>
    client.send({ url, method: 'POST', headers: {}, body: '{}', timeoutMs: 30_000, ...overrides });
}

test('returns the status, body and Retry-After of a response', async () => {
  const crm = await startReceiver(() => ({ status: 429, headers: { 'retry-after': '7' }, body: 'später' }));
  const send = createSendFunction();
  expect(await send(`${crm.url}/in?a=1`)).toMatchObject({ status: 429, body: 'später', retryAfterMs: 7000 });
  expect(crm.requests[0].url).toBe('/in?a=1');
});

test('converts URL credentials to Basic authentication', async () => {
  const crm = await startReceiver();
  await createSendFunction()(`http://ann:p%40ss@crm.test:${crm.port}/`);
  expect(crm.requests[0].headers.authorization).toBe(`Basic ${btoa('ann:p@ss')}`);
});

test('rejects a connection to an address outside the allowed networks', async () => {
  const crm = await startReceiver();
  const send = createSendFunction([]);
  for (const origin of [
    'http://127.0.0.1',
    'https://2130706433',
    'http://[::ffff:127.0.0.1]',
    'https://crm.test',
  ]) {
    expect((await send(`${origin}:${crm.port}`)).failure).toContain('TIDEMARK_ALLOW_NETWORKS');
  }
  expect(crm.requests).toEqual([]);
});

test('does not follow redirects', async () => {
  const crm = await startReceiver(() => ({ status: 307, headers: { location: '/elsewhere' } }));
  expect((await createSendFunction()(crm.url)).status).toBe(307);
  expect(crm.requests).toHaveLength(1);
});

test('aborts an unterminated response body and returns its status', async () => {
  const crm = await startReceiver((_, res) => void res.writeHead(200).write('x'.repeat(200_000)));
  expect(await createSendFunction()(crm.url)).toMatchObject({ status: 200, body: 'x'.repeat(8192) });
  await waitUntil(() => crm.open === 0);
});

test('enforces maxResponseBytes as the limit on the response body', async () => {
  const crm = await startReceiver(() => ({ status: 200, body: 'x'.repeat(200_000) }));
  const send = createSendFunction();
  expect((await send(crm.url, { maxResponseBytes: 200_000 })).body).toHaveLength(200_000);
  expect((await send(crm.url, { maxResponseBytes: 199_999 })).failure).toBe(
    'the response body exceeds the limit of 199999 bytes',
  );
});

test('maps each network error to a failure message', async () => {
  const crm = await startReceiver(({ url }, res) => {
    if (url === '/drop') res.destroy();
    if (url === '/garbage') res.socket.end('hello\r\n\r\n');
  });
  const send = createSendFunction();
  expect((await send(`${crm.url}/drop`)).failure).toBe('the connection closed before a response');
  expect((await send(`${crm.url}/garbage`)).failure).toBe('the response is not valid HTTP');
  expect((await send(crm.url.replace('http', 'https'))).failure).toBe(
    'the TLS handshake failed: the port does not support TLS',
  );
  expect((await send(crm.url, { timeoutMs: 50 })).failure).toBe('timed out after 0.05 s');
  expect((await send(crm.url, { signal: AbortSignal.timeout(20) })).failure).toBe('cancelled');
  expect((await send(crm.url, { headers: { a: 'b\r\nc: d' } })).failure).toBe(
    'the URL or a header is not valid',
  );
});
