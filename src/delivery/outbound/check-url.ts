import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../platform/time.ts';
import { formatHttpsRequiredError, type NetworkPolicy, getAddressError } from './address-rules.ts';
import { type Resolver, toAddress } from './resolver.ts';

const LOOKUP_TIMEOUT_MS = 3 * SECOND;

/** Returns the addresses of `hostname`, or an empty array if the lookup fails or exceeds `LOOKUP_TIMEOUT_MS`. */
export async function resolveAddresses(hostname: string, resolve: Resolver): Promise<LookupAddress[]> {
  // The URL parser has already normalized octal, hexadecimal and short IPv4 forms to dotted decimal.
  const literal = hostname.replace(/^\[|\]$/g, '');
  if (isIP(literal)) return [toAddress(literal)];
  if (/(^|\.)localhost\.?$/.test(hostname)) return ['127.0.0.1', '::1'].map(toAddress);
  const noAddresses: LookupAddress[] = [];
  return Promise.race([
    resolve(hostname).catch(() => noAddresses),
    sleep(LOOKUP_TIMEOUT_MS, noAddresses, { ref: false }),
  ]);
}

/** Returns the reason why the URL `text` may not be saved, or null if it is allowed. Opens no connection to it. */
export async function getUrlError(
  text: string,
  { allowed, setting }: NetworkPolicy,
  resolve: Resolver,
): Promise<string | null> {
  if (text.includes('{{'))
    return 'a {{path}} placeholder is allowed only in the URL of a webhook destination; write literal braces as %7B%7B';
  const url = /^https?:\/\/[^\p{Cc}]+$/iu.test(text) ? URL.parse(text) : null;
  if (!url) return 'expected a URL that starts with https://';
  const addresses = await resolveAddresses(url.hostname, resolve);
  // The DNS record may be created later. The address is checked again on every connection.
  if (addresses.length === 0) return url.protocol === 'https:' ? null : formatHttpsRequiredError(setting);
  const errors = addresses.map(({ address }) => getAddressError(address, url.protocol, allowed, setting));
  return errors.includes(null) ? null : (errors[0] ?? null);
}
