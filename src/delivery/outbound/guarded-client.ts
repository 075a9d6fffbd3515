import { unescape } from 'node:querystring';
import { Agent, type Dispatcher } from 'undici';
import { InputError } from '../../platform/errors.ts';
import type { Network } from '../../platform/config/setting-formats.ts';
import { OPERATOR_SETTING } from './address-rules.ts';
import { getUrlError } from './check-url.ts';
import {
  createGuardedConnector,
  createGuardedProxyConnector,
  type ProxyOptions,
} from './guarded-connector.ts';
import { type Outcome, ResponseReader } from './response-reader.ts';
import type { Resolver } from './resolver.ts';

export type { Outcome };

export interface OutboundRequest {
  url: string;
  method: string;
  headers: Record<string, string>;
  body?: string;
  timeoutMs: number;
  /** If set, the entire response body is read, up to this many bytes. A truncated body is then a failure. */
  maxResponseBytes?: number;
  signal?: AbortSignal;
}

/** The HTTP client for every user-supplied URL. It enforces the address rules and does not follow redirects. */
export interface GuardedClient {
  /** Validates `url` before it is saved. Throws an InputError prefixed with `field` if it is not allowed. */
  checkUrl(url: string, field: string): Promise<void>;
  /** Sends `request`. A network error is an outcome with a null `status`; only a PausedError is thrown. */
  send(request: OutboundRequest): Promise<Outcome>;
  close(): Promise<void>;
}

/**
 * Returns `headers` plus Basic authentication from the credentials in `url`, unless an Authorization header is
 * present.
 */
export function addBasicAuthHeader(url: URL, headers: Record<string, string>): Record<string, string> {
  if (!url.username && !url.password) return headers;
  if (Object.keys(headers).some((name) => name.toLowerCase() === 'authorization')) return headers;
  const credentials = Buffer.from(unescape(`${url.username}:${url.password}`));
  return { ...headers, authorization: `Basic ${credentials.toString('base64')}` };
}

function buildDispatchOptions({ url, method, headers, body }: OutboundRequest): Dispatcher.DispatchOptions {
  const target = new URL(url);
  const path = target.pathname + target.search;
  return { origin: target.origin, path, method, headers: addBasicAuthHeader(target, headers), body };
}

export function createGuardedClient(
  allowed: Network[],
  resolve: Resolver,
  { setting = OPERATOR_SETTING, proxying }: { setting?: string; proxying?: ProxyOptions } = {},
): GuardedClient {
  const policy = { allowed, setting };
  const connect = proxying
    ? createGuardedProxyConnector(policy, resolve, proxying)
    : createGuardedConnector(policy, resolve);
  // `ResponseReader` applies one timeout to the entire exchange, which a slowly streamed response cannot extend.
  const agent = new Agent({ connect, headersTimeout: 0, bodyTimeout: 0 });
  return {
    async checkUrl(url, field) {
      const urlError = await getUrlError(url, policy, resolve);
      if (urlError) throw new InputError(`${field}: ${urlError}`);
    },
    send: (request) =>
      new Promise((resolveOutcome) => {
        const reader = new ResponseReader(request, resolveOutcome);
        try {
          request.signal?.throwIfAborted();
          agent.dispatch(buildDispatchOptions(request), reader);
        } catch (error) {
          reader.onResponseError(null, error);
        }
      }),
    close: () => agent.destroy(),
  };
}
