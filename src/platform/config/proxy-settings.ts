// Parses HTTPS_PROXY, HTTP_PROXY and NO_PROXY with curl's syntax.
import { unescape } from 'node:querystring';
import { domainToASCII } from 'node:url';
import { z } from 'zod';
import { type Network, network } from './setting-formats.ts';

export interface ProxyServer {
  usesTls: boolean;
  /** Without the brackets of an IPv6 address. */
  hostname: string;
  port: number;
  /** The `Proxy-Authorization` header value, which contains the password. */
  authorization: string | undefined;
}

export interface HostPattern {
  /** A domain including its subdomains, a network, or `*` for every host. */
  hosts: string | Network;
  port?: number;
}

export interface Proxies {
  https: ProxyServer | undefined;
  http: ProxyServer | undefined;
  noProxy: HostPattern[];
}

const CURL_DEFAULT_PROXY_PORT = 1080;
const PROXY_URL = /^(?:(https?):\/\/)?((?:[^/?#\\]*@)?[^\s/?#\\@]+?(?::(\d+))?)\/?$/i;
const HOST_AND_PORT = /^(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?$/;

const proxyServer = z.string().transform((text, context): ProxyServer => {
  const [, scheme = 'http', authority = '', port] = PROXY_URL.exec(text) ?? [];
  const url = URL.parse(`${scheme}://${authority}`);
  if (!url || url.port === '0') {
    context.addIssue(
      'expected an http or https proxy such as http://user:password@proxy.example:3128, with any / ? or # in the password percent-encoded',
    );
    return z.NEVER;
  }
  const usesTls = url.protocol === 'https:';
  const credentials = Buffer.from(unescape(`${url.username}:${url.password}`));
  return {
    usesTls,
    hostname: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(port ?? (usesTls ? 443 : CURL_DEFAULT_PROXY_PORT)),
    authorization: url.username || url.password ? `Basic ${credentials.toString('base64')}` : undefined,
  };
});

const hostPattern = z.string().transform((text, context): HostPattern => {
  const [, bracketed, bare, port] = HOST_AND_PORT.exec(text) ?? [];
  const host = bracketed ?? bare ?? text;
  const name = host.includes('/') ? '' : domainToASCII(host.replace(/^\*?\.|\.$/g, ''));
  const hosts = network.safeParse(host).data ?? (/^(\*|[\w-]+(\.[\w-]+)*)$/.test(name) ? name : undefined);
  if (hosts) return { hosts, port: port === undefined ? undefined : Number(port) };
  context.addIssue('expected a host name, an address or a CIDR, with or without a port, or *');
  return z.NEVER;
});

export const hostList = z
  .string()
  .transform((text) => text.split(/[\s,]+/).filter(Boolean))
  .pipe(z.array(hostPattern));

export const PROXY_SETTINGS = {
  HTTPS_PROXY: proxyServer.optional(),
  https_proxy: proxyServer.optional(),
  HTTP_PROXY: proxyServer.optional(),
  http_proxy: proxyServer.optional(),
  NO_PROXY: hostList.optional(),
  no_proxy: hostList.optional(),
};

/** Returns the accepted names of a setting: lower and upper case for proxy variables, else only `name`. */
export const getNameVariants = (name: string): string[] =>
  Object.hasOwn(PROXY_SETTINGS, name) ? [name.toLowerCase(), name.toUpperCase()] : [name];

/** Removes proxy variables that have no effect. Other programs read them too, so they must not fail validation. */
export function omitUnusedProxySettings(env: Record<string, string>): Record<string, string> {
  const hasProxy = ['HTTPS_PROXY', 'HTTP_PROXY'].flatMap(getNameVariants).some((name) => name in env);
  const isUsed = (name: string): boolean =>
    getNameVariants(name).find((variant) => variant in env) === name &&
    (hasProxy || !/^no_proxy$/i.test(name));
  return Object.fromEntries(Object.entries(env).filter(([name]) => isUsed(name)));
}

export function resolveProxies(env: z.output<z.ZodObject<typeof PROXY_SETTINGS>>): Proxies | undefined {
  const https = env.https_proxy ?? env.HTTPS_PROXY;
  const http = env.http_proxy ?? env.HTTP_PROXY;
  return (https ?? http) && { https, http, noProxy: env.no_proxy ?? env.NO_PROXY ?? [] };
}
