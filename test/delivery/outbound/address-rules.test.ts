import { expect, test } from 'vitest';
import { getAddressError } from '../../../src/delivery/outbound/address-rules.ts';
import { getUrlError } from '../../../src/delivery/outbound/check-url.ts';
import { network } from '../../../src/platform/config/setting-formats.ts';

// These tests call pure functions: they open no socket and send no DNS query.

const rejectLookup = () => Promise.reject(new Error('host name not found'));
const publicOnly = { allowed: [], setting: 'TIDEMARK_ALLOW_NETWORKS' };

test.each(
  `0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.1.1 172.16.0.1 192.168.1.1 198.18.0.1 224.0.0.1 255.255.255.255
   :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: fc00::1 fe80::1 ff02::1`.split(/\s+/),
)('rejects the non-public address %s', (address) => {
  expect(getAddressError(address, 'https:', [])).toMatch(/not public.*TIDEMARK_ALLOW_NETWORKS/);
});

test('requires HTTPS for a public address', () => {
  const allowed = [network.parse('10.0.0.0/8')];
  expect(getAddressError('93.184.216.34', 'https:', allowed)).toBeNull();
  expect(getAddressError('2606:2800::1', 'https:', allowed)).toBeNull();
  expect(getAddressError('93.184.216.34', 'http:', allowed)).toMatch(/HTTPS is required/);
});

test('allows HTTP for an address in an allowed network', () => {
  const allowed = [network.parse('10.0.0.0/8')];
  expect(getAddressError('::ffff:10.9.9.9', 'http:', allowed)).toBeNull();
});

test.each([
  '127.1',
  '0x7f000001',
  '0177.0.0.1',
  '2130706433',
  '[::ffff:7f00:1]',
  'LOCALHOST.',
  'a.test@127.0.0.1',
])('rejects the loopback host %s', async (host) =>
  expect(await getUrlError(`https://${host}/`, publicOnly, rejectLookup)).toMatch(/not public/),
);

test('rejects a host name that resolves to a private address', async () => {
  const resolveToPrivateAddress = async () => [{ address: '10.0.0.1', family: 4 }];
  expect(await getUrlError('https://crm.test/', publicOnly, resolveToPrivateAddress)).toMatch(/not public/);
});

test('validates only the protocol of a URL whose host name does not resolve', async () => {
  expect(await getUrlError('https://crm.test/', publicOnly, rejectLookup)).toBeNull();
  expect(await getUrlError('http://crm.test/', publicOnly, rejectLookup)).toMatch(/HTTPS is required/);
  expect(await getUrlError('ftp://crm.test/', publicOnly, rejectLookup)).toMatch(/expected a URL/);
});
