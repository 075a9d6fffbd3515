import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../platform/config/config.ts';
import type { ShopifyApi } from '../platform/database/prisma.ts';
import { MINUTE, SECOND } from '../platform/time.ts';
import { getVersionWarning } from './api-version.ts';
import type { BucketReport, RateLimiter, RateLimiterRegistry } from './rate-limiter.ts';
import type { PageSize } from './page-size.ts';
import { hasErrorCode, isClosedShopCode, ShopifyError } from './errors.ts';
import { RetryState } from './retry-state.ts';
import type { ShopifyClock } from './shopify-clock.ts';
import { executeRequest, type Fetch, type ShopifyResponse, ShopifyTimeoutError } from './transport.ts';
import type { PauseGate } from '../platform/pause.ts';

/** `getToken` and `replaceToken` may throw a ShopifyError: `unavailable` is retried, `unauthorized` is not. */
export interface TokenSource {
  getToken(): Promise<string>;
  /** Handles an HTTP 401 for `token`. Returns true if `getToken` now returns a different token to retry with. */
  replaceToken(token: string): Promise<boolean>;
  /** Records that Shopify rejects every token from this source. */
  markUnauthorized(): Promise<void>;
}

export interface ConnectionOptions {
  domain: string;
  tokens: TokenSource;
  clock: ShopifyClock;
  signal: AbortSignal;
  config: Pick<Config, 'shopifyOrigin' | 'shopifyTimeoutMs' | 'shopifyRetryForMs' | 'proxies'>;
  rateLimiters: RateLimiterRegistry;
  pause: PauseGate;
  /** Selects the fraction of the rate limit reserved for higher priorities. Defaults to `poll`. */
  priority?: keyof typeof RESERVED_CAPACITY;
  onThrottled?(): Promise<void>;
  /** Called when a request has been failing for several seconds. Returning true stops its retries early. */
  isBlockingOthers?(): Promise<boolean>;
}

/** A request definition supplied by an API client. Each method is called once per attempt. */
export interface Operation<Result> {
  api: ShopifyApi;
  estimateCost(): number;
  send(token: string, fetch: Fetch): Promise<Response>;
  /** Parses the response. The returned `getResult` throws a ShopifyError if the response has no result. */
  parseResponse(response: ShopifyResponse): { bucket?: BucketReport; cost: number; getResult(): Result };
  /** The page size, reduced after a timeout or a cost error. */
  size?: PageSize;
  /** If set, the request is optional: it is attempted once, with this timeout. */
  singleAttemptTimeoutMs?: number;
}

interface Usage {
  requests: number;
  /** GraphQL points, or REST calls. */
  cost: number;
  throttles: number;
}

// The reserved fraction also covers usage by other processes between two bucket reports.
const RESERVED_CAPACITY = { poll: 0.1, webhook: 0.25, background: 0.4 };
const MAX_PAUSE_MS = 5 * MINUTE;
/** The fractions of the bucket between which `getCooldownMs` rises from 0 to `MAX_COOLDOWN_MS`. */
const CAPACITY_LEVELS = { high: 0.9, low: 0.5 };
const MAX_COOLDOWN_MS = 8 * SECOND;

/** Sends one run's requests to one shop, with rate limiting, authentication and retries of transient errors. */
export class Connection {
  readonly options: ConnectionOptions;
  /** Undefined until the first HTTP 200 response. */
  apiWarning: string | null | undefined;
  #usage: Usage = { requests: 0, cost: 0, throttles: 0 };
  readonly #totalCosts = { graphql: 0, rest: 0 };

  constructor(options: ConnectionOptions) {
    this.options = options;
  }

  /** True after at least one HTTP 200 response. */
  get hasSuccessfulResponse(): boolean {
    return this.apiWarning !== undefined;
  }

  /** Returns the usage since the previous call and resets the counters. */
  flushUsage(): Usage {
    const usage = this.#usage;
    this.#usage = { requests: 0, cost: 0, throttles: 0 };
    return usage;
  }

  /** Returns the capacity that can be spent before the bucket of `api` is low. Infinity if its state is unknown. */
  getSpareCapacity(api: ShopifyApi): number {
    const bucket = this.#getRateLimiter(api).getBucket();
    return bucket ? Math.max(0, bucket.available - CAPACITY_LEVELS.low * bucket.size) : Infinity;
  }

  /**
   * Returns how long to wait before repeating this connection's work. It grows as the bucket of `api` drains, but not
   * beyond twice the time that restores what this connection spent, so another run's usage barely delays cheap work.
   */
  getCooldownMs(api: ShopifyApi): number {
    const bucket = this.#getRateLimiter(api).getBucket();
    if (!bucket) return 0;
    const { high, low } = CAPACITY_LEVELS;
    const depletion = Math.max(0, (high - bucket.available / bucket.size) / (high - low));
    const restoreMs = (this.#totalCosts[api] / bucket.restoreRate) * SECOND;
    return Math.min(Math.min(1, depletion) * MAX_COOLDOWN_MS, 2 * restoreMs);
  }

  async request<Result>(operation: Operation<Result>): Promise<Result> {
    const retryState = new RetryState(this.options.config.shopifyRetryForMs);
    for (;;) {
      try {
        const result = await this.#sendAuthenticated(operation, retryState);
        operation.size?.recordSuccess();
        return result;
      } catch (error) {
        if (hasErrorCode(error, 'unauthorized')) await this.options.tokens.markUnauthorized();
        if (error instanceof ShopifyError && (await this.#prepareRetry(operation, error, retryState)))
          continue;
        operation.size?.recordFailure();
        throw error;
      }
    }
  }

  async #prepareRetry(
    operation: Operation<unknown>,
    error: ShopifyError,
    retryState: RetryState,
  ): Promise<boolean> {
    if (error.code === 'throttled') return this.#handleThrottle(operation, error, retryState);
    if (operation.singleAttemptTimeoutMs !== undefined) return false;
    if (isClosedShopCode(error.code)) return this.#handleClosedShop(error, retryState);
    const isTransient = hasErrorCode(error, 'unavailable', 'too_heavy', 'proxy_failed', 'tls_failed');
    return isTransient && this.#handleTransientError(operation, error, retryState);
  }

  /**
   * Returns whether to retry a closed-shop `error`, after the backoff delay. Open shops also return these errors
   * intermittently.
   */
  async #handleClosedShop(error: ShopifyError, retryState: RetryState): Promise<boolean> {
    const waitMs = retryState.getNextBackoffMs(error);
    if (!retryState.shouldRetryClosedShop(error, waitMs)) return false;
    await sleep(waitMs, undefined, { signal: this.options.signal });
    return true;
  }

  /** Pauses the shop's rate limiter, which delays all of its requests, and returns whether to retry. */
  async #handleThrottle(
    { api, singleAttemptTimeoutMs }: Operation<unknown>,
    error: ShopifyError,
    retryState: RetryState,
  ): Promise<boolean> {
    const waitMs = retryState.getNextBackoffMs(error);
    this.#usage.throttles++;
    this.#getRateLimiter(api).pauseRequests(Math.min(waitMs, MAX_PAUSE_MS));
    await this.options.onThrottled?.();
    return singleAttemptTimeoutMs === undefined && retryState.canRetryThrottle(waitMs);
  }

  /** Returns whether to retry a transient `error`, after reducing the page size or waiting for the backoff delay. */
  async #handleTransientError(
    { size }: Operation<unknown>,
    error: ShopifyError,
    retryState: RetryState,
  ): Promise<boolean> {
    if (error.mayExceedQueryLimit && size?.reduceSize()) return true;
    if (error instanceof ShopifyTimeoutError) size?.reduceSize();
    const waitMs = retryState.getNextBackoffMs(error);
    if (!retryState.canRetryError(waitMs)) return false;
    if (retryState.isPersistentFailure && (await this.options.isBlockingOthers?.())) return false;
    await sleep(waitMs, undefined, { signal: this.options.signal });
    return true;
  }

  async #sendAuthenticated<Result>(operation: Operation<Result>, retryState: RetryState): Promise<Result> {
    const { tokens, priority = 'poll', signal } = this.options;
    const reservedFraction = RESERVED_CAPACITY[priority];
    for (;;) {
      const releaseReservation = await this.#getRateLimiter(operation.api).reserveCapacity(
        operation.estimateCost(),
        reservedFraction,
        signal,
      );
      const startedAt = performance.now();
      let bucket: BucketReport | undefined;
      // A separate function, because locals of this long-lived async function are retained until the next major GC.
      const extractResult = (response: ShopifyResponse): Result => {
        const outcome = operation.parseResponse(response);
        bucket = outcome.bucket;
        this.#usage.cost += outcome.cost;
        this.#totalCosts[operation.api] += outcome.cost;
        return outcome.getResult();
      };
      try {
        const token = await tokens.getToken();
        const response = await this.#sendRequest(operation, token);
        if (response.status === 401 && retryState.canReplaceToken && (await tokens.replaceToken(token))) {
          retryState.canReplaceToken = false;
          continue;
        }
        return extractResult(response);
      } finally {
        releaseReservation(bucket);
        retryState.attemptMs = performance.now() - startedAt;
      }
    }
  }

  async #sendRequest(operation: Operation<unknown>, token: string): Promise<ShopifyResponse> {
    const { config, signal, clock } = this.options;
    const timeoutMs = Math.min(config.shopifyTimeoutMs, operation.singleAttemptTimeoutMs ?? Infinity);
    this.#usage.requests++;
    const response = await executeRequest((fetch) => operation.send(token, fetch), {
      pause: this.options.pause,
      origin: config.shopifyOrigin,
      proxies: config.proxies,
      timeoutMs,
      signal,
    });
    if (response.status === 200) {
      clock.recordDateHeader(response.headers.get('date'));
      this.apiWarning = getVersionWarning(response.headers) ?? this.apiWarning ?? null;
    }
    return response;
  }

  #getRateLimiter(api: ShopifyApi): RateLimiter {
    return this.options.rateLimiters.getRateLimiter(`${api} ${this.options.domain}`);
  }
}
