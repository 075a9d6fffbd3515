import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { pipeToPort } from './tls.ts';

/**
 * Starts a proxy that records each CONNECT and responds with `status`. Tunnels go to the requested port on
 * loopback, whatever the host.
 */
export async function startProxy() {
  const tunnelClosers = [];
  const proxy = {
    status: 200,
    connectTargets: [],
    authorizations: [],
    closeTunnels: () => tunnelClosers.splice(0).forEach((closeTunnel) => closeTunnel()),
    stop: () => (server.close(), proxy.closeTunnels()),
  };
  const server = createServer().on('connect', ({ url, headers }, client) => {
    proxy.connectTargets.push(url);
    proxy.authorizations.push(headers['proxy-authorization']);
    client.write(`HTTP/1.1 ${proxy.status} Whatever\r\n\r\n`);
    if (proxy.status === 200) tunnelClosers.push(pipeToPort(client, Number(url.split(':').at(-1))));
    else client.on('error', () => undefined).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(proxy.stop);
  const { port } = server.address();
  return Object.assign(proxy, { port, address: `127.0.0.1:${port}` });
}
