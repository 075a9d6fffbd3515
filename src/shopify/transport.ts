import { finished } from 'node:stream/promises';
import { StringDecoder } from 'node:string_decoder';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { request } from 'undici';
import type { Proxies } from '../platform/config/proxy-settings.ts';
import { getErrorCode, ProxyError, formatTlsError } from '../platform/network/network-error.ts';
import { SECOND } from '../platform/time.ts';
import { type ShopifyErrorCode, ShopifyError } from './errors.ts';
import { getAgent } from './http-agent.ts';
import type { PauseGate } from '../platform/pause.ts';

export interface ShopifyResponse {
  status: number;
  headers: Pick<Headers, 'get'>;
  /** Decodes the body on each access. */
  readonly text: string;
}

export type Fetch = (url: string, init?: RequestInit) => Promise<Response>;

/** Rewrites `https://SHOP/PATH` to `ORIGIN/SHOP/PATH` if `origin` is set. */
export const rewriteOrigin = (url: string, origin: string | undefined): string =>
  origin ? `${origin}/${url.replace(/^https:\/\//, '')}` : url;

export class ShopifyTimeoutError extends ShopifyError {}

interface RequestOptions {
  pause: PauseGate;
  origin: string | undefined;
  proxies: Proxies | undefined;
  timeoutMs: number;
  signal: AbortSignal;
}

/** Node.js stores a string of about 1 MB or more outside the heap, where only a major GC frees it. */
const MAX_DECODE_BYTES = 512 * 1024;

function decodeUtf8(chunks: Buffer[]): string {
  const decoder = new StringDecoder();
  const parts: string[] = [];
  for (const chunk of chunks)
    for (let start = 0; start < chunk.length; start += MAX_DECODE_BYTES)
      parts.push(decoder.write(chunk.subarray(start, start + MAX_DECODE_BYTES)));
  return [...parts, decoder.end()].join('');
}

/**
 * Sends a request with undici's `request`, which uses half the CPU time of `fetch`. Redirects are not followed, as
 * they could leak the token.
 */
async function sendHttpRequest(
  url: string,
  { method, headers, body }: RequestInit,
  proxies: Proxies | undefined,
  signal: AbortSignal,
): Promise<ShopifyResponse> {
  const options = {
    method,
    headers: { ...Object.fromEntries(new Headers(headers)), 'accept-encoding': 'gzip' },
    body: typeof body === 'string' ? body : null,
    allowH2: false,
    dispatcher: getAgent(proxies),
    signal,
  };
  const response = await request(url, options);
  const getHeader = (name: string): string | null => response.headers[name.toLowerCase()]?.toString() ?? null;
  const chunks: Buffer[] = [];
  await finished(response.body.on('data', (chunk: Buffer) => chunks.push(chunk)));
  const isCompressed = getHeader('content-encoding') === 'gzip' && chunks.length > 0;
  const content = isCompressed ? [await promisify(gunzip)(Buffer.concat(chunks.splice(0)))] : chunks;
  return {
    status: response.statusCode,
    headers: { get: getHeader },
    // A prefetched response outlives the young generation. Stored copies of its body would stay until a major GC.
    get text() {
      return decodeUtf8(content);
    },
  };
}

function toConnectionError(error: unknown): ShopifyError {
  if (error instanceof ProxyError)
    return new ShopifyError('proxy_failed', `The request did not reach Shopify, because ${error.message}`);
  const tlsReason = formatTlsError(getErrorCode(error));
  return tlsReason
    ? new ShopifyError('tls_failed', `No secure connection to Shopify was made, because ${tlsReason}`)
    : new ShopifyError(
        'unavailable',
        'The connection to Shopify failed or closed before the response was complete',
      );
}

/**
 * Sends the request that `buildRequest` passes to `fetch`, and reads the full response within `timeoutMs`.
 * `buildRequest` receives an empty response.
 */
export async function executeRequest(
  buildRequest: (fetch: Fetch) => Promise<Response>,
  { pause, origin, proxies, timeoutMs, signal }: RequestOptions,
): Promise<ShopifyResponse> {
  await pause.assertResumed();
  signal.throwIfAborted();
  const abortController = new AbortController();
  const abortRequest = (): void => abortController.abort();
  const timer = setTimeout(abortRequest, timeoutMs);
  signal.addEventListener('abort', abortRequest);
  try {
    let responsePromise: Promise<ShopifyResponse> | undefined;
    await buildRequest(async (url, init = {}) => {
      // The error is hidden from Shopify's clients, which would replace it with one that omits the cause.
      responsePromise = sendHttpRequest(rewriteOrigin(url, origin), init, proxies, abortController.signal);
      await responsePromise.catch(() => undefined);
      return new Response();
    });
    if (responsePromise) return await responsePromise;
    throw new Error('buildRequest returned without calling fetch');
  } catch (error) {
    signal.throwIfAborted();
    throw abortController.signal.aborted && !(error instanceof ProxyError)
      ? new ShopifyTimeoutError('unavailable', `Shopify did not respond within ${timeoutMs / SECOND} s`)
      : toConnectionError(error);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abortRequest);
  }
}

const ERRORS_BY_STATUS: Record<number, [ShopifyErrorCode, string]> = {
  401: ['unauthorized', 'Shopify rejected the access token'],
  402: ['frozen', 'The shop is frozen for an unpaid bill'],
  403: ['blocked', 'Shopify denies access to the shop'],
  404: ['gone', 'Shopify cannot find the shop'],
  408: ['unavailable', 'Shopify timed out'],
  423: ['locked', 'Shopify has locked the shop'],
  429: ['throttled', 'Shopify throttled a request'],
  430: ['unavailable', "Shopify's security filter rejected a request"],
  504: ['too_heavy', 'Shopify timed out processing a request'],
};

function parseRetryAfterMs(header: string | null): number | undefined {
  if (!header) return undefined;
  const ms = /^[\d.]+$/.test(header) ? Number(header) * SECOND : Date.parse(header) - Date.now();
  return ms >= 0 ? ms : undefined;
}

/** Converts a non-200 response from either API to a ShopifyError. */
export function toStatusError({ status, headers }: ShopifyResponse): ShopifyError {
  const [code, message] =
    ERRORS_BY_STATUS[status] ??
    (status >= 400 && status < 500
      ? ['refused', 'Shopify rejected a request']
      : ['unavailable', 'Shopify is unavailable']);
  return new ShopifyError(code, `${message} (HTTP ${status})`, {
    status,
    isInternalError: status === 500,
    retryAfterMs: parseRetryAfterMs(headers.get('retry-after')),
  });
}

export const createInvalidResponseError = (): ShopifyError =>
  new ShopifyError('unavailable', "Shopify's response body is not the expected JSON (HTTP 200)", {
    status: 200,
  });

// JSON.parse rounds integers above 2^53. A reviver preserves their digits but is slow, so it runs only if this
// pattern matches. Repeating `\d` lets the regex engine skip ahead, which `\d{16}` does not.
const LONG_NUMBER = new RegExp(String.raw`${'\\d'.repeat(16)}(?<=[:,[]\s*\d{16})`);
const reviveLargeInteger = (_key: string, value: unknown, context?: { source?: string }): unknown =>
  typeof value === 'number' && value > Number.MAX_SAFE_INTEGER ? context?.source : value;

/** Parses `text`, returning unsafe integers as strings. Returns undefined for invalid JSON. */
export function parseShopifyJson(text: string): unknown {
  try {
    return JSON.parse(text, LONG_NUMBER.test(text) ? reviveLargeInteger : undefined);
  } catch {
    return undefined;
  }
}
