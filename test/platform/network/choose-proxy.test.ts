import { expect, test } from 'vitest';
import { resolveProxyTarget } from '../../../src/delivery/outbound/guarded-connector.ts';
import { toAddress } from '../../../src/delivery/outbound/resolver.ts';
import { loadConfig } from '../../../src/platform/config/config.ts';
import { hostList } from '../../../src/platform/config/proxy-settings.ts';
import { network } from '../../../src/platform/config/setting-formats.ts';
import { selectProxy } from '../../../src/platform/network/choose-proxy.ts';

function parseTarget(url) {
  const { protocol, hostname, port } = new URL(url);
  return { protocol, hostname: hostname.replace(/^\[|\]$/g, ''), port };
}

const selectProxyForUrl = (url, env) => selectProxy(parseTarget(url), loadConfig(env).proxies);

test.each([
  ['proxy.test:3128', { usesTls: false, hostname: 'proxy.test', port: 3128, authorization: undefined }],
  ['proxy.test', { port: 1080 }],
  ['HTTP://Proxy.test:80/', { usesTls: false, hostname: 'proxy.test', port: 80 }],
  ['https://[::1]', { usesTls: true, hostname: '::1', port: 443 }],
  ['ann:p%2Fs@s:1@proxy.test:8', { port: 8, authorization: `Basic ${btoa('ann:p/s@s:1')}` }],
])('parses the proxy URL %s', (HTTPS_PROXY, proxy) => {
  expect(selectProxyForUrl('https://crm.test', { HTTPS_PROXY })).toMatchObject(proxy);
});

test.each([
  'socks5://ann:s3cret@proxy.test',
  'http://ann:12/s3cret@proxy.test',
  'http://ann:s3cret#@proxy.test',
  'ann:s3cret@proxy.test:99999',
  'ann:s3cret@proxy.test:0',
  'http://',
  'proxy test',
])('rejects %s with an error that names the variable but not its value', (https_proxy) => {
  expect(() => loadConfig({ https_proxy })).toThrow(/^(?!.*s3cret).*https_proxy: expected an http or https/);
});

test('the lower-case proxy variable takes precedence', () => {
  const env = { https_proxy: 'lower.test', HTTPS_PROXY: 'not read', HTTP_PROXY: 'plain.test' };
  expect(selectProxyForUrl('https://crm.test', env).hostname).toBe('lower.test');
});

test('selects the proxy by URL scheme', () => {
  const env = { https_proxy: 'lower.test', HTTP_PROXY: 'plain.test' };
  expect(selectProxyForUrl('http://crm.test', env).hostname).toBe('plain.test');
  expect(selectProxyForUrl('http://crm.test', { HTTPS_PROXY: 'proxy.test' })).toBeUndefined();
});

test.each([
  ['', ['localhost', 'a.localhost', '127.0.0.2', '[::1]', '[::ffff:127.0.0.1]'], ['localhost.test']],
  ['*', ['crm.test', '10.0.0.1'], []],
  ['CRM.test.', ['crm.test', 'a.crm.test.', 'crm.test:8443'], ['mycrm.test', 'crm.test.example']],
  [' .a.test , *.b.test bücher.test,', ['a.test', 'x.a.test', 'x.b.test', 'bücher.test'], ['c.test']],
  ['a.test:443,b.test:8443', ['a.test', 'b.test:8443'], ['a.test:8443', 'b.test']],
  ['10.0.0.0/8,192.0.2.1:8443', ['10.9.8.7', '192.0.2.1:8443'], ['11.0.0.1', '192.0.2.1', '10.test']],
  [
    'fd00::/8,2001:db8::1,[2001:db8::2]:1',
    ['[fd00::5]', '[2001:db8::1]', '[2001:db8::2]:1'],
    ['[2001:db8::2]'],
  ],
])('NO_PROXY=%s bypasses the proxy for %j but not for %j', (NO_PROXY, direct, proxied) => {
  const isDirect = (host) => !selectProxyForUrl(`https://${host}`, { HTTPS_PROXY: 'proxy.test', NO_PROXY });
  expect([...direct, ...proxied].filter(isDirect)).toEqual(direct);
});

test.each(['10.0.0.0/33', '192.168.*', 'https://crm.test', 'crm.test:port'])(
  'rejects NO_PROXY=%s only if a proxy is configured',
  (NO_PROXY) => {
    expect(() => loadConfig({ NO_PROXY, HTTP_PROXY: 'proxy.test' })).toThrow(
      'NO_PROXY.0: expected a host name',
    );
    expect(loadConfig({ NO_PROXY }).proxies).toBeUndefined();
  },
);

/** Returns the host of the CONNECT request to the proxy. Opens no connection. */
function resolveTunnelHost(url, addresses, byName) {
  const reach = {
    allowed: ['10.1.0.0/16', 'fd00::/8', '127.0.0.1'].map((cidr) => network.parse(cidr)),
    setting: 'RULES',
  };
  const resolve = async () => (addresses.length > 0 ? addresses.map(toAddress) : Promise.reject(new Error()));
  return resolveProxyTarget(parseTarget(url), reach, resolve, hostList.parse(byName));
}

test.each([
  ['https://crm.test', ['10.1.0.1'], '*', 'crm.test'],
  ['https://crm.test', [], 'crm.test', 'crm.test'],
  ['https://crm.test', ['fd00::1', '10.1.0.1'], 'other.test', '10.1.0.1'],
  ['https://crm.test', ['10.2.0.1', '10.1.0.1'], '*', '10.1.0.1'],
  ['http://crm.test', ['10.1.0.1'], '*', '10.1.0.1'],
  ['https://crm.test', ['127.0.0.1'], '*', null],
])(
  'for %s resolving to %j, with proxy-side DNS allowed for %s, the tunnel host is %s',
  async (url, addresses, byName, host) => {
    expect(await resolveTunnelHost(url, addresses, byName)).toBe(host);
  },
);

test.each([
  ['https://crm.test', ['10.2.0.1'], '*', 'list it in RULES'],
  ['https://10.2.0.1', ['10.2.0.1'], '*', 'list it in RULES'],
  ['https://crm.test', [], '', 'local DNS lookup of the destination host failed'],
  ['http://crm.test', [], '*', 'local DNS lookup of the destination host failed'],
])(
  'rejects %s resolving to %j, with proxy-side DNS allowed for "%s"',
  async (url, addresses, byName, cause) => {
    await expect(resolveTunnelHost(url, addresses, byName)).rejects.toThrow(cause);
  },
);
