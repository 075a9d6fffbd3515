import { once } from 'node:events';
import { createServer } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { executeRequest } from '../../src/shopify/transport.ts';
import { createCertificateAuthority } from '../support/tls.ts';

test('resumes the TLS session of a closed connection, and never that of an unverified one', async () => {
  const authority = createCertificateAuthority();
  authority.trust();
  async function startServer(subjectAltName) {
    const server = createServer(authority.issue(subjectAltName), ({ socket }, response) =>
      response.setHeader('connection', 'close').end(String(socket.isSessionReused())),
    ).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const origin = `https://127.0.0.1:${server.address().port}`;
    const pause = { assertResumed: () => Promise.resolve() };
    const options = { pause, origin, timeoutMs: 30_000, signal: new AbortController().signal };
    return async () => (await executeRequest((fetch) => fetch('https://acme.myshopify.com/'), options)).text;
  }

  const requestValidHost = await startServer('IP:127.0.0.1');
  expect([await requestValidHost(), await requestValidHost()]).toEqual(['false', 'true']);
  const requestWrongHost = await startServer('DNS:other.test');
  for (let attempt = 0; attempt < 2; attempt++)
    await expect(requestWrongHost()).rejects.toMatchObject({ code: 'tls_failed' });
});
