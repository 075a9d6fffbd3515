import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../time.ts';

export type Network = [address: ipaddr.IPv4 | ipaddr.IPv6, prefixLength: number];

const UNITS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY };

export const createListSchema = <Item>(item: z.ZodType<Item, string>): z.ZodType<Item[], string> =>
  z
    .string()
    .transform((text) => text.split(',').flatMap((part) => part.trim() || []))
    .pipe(z.array(item));

export const createIntegerSchema = (min: number, max: number): z.ZodType<number, string> =>
  z
    .string()
    .refine(
      (text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max,
      `expected an integer from ${min} to ${max}`,
    )
    .transform(Number);

/** Parses a duration such as `30s` to milliseconds. */
export const duration = z
  .string()
  .transform((text) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(text.toLowerCase()) ?? [];
    return Math.round(Number(amount) * (UNITS[unit] ?? NaN));
  })
  .refine((ms) => ms <= 20 * DAY, 'expected a duration such as 30s, 10m or 2h, of 20d at most');

/** Parses a CIDR range or a single IP address. */
export const network = z.string().transform((text, context): Network => {
  if (z.union([z.cidrv4(), z.cidrv6()]).safeParse(text).success) return ipaddr.parseCIDR(text);
  if (z.ipv4().safeParse(text).success) return [ipaddr.parse(text), 32];
  if (z.ipv6().safeParse(text).success) return [ipaddr.parse(text), 128];
  context.addIssue('expected an address or a CIDR such as 10.0.0.0/8');
  return z.NEVER;
});

export function isInNetworks(address: string, networks: Network[]): boolean {
  if (!ipaddr.isValid(address)) return false;
  const parsed = ipaddr.process(address);
  return networks.some((network) => network[0].kind() === parsed.kind() && parsed.match(network));
}

export const httpUrl = z.url({ protocol: /^https?$/, error: 'expected an http or https URL' });

export const baseUrl = httpUrl.transform((url) => url.replace(/\/+$/, ''));

export const createServerUrlSchema = (scheme: RegExp, example: string): z.ZodString =>
  z
    .string()
    .regex(scheme, `expected a ${example} URL`)
    .refine((url) => !/#.*@/.test(url), 'the password contains an unescaped #; percent-encode it as %23');

export const encryptionKey = z
  .string()
  .regex(/^[\w+/-]{43}=?$/, 'expected 32 bytes in base64, such as the output of `openssl rand -base64 32`')
  .transform((text) => Buffer.from(text, 'base64'));

/** The scopes that Tidemark uses if granted but does not require. */
export const optionalScope = z.enum(['read_all_orders', 'read_products', 'read_customer_merge']);
