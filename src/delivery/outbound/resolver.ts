// `dns.lookup` blocks one of two threads that the whole process shares, so two unresponsive lookups would block all
// other connections. User-supplied host names are resolved here without the thread pool.
import type { LookupAddress } from 'node:dns';
import { lookup, Resolver as DnsClient } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { getErrorCode } from '../../platform/network/network-error.ts';
import { SECOND } from '../../platform/time.ts';

/** Resolves `hostname`. Rejects with an error that has a `code` if it has no address. */
export type Resolver = (hostname: string) => Promise<LookupAddress[]>;

const LOOKUP_TIMEOUT_MS = 8 * SECOND;
const QUERY_TIMEOUT_MS = 2 * SECOND;
/** Some name servers never respond for one of the two address families (A or AAAA). */
const SECOND_FAMILY_TIMEOUT_MS = 200;
/** Error codes for an unknown name or an absent name server, as opposed to a timeout or a server failure. */
const NOT_FOUND_CODES = new Set(['ENOTFOUND', 'ENODATA', 'ECONNREFUSED']);

interface ResolverOptions {
  hostsFile?: string;
  resolvConf?: string;
  /** Defaults to the system's name servers. */
  nameServers?: string[];
  /** Resolves a name that is not found in DNS. */
  fallback?: Resolver;
}

const runSerially = pLimit(1);

/**
 * Resolves with `dns.lookup`, which also supports mDNS and VPN names. Runs serially to leave the second thread
 * free.
 */
export const resolveWithSystem: Resolver = (hostname) => runSerially(() => lookup(hostname, { all: true }));

export const toAddress = (address: string): LookupAddress => ({ address, family: isIP(address) });

/**
 * Returns the whitespace-separated tokens of each line of `path`, without comments. A missing file is treated as
 * empty.
 */
async function readConfigTokens(path: string): Promise<string[][]> {
  const text = await readFile(path, 'utf8').catch(() => '');
  return text.split('\n').map((line) =>
    line
      .replace(/[#;].*/s, '')
      .trim()
      .toLowerCase()
      .split(/\s+/),
  );
}

const findInHostsFile = (hosts: string[][], name: string): LookupAddress[] =>
  hosts.flatMap(([address = '', ...names]) =>
    isIP(address) && names.includes(name) ? toAddress(address) : [],
  );

/** Returns the names to query for `hostname`, in the order that resolv.conf(5) specifies. */
function listSearchNames(resolvConf: string[][], hostname: string): string[] {
  if (hostname.endsWith('.')) return [hostname];
  const domains = resolvConf.findLast(([key]) => key === 'search' || key === 'domain')?.slice(1) ?? [];
  const ndots =
    resolvConf
      .flat()
      .findLast((token) => token.startsWith('ndots:'))
      ?.split(':')[1] ?? 1;
  const searched = domains.filter((domain) => domain !== '.').map((domain) => `${hostname}.${domain}`);
  return hostname.split('.').length > Number(ndots) ? [hostname, ...searched] : [...searched, hostname];
}

async function queryName(dns: DnsClient, name: string): Promise<LookupAddress[]> {
  const families = [dns.resolve4(name), dns.resolve6(name)];
  await Promise.any(families).catch(() => families[0]);
  const timeout = sleep(SECOND_FAMILY_TIMEOUT_MS, [], { ref: false });
  const addresses = await Promise.all(
    families.map((family) => Promise.race([family.catch(() => []), timeout])),
  );
  return addresses.flat().map(toAddress);
}

/**
 * Returns the addresses of the first of `names` that resolves. If none does, a server failure is thrown in
 * preference to a not-found error.
 */
async function queryDns(names: string[], nameServers: string[] | undefined): Promise<LookupAddress[]> {
  // Each lookup has its own client, so that it can be cancelled without affecting the others.
  const dns = new DnsClient({ timeout: QUERY_TIMEOUT_MS, tries: 3 });
  if (nameServers) dns.setServers(nameServers);
  const deadline = setTimeout(() => dns.cancel(), LOOKUP_TIMEOUT_MS).unref();
  const failures: unknown[] = [];
  try {
    for (const name of names) {
      try {
        return await queryName(dns, name);
      } catch (error) {
        if (getErrorCode(error) === 'ECANCELLED') throw error;
        failures.push(error);
      }
    }
    throw failures.find((error) => !NOT_FOUND_CODES.has(getErrorCode(error))) ?? failures[0];
  } finally {
    clearTimeout(deadline);
    dns.cancel();
  }
}

export function createResolver({
  hostsFile = '/etc/hosts',
  resolvConf = '/etc/resolv.conf',
  nameServers,
  fallback,
}: ResolverOptions = {}): Resolver {
  async function resolveHostname(hostname: string): Promise<LookupAddress[]> {
    const listed = findInHostsFile(await readConfigTokens(hostsFile), hostname.replace(/\.$/, ''));
    if (listed.length > 0) return listed;
    if (/(^|\.)localhost\.?$/.test(hostname)) return ['127.0.0.1', '::1'].map(toAddress);
    try {
      return await queryDns(listSearchNames(await readConfigTokens(resolvConf), hostname), nameServers);
    } catch (error) {
      if (fallback && NOT_FOUND_CODES.has(getErrorCode(error))) return fallback(hostname);
      throw Object.assign(
        new Error(`DNS lookup of the destination host failed (${getErrorCode(error)})`, { cause: error }),
        {
          code: 'ENOTFOUND',
        },
      );
    }
  }

  const pendingLookups = new Map<string, Promise<LookupAddress[]>>();
  return (hostname) => {
    if (isIP(hostname)) return Promise.resolve([toAddress(hostname)]);
    const name = hostname.toLowerCase();
    const addresses =
      pendingLookups.get(name) ?? resolveHostname(name).finally(() => pendingLookups.delete(name));
    pendingLookups.set(name, addresses);
    return addresses;
  };
}
