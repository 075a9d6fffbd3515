import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import {
  classifyNetworkError,
  formatNetworkError,
  type NetworkErrorCode,
} from '../../platform/network/network-error.ts';
import { SECOND } from '../../platform/time.ts';

type Header = string | string[] | undefined;

const getFirstHeaderValue = (header: Header): string =>
  (Array.isArray(header) ? header[0] : header)?.trim() ?? '';

/**
 * Parses Retry-After into milliseconds. A date is compared with the response's `Date` header to cancel out clock
 * skew.
 */
export function parseRetryAfterMs(headers: Record<string, Header>): number | null {
  const value = getFirstHeaderValue(headers['retry-after']);
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * SECOND);
  if (!/^[a-z]{3}/i.test(value)) return null;
  const delayMs = Date.parse(value) - (Date.parse(getFirstHeaderValue(headers.date)) || Date.now());
  return Number.isNaN(delayMs) ? null : Math.max(0, delayMs);
}

const MAX_BUFFERED_BYTES = 8 * 1024;
/** Reading a response of up to this size to its end keeps the connection reusable. */
const MAX_READ_BYTES = 64 * 1024;

interface ResponseHead {
  status: number;
  headers: IncomingHttpHeaders;
  retryAfterMs: number | null;
}

export interface HttpResponse extends ResponseHead {
  /** The first `MAX_BUFFERED_BYTES` of the body, or all of it if the request set `maxResponseBytes`. */
  body: string;
  durationMs: number;
}

export type Outcome =
  | HttpResponse
  | {
      status: null;
      /** A short error message that contains no part of the URL. */
      failure: string;
      errorCode?: NetworkErrorCode;
      durationMs: number;
    };

interface ResponseReadOptions {
  timeoutMs: number;
  maxResponseBytes?: number;
  signal?: AbortSignal;
}

/**
 * Reads one response into an `Outcome`. Unless `maxResponseBytes` is set, a received status is reported even if
 * reading the body fails.
 */
export class ResponseReader implements Dispatcher.DispatchHandler {
  readonly #startedAt = performance.now();
  readonly #chunks: Buffer[] = [];
  readonly #timer: NodeJS.Timeout;
  readonly #signal: AbortSignal | undefined;
  readonly #maxResponseBytes: number | undefined;
  readonly #handleAbort = (): void => this.#abortRequest('cancelled');
  #resolveOutcome: ((outcome: Outcome) => void) | null;
  #controller: Dispatcher.DispatchController | undefined;
  #head: ResponseHead | undefined;
  #bytes = 0;

  constructor(
    { timeoutMs, maxResponseBytes, signal }: ResponseReadOptions,
    resolveOutcome: (outcome: Outcome) => void,
  ) {
    this.#resolveOutcome = resolveOutcome;
    this.#signal = signal;
    this.#maxResponseBytes = maxResponseBytes;
    this.#timer = setTimeout(() => this.#abortRequest(`timed out after ${timeoutMs / SECOND} s`), timeoutMs);
    signal?.addEventListener('abort', this.#handleAbort);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (!this.#resolveOutcome)
      controller.abort(new Error('request aborted before the connection was established'));
  }

  onResponseStart(_controller: unknown, status: number, headers: IncomingHttpHeaders): void {
    if (status >= 200) this.#head = { status, headers, retryAfterMs: parseRetryAfterMs(headers) };
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    if (this.#bytes < (this.#maxResponseBytes ?? MAX_BUFFERED_BYTES)) this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    const maxBytes = this.#maxResponseBytes ?? MAX_READ_BYTES;
    if (this.#bytes > maxBytes)
      this.#abortRequest(`the response body exceeds the limit of ${maxBytes} bytes`);
  }

  onResponseEnd(): void {
    this.#finishRequest('the response ended without an HTTP status');
  }

  onResponseError(_controller: unknown, error: unknown): void {
    this.#failRequest(formatNetworkError(error), classifyNetworkError(error));
  }

  #abortRequest(failure: string): void {
    this.#failRequest(failure);
    this.#controller?.abort(new Error(failure));
  }

  #failRequest(failure: string, errorCode?: NetworkErrorCode): void {
    if (this.#maxResponseBytes !== undefined) this.#head = undefined;
    this.#finishRequest(failure, errorCode);
  }

  #finishRequest(failure: string, errorCode?: NetworkErrorCode): void {
    clearTimeout(this.#timer);
    this.#signal?.removeEventListener('abort', this.#handleAbort);
    const durationMs = Math.round(performance.now() - this.#startedAt);
    const body = Buffer.concat(this.#chunks).toString(
      'utf8',
      0,
      this.#maxResponseBytes ?? MAX_BUFFERED_BYTES,
    );
    this.#resolveOutcome?.(
      this.#head ? { ...this.#head, body, durationMs } : { status: null, failure, errorCode, durationMs },
    );
    this.#resolveOutcome = null;
  }
}
