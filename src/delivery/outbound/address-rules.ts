import ipaddr from 'ipaddr.js';
import { isInNetworks, type Network } from '../../platform/config/setting-formats.ts';

export const OPERATOR_SETTING = 'TIDEMARK_ALLOW_NETWORKS';
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/** The allowed private networks, and the name of the setting that lists them, for error messages. */
export interface NetworkPolicy {
  allowed: Network[];
  setting: string;
}

export const formatHttpsRequiredError = (setting: string): string =>
  `HTTPS is required, except for networks listed in ${setting}`;

function isPublicAddress(address: string): boolean {
  const parsed = ipaddr.process(address);
  return parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || parsed.match(GLOBAL_IPV6));
}

/** Returns the reason why `address` may not be requested over `protocol`, or null if it is allowed. */
export function getAddressError(
  address: string,
  protocol: string,
  allowed: Network[],
  setting: string = OPERATOR_SETTING,
): string | null {
  if (isInNetworks(address, allowed)) return null;
  if (!isPublicAddress(address))
    return `the address is not public; to allow a private network, list it in ${setting}`;
  return protocol === 'https:' ? null : formatHttpsRequiredError(setting);
}
