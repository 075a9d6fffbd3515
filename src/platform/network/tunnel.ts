import type { IncomingMessage } from 'node:http';
import { connect, isIP, isIPv6, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { buildConnector } from 'undici';
import type { ProxyServer } from '../config/proxy-settings.ts';
import { SECOND } from '../time.ts';
import { getPort } from './choose-proxy.ts';
import { formatNetworkError, ProxyError } from './network-error.ts';

/** Shorter than the default request timeouts, so that an unresponsive proxy is not reported as a target timeout. */
const TUNNEL_TIMEOUT_MS = 9 * SECOND;

const STATUS_MESSAGES: Record<number, string> = {
  403: 'does not allow this host or port',
  407: 'requires valid credentials',
};

export const formatHostAndPort = (host: string, port: number): string =>
  `${isIPv6(host) ? `[${host}]` : host}:${port}`;

function createProxyError({ statusCode = 0 }: IncomingMessage): ProxyError {
  const detail =
    STATUS_MESSAGES[statusCode] ??
    (statusCode >= 500 ? 'could not reach the host' : 'rejected the CONNECT request');
  return new ProxyError(`${detail} (HTTP ${statusCode})`);
}

function openTunnel(
  { usesTls, hostname, port, authorization }: ProxyServer,
  authority: string,
): Promise<Socket> {
  const socket = usesTls
    ? connectTls({ host: hostname, port, servername: isIP(hostname) ? undefined : hostname })
    : connect({ host: hostname, port });
  socket.setNoDelay();
  // An `import` would also load Node.js's own copy of undici, which adds 25 ms to every command.
  const { request } = process.getBuiltinModule('node:http');
  const headers = {
    host: authority,
    connection: 'keep-alive',
    ...(authorization && { 'proxy-authorization': authorization }),
  };

  return new Promise((resolve, reject) => {
    const handleError = (error: unknown): void => {
      clearTimeout(timer);
      socket.destroy();
      reject(
        error instanceof ProxyError
          ? error
          : new ProxyError(`could not be reached: ${formatNetworkError(error)}`, { cause: error }),
      );
    };
    const timer = setTimeout(
      () => handleError(new ProxyError(`did not respond to CONNECT within ${TUNNEL_TIMEOUT_MS / SECOND} s`)),
      TUNNEL_TIMEOUT_MS,
    );
    // Send CONNECT only after the handshake; otherwise a handshake failure appears as a generic write error.
    socket.on('error', handleError).once(usesTls ? 'secureConnect' : 'connect', () => {
      request({ method: 'CONNECT', path: authority, headers, createConnection: () => socket })
        .on('error', handleError)
        .on('connect', (response) => {
          clearTimeout(timer);
          if (response.statusCode && response.statusCode >= 200 && response.statusCode < 300) resolve(socket);
          else handleError(createProxyError(response));
        })
        .end();
    });
  });
}

const defaultConnector = buildConnector({ allowH2: false });

/**
 * Connects to `target` through `proxy`, requesting a tunnel to `host`: the target's name or one of its addresses.
 * Plain HTTP is tunneled too, so that a proxy error response is never mistaken for the target's response.
 */
export function connectThroughProxy(
  proxy: ProxyServer,
  host: string,
  target: buildConnector.Options,
  callback: buildConnector.Callback,
  startTls = defaultConnector,
): void {
  openTunnel(proxy, formatHostAndPort(host, getPort(target)))
    .then((httpSocket) => {
      if (target.protocol === 'https:') startTls({ ...target, httpSocket }, callback);
      else callback(null, httpSocket);
    })
    .catch((error: unknown) => callback(error as Error, null));
}
