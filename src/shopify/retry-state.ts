import { SECOND } from '../platform/time.ts';
import type { ShopifyError } from './errors.ts';

const INITIAL_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 5 * SECOND;
/** The retry timeout for throttling, as a multiple of the retry timeout for errors. */
const THROTTLE_TIMEOUT_MULTIPLIER = 3;
const MAX_404_RETRIES = 4;

/** The backoff delay and retry timeouts of one request. */
export class RetryState {
  readonly #retryTimeoutMs: number;
  #failureCount = 0;
  #closedResponseCount = 0;
  #throttledMs = 0;
  #failingMs = 0;

  /** The duration of the latest attempt, excluding the rate limiter's delay. */
  attemptMs = 0;
  /** The token is replaced at most once per request, after an HTTP 401. */
  canReplaceToken = true;

  constructor(retryTimeoutMs: number) {
    this.#retryTimeoutMs = retryTimeoutMs;
  }

  getNextBackoffMs({ retryAfterMs = 0 }: ShopifyError): number {
    const backoff = Math.min(INITIAL_BACKOFF_MS * 2 ** this.#failureCount++, MAX_BACKOFF_MS);
    return Math.max(retryAfterMs, backoff * (1 - Math.random() / 4));
  }

  canRetryThrottle(waitMs: number): boolean {
    this.#throttledMs += waitMs;
    return this.#throttledMs <= THROTTLE_TIMEOUT_MULTIPLIER * this.#retryTimeoutMs;
  }

  /**
   * Returns whether a retry after `waitMs` is within the retry timeout. It is measured from the first error, so a
   * timed-out request is still retried.
   */
  canRetryError(waitMs: number): boolean {
    this.#failingMs += waitMs + (this.#failingMs > 0 ? this.attemptMs : 0);
    return this.#failingMs <= this.#retryTimeoutMs;
  }

  /**
   * Returns whether to retry a closed-shop response: once for any code, and up to `MAX_404_RETRIES` times for 404,
   * which can be spurious.
   */
  shouldRetryClosedShop({ code }: ShopifyError, waitMs: number): boolean {
    const responseCount = ++this.#closedResponseCount;
    const hasTime = this.canRetryError(waitMs);
    if (responseCount === 1) return waitMs <= MAX_BACKOFF_MS;
    return code === 'gone' && responseCount <= MAX_404_RETRIES && hasTime;
  }

  /** True if the request has been failing for longer than `MAX_BACKOFF_MS`. */
  get isPersistentFailure(): boolean {
    return this.#failingMs + this.attemptMs > MAX_BACKOFF_MS;
  }
}
