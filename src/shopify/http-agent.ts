import { createSecureContext, type SecureContext } from 'node:tls';
import { Agent, buildConnector } from 'undici';
import type { Proxies } from '../platform/config/proxy-settings.ts';
import { selectProxy } from '../platform/network/choose-proxy.ts';
import { connectThroughProxy } from '../platform/network/tunnel.ts';
import { HOUR } from '../platform/time.ts';

// Each shop is a separate host, and its connection closes between polls. undici's own session cache holds weak
// references, which do not survive that long.

/** A session takes about 2 kB. */
const MAX_SESSION_COUNT = 10_000;
const MAX_SESSION_AGE_MS = 2 * HOUR;

/** The latest TLS session of each host, oldest first. */
class SessionCache {
  readonly #entries = new Map<string, { session: Buffer; storedAtMs: number }>();

  get(authority: string): Buffer | undefined {
    return this.#entries.get(authority)?.session;
  }

  /** Ignores a new host while the cache is full: shops are polled in a cycle, so LRU eviction would never hit. */
  set(authority: string, session: Buffer): void {
    const nowMs = performance.now();
    this.#entries.delete(authority);
    for (const [key, { storedAtMs }] of this.#entries) {
      if (nowMs - storedAtMs < MAX_SESSION_AGE_MS) break;
      this.#entries.delete(key);
    }
    if (this.#entries.size < MAX_SESSION_COUNT) this.#entries.set(authority, { session, storedAtMs: nowMs });
  }

  delete(authority: string): void {
    this.#entries.delete(authority);
  }
}

/** Returns a connector that resumes TLS sessions and shares one secure context between all connections. */
function createResumingConnector(): buildConnector.connector {
  const sessions = new SessionCache();
  let secureContext: SecureContext | undefined;
  return (target, done) => {
    const authority = `${target.hostname}:${target.port}`;
    const tlsOptions = target.protocol === 'https:' && {
      secureContext: (secureContext ??= createSecureContext()),
      session: sessions.get(authority),
    };
    buildConnector({ allowH2: false, maxCachedSessions: 0, ...tlsOptions })(target, (...result) => {
      const [error, socket] = result;
      if (error) {
        // The next attempt starts from a full handshake and the current CA certificates.
        sessions.delete(authority);
        secureContext = undefined;
      } else {
        // Node.js emits `session` only after it has verified the certificate.
        socket.on('session', (session: Buffer) => sessions.set(authority, session));
      }
      done(...result);
    });
  };
}

/** Shopify hosts are not subject to the network allowlist, so a proxy resolves the host name. */
function createAgent(proxies: Proxies | undefined): Agent {
  const connect = createResumingConnector();
  return new Agent({
    connect(target, done) {
      const proxy = proxies && selectProxy(target, proxies);
      if (proxy) connectThroughProxy(proxy, target.hostname, target, done, connect);
      else connect(target, done);
    },
  });
}

const proxyAgents = new WeakMap<Proxies, Agent>();
const directAgent = createAgent(undefined);

/** Returns the agent for requests to Shopify. */
export const getAgent = (proxies: Proxies | undefined): Agent =>
  proxies ? proxyAgents.getOrInsertComputed(proxies, createAgent) : directAgent;
