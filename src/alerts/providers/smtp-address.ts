import { getAddressError } from '../../delivery/outbound/address-rules.ts';
import { isInNetworks } from '../../platform/config/setting-formats.ts';
import type { SendingServices } from './provider.ts';

const TLS_REQUIRED_MESSAGE = 'TLS is required, except for networks listed in TIDEMARK_ALLOW_NETWORKS';

/**
 * Resolves `host` to an IP address under the same network policy as URLs, or returns null if the lookup fails.
 * Connecting to that address instead of the name prevents DNS rebinding.
 */
export async function findSmtpAddress(
  { resolve, config: { allowNetworks: allowedNetworks } }: SendingServices,
  host: string,
  encrypted: boolean,
): Promise<{ address: string } | { rejection: string } | null> {
  const addresses = await resolve(host).catch(() => []);
  const results = addresses
    .toSorted((a, b) => a.family - b.family)
    .map(({ address }) => {
      const rejectionReason =
        getAddressError(address, 'https:', allowedNetworks) ??
        (encrypted || isInNetworks(address, allowedNetworks) ? null : TLS_REQUIRED_MESSAGE);
      return rejectionReason ? { rejection: rejectionReason } : { address };
    });
  return results.find((result) => 'address' in result) ?? results[0] ?? null;
}
