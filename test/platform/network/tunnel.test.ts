import { Agent, request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { createGuardedClient } from '../../../src/delivery/outbound/guarded-client.ts';
import { toAddress } from '../../../src/delivery/outbound/resolver.ts';
import { loadConfig } from '../../../src/platform/config/config.ts';
import { connectThroughProxy } from '../../../src/platform/network/tunnel.ts';
import { startReceiver } from '../../delivery/receiver.ts';
import { startProxy } from '../../support/proxy.ts';
import { createCertificateAuthority, startTlsProxy } from '../../support/tls.ts';

/** Mock DNS lookup that resolves only `local.test`. */
async function resolveHost(name) {
  if (name === 'local.test') return [toAddress('127.0.0.1')];
  throw Object.assign(new Error(), { code: 'ENOTFOUND' });
}

async function sendRequest(url, env = {}) {
  const { proxies, allowNetworks } = loadConfig({ TIDEMARK_ALLOW_NETWORKS: '127.0.0.1', ...env });
  const proxying = proxies && { proxies, byName: [{ hosts: '*' }] };
  const client = createGuardedClient(allowNetworks, resolveHost, { proxying });
  const outcome = await client.send({ url, method: 'POST', headers: {}, body: '{}', timeoutMs: 30_000 });
  await client.close();
  return outcome.failure ?? outcome.status;
}

async function startServers() {
  const authority = createCertificateAuthority();
  authority.trust();
  const crm = await startReceiver();
  const port = await startTlsProxy(authority.issue('DNS:crm.test'), crm.port);
  return { authority, crm, port, url: `https://crm.test:${port}/in`, proxy: await startProxy() };
}

test('sends Proxy-Authorization only to the HTTP or HTTPS proxy, which is exempt from the network allowlist', async () => {
  const { authority, crm, port, url, proxy } = await startServers();
  const securePort = await startTlsProxy(authority.issue('IP:127.0.0.1'), proxy.port);
  for (const HTTPS_PROXY of [`ann:s3cret@${proxy.address}`, `https://ann:s3cret@127.0.0.1:${securePort}`])
    expect(await sendRequest(url, { HTTPS_PROXY, TIDEMARK_ALLOW_NETWORKS: '' })).toBe(200);
  expect(proxy.connectTargets).toEqual(Array(2).fill(`crm.test:${port}`));
  expect(proxy.authorizations).toEqual(Array(2).fill(`Basic ${btoa('ann:s3cret')}`));
  expect(crm.requests.map(({ headers }) => headers['proxy-authorization'])).toEqual([undefined, undefined]);
});

test('a tunnel to an IP address uses the host name for the Host header and certificate verification', async () => {
  const { crm, port, url, proxy } = await startServers();
  const { https } = loadConfig({ HTTPS_PROXY: proxy.address }).proxies;
  const dispatcher = new Agent({
    connect: (target, callback) => connectThroughProxy(https, '127.0.0.1', target, callback),
  });
  onTestFinished(() => dispatcher.destroy());
  await request(url, { dispatcher });
  await request(`http://crm.test:${crm.port}`, { dispatcher });
  expect(proxy.connectTargets).toEqual([`127.0.0.1:${port}`, `127.0.0.1:${crm.port}`]);
  expect(crm.requests.map(({ headers }) => headers.host)).toEqual([
    `crm.test:${port}`,
    `crm.test:${crm.port}`,
  ]);
  await expect(request(`https://other.test:${port}`, { dispatcher })).rejects.toThrow('altnames');
});

test('does not use the proxy for a blocked or loopback address', async () => {
  const crm = await startReceiver();
  const proxy = await startProxy();
  const env = { HTTP_PROXY: proxy.address, HTTPS_PROXY: proxy.address };
  for (const host of [`local.test:${crm.port}`, `127.0.0.1:${crm.port}`]) {
    expect(await sendRequest(`https://${host}`, { ...env, TIDEMARK_ALLOW_NETWORKS: '' })).toContain(
      'not public',
    );
    expect(await sendRequest(`http://${host}`, env)).toBe(200);
  }
  expect(proxy.connectTargets).toEqual([]);
});

test('reports a rejection, TLS error or connection failure of the proxy as a proxy error', async () => {
  const { authority, url, proxy } = await startServers();
  for (const [status, expectedMessage] of [
    [403, 'the proxy does not allow this host or port (HTTP 403)'],
    [407, 'the proxy requires valid credentials (HTTP 407)'],
    [502, 'the proxy could not reach the host (HTTP 502)'],
  ]) {
    proxy.status = status;
    expect(await sendRequest(url, { HTTPS_PROXY: proxy.address })).toBe(expectedMessage);
  }
  const expired = await startTlsProxy(authority.issue('IP:127.0.0.1', { expired: true }), proxy.port);
  expect(await sendRequest(url, { HTTPS_PROXY: `https://127.0.0.1:${expired}` })).toBe(
    'the proxy could not be reached: the TLS certificate has expired',
  );
  expect(await sendRequest(url, { HTTPS_PROXY: `https://${proxy.address}` })).toMatch(
    /^the proxy .*not support TLS/,
  );
  proxy.stop();
  expect(await sendRequest(url, { HTTPS_PROXY: proxy.address })).toBe(
    'the proxy could not be reached: connection refused',
  );
});

test('reports each certificate error identically with and without a proxy', async () => {
  const { authority, crm, proxy } = await startServers();
  const names = 'DNS:crm.test,DNS:local.test';
  for (const [certificate, expectedMessage] of [
    [authority.issue(names, { expired: true }), 'the TLS certificate has expired'],
    [authority.issue(names, { selfSigned: true }), 'the TLS certificate is not trusted: it is self-signed'],
    [
      createCertificateAuthority('stranger').issue(names),
      'the TLS certificate is not trusted: its authority is unknown',
    ],
    [authority.issue('DNS:other.test'), 'the TLS certificate is for another host'],
    [null, 'the TLS handshake failed: the port does not support TLS'],
  ]) {
    const port = certificate ? await startTlsProxy(certificate, crm.port) : crm.port;
    expect(await sendRequest(`https://local.test:${port}`)).toBe(expectedMessage);
    expect(await sendRequest(`https://crm.test:${port}`, { HTTPS_PROXY: proxy.address })).toBe(
      expectedMessage,
    );
  }
  expect(crm.requests).toEqual([]);
});
