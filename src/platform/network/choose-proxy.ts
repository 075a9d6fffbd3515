import ipaddr from 'ipaddr.js';
import { isIP } from 'node:net';
import type { HostPattern, Proxies, ProxyServer } from '../config/proxy-settings.ts';
import { isInNetworks } from '../config/setting-formats.ts';

/** The connection parts of a URL. An IPv6 `hostname` has no brackets. */
export interface Target {
  protocol: string;
  hostname: string;
  /** Empty for the protocol's default port. */
  port: string;
}

export const getPort = ({ protocol, port }: Target): number =>
  Number(port || (protocol === 'https:' ? 443 : 80));

/** Returns whether `host` is a loopback or unspecified address or name, which a proxy would resolve to itself. */
export const isLocalHost = (host: string): boolean =>
  isIP(host)
    ? ['loopback', 'unspecified'].includes(ipaddr.process(host).range())
    : /(^|\.)localhost\.?$/.test(host);

/**
 * Returns whether `target` matches a pattern. As in curl, a network matches only IP literals; names are not
 * resolved.
 */
export function matchesHostPatterns(target: Target, patterns: HostPattern[]): boolean {
  const host = target.hostname.replace(/\.$/, '');
  return patterns.some(({ hosts, port }) => {
    if (port !== undefined && port !== getPort(target)) return false;
    if (typeof hosts !== 'string') return isInNetworks(host, [hosts]);
    return hosts === '*' || `.${host}`.endsWith(`.${hosts}`);
  });
}

/** Returns the proxy for `target`, or undefined for a direct connection. */
export function selectProxy(target: Target, { https, http, noProxy }: Proxies): ProxyServer | undefined {
  if (isLocalHost(target.hostname) || matchesHostPatterns(target, noProxy)) return undefined;
  return target.protocol === 'https:' ? https : http;
}
