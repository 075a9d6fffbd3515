import type { LookupAddress } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { buildConnector } from 'undici';
import type { HostPattern, Proxies } from '../../platform/config/proxy-settings.ts';
import {
  matchesHostPatterns,
  isLocalHost,
  selectProxy,
  type Target,
} from '../../platform/network/choose-proxy.ts';
import { ProxyError, BlockedAddressError } from '../../platform/network/network-error.ts';
import { connectThroughProxy } from '../../platform/network/tunnel.ts';
import { type NetworkPolicy, getAddressError } from './address-rules.ts';
import { resolveAddresses } from './check-url.ts';
import type { Resolver } from './resolver.ts';

export interface ProxyOptions {
  proxies: Proxies;
  /**
   * The hosts that may be passed to the proxy by name. The proxy then resolves them itself, outside the address
   * rules.
   */
  byName: HostPattern[];
}

/** Returns the allowed entries of `addresses`. Throws if there are none. */
function filterAllowedAddresses(
  addresses: LookupAddress[],
  protocol: string,
  { allowed, setting }: NetworkPolicy,
): [LookupAddress, ...LookupAddress[]] {
  const errors = addresses.map(({ address }) => getAddressError(address, protocol, allowed, setting));
  const [first, ...others] = addresses.filter((_, index) => errors[index] === null);
  if (!first)
    throw new BlockedAddressError(errors[0] ?? 'DNS lookup of the destination host returned no IP address');
  return [first, ...others];
}

/** Creates a connector that validates the addresses passed to the socket, which prevents DNS rebinding. */
export function createGuardedConnector(policy: NetworkPolicy, resolve: Resolver): buildConnector.connector {
  function createConnector(protocol: string): buildConnector.connector {
    const lookup: LookupFunction = (hostname, options, done) => {
      resolve(hostname)
        .then((addresses) => filterAllowedAddresses(addresses, protocol, policy))
        .then(
          (allowedAddresses) =>
            options.all
              ? done(null, allowedAddresses)
              : done(null, allowedAddresses[0].address, allowedAddresses[0].family),
          (error: unknown) => done(error as Error, []),
        );
    };
    return buildConnector({ lookup, allowH2: false });
  }
  const secure = createConnector('https:');
  const plain = createConnector('http:');

  return (options, done) => {
    // A socket does not call `lookup` for an IP literal, so it is validated here.
    const addressError = isIP(options.hostname)
      ? getAddressError(options.hostname, options.protocol, policy.allowed, policy.setting)
      : null;
    if (addressError) queueMicrotask(() => done(new BlockedAddressError(addressError), null));
    else (options.protocol === 'https:' ? secure : plain)(options, done);
  };
}

/**
 * Returns the host to send to the proxy, or null if `target` is on this machine. Throws if the address rules reject
 * it. A validated IP address prevents DNS rebinding. A host name does not, but many proxies accept only names, and
 * over HTTPS no request is sent to a server without a certificate for that name.
 */
export async function resolveProxyTarget(
  target: Target,
  policy: NetworkPolicy,
  resolve: Resolver,
  byName: HostPattern[],
): Promise<string | null> {
  const { hostname, protocol } = target;
  const canUseHostname = protocol === 'https:' && matchesHostPatterns(target, byName);
  const addresses = await (canUseHostname
    ? resolveAddresses(hostname, resolve)
    : resolve(hostname).catch(() => []));
  if (addresses.length === 0) {
    if (canUseHostname) return hostname;
    throw new ProxyError(
      `was not contacted: local DNS lookup of the destination host failed, so its IP address cannot be checked against ${policy.setting}`,
    );
  }
  const allowedAddresses = filterAllowedAddresses(addresses, protocol, policy);
  if (allowedAddresses.some(({ address }) => isLocalHost(address))) return null;
  if (canUseHostname && allowedAddresses.length === addresses.length) return hostname;
  return (allowedAddresses.find(({ family }) => family === 4) ?? allowedAddresses[0]).address;
}

/**
 * Creates a connector that applies the address rules to the target. The operator configures the proxy, so its own
 * address is unrestricted.
 */
export function createGuardedProxyConnector(
  policy: NetworkPolicy,
  resolve: Resolver,
  { proxies, byName }: ProxyOptions,
): buildConnector.connector {
  const direct = createGuardedConnector(policy, resolve);
  return (target, done) => {
    const proxy = selectProxy(target, proxies);
    if (!proxy) direct(target, done);
    else
      resolveProxyTarget(target, policy, resolve, byName)
        .then((host) =>
          host === null ? direct(target, done) : connectThroughProxy(proxy, host, target, done),
        )
        .catch((error: unknown) => done(error as Error, null));
  };
}
