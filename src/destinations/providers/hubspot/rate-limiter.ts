import type { IncomingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Clock, SECOND } from '../../../platform/time.ts';

export const WINDOW_MS = 10 * SECOND;
export const SEARCH_WINDOW_MS = SECOND;
/** The searches that an account of any plan may make in `SEARCH_WINDOW_MS`. */
const SEARCH_LIMIT = 5;
const FREE_PLAN_REQUEST_LIMIT = 100;
/**
 * Reserved for a test send, and for the first request of another client of this key, which reads the current usage.
 */
const RESERVED_CAPACITY = 2;
const MAX_CONCURRENCY = 12;
const POLL_INTERVAL_MS = 10;

/**
 * Enforces HubSpot's per-key request limit over a sliding 10-second window. Counting requests instead of spacing
 * them allows bursts after the idle time between batches. Response headers report the plan's limit and other
 * clients' usage.
 */
export class SlidingWindowRateLimiter {
  readonly #clock: Clock;
  /** The completion time of each request, an upper bound of the time at which HubSpot counted it. */
  #completionTimes: number[] = [];
  #inFlightCount = 0;
  #searchCompletionTimes: number[] = [];
  #inFlightSearchCount = 0;
  #requestLimit = FREE_PLAN_REQUEST_LIMIT;
  #hasResponse = false;
  #pause = { startedAt: 0, durationMs: 0 };
  #queueTail: Promise<void> = Promise.resolve();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Waits for a free slot. Call `releaseSlot` afterwards, or `cancelSlot` if no request was sent. */
  acquireSlot(isSearch = false): Promise<void> {
    return (this.#queueTail = this.#queueTail.then(async () => {
      while (!this.#hasCapacity() || (isSearch && !this.#hasSearchCapacity())) await sleep(POLL_INTERVAL_MS);
      this.#inFlightCount++;
      if (isSearch) this.#inFlightSearchCount++;
    }));
  }

  /** Delays all requests by `durationMs`. */
  pauseRequests(durationMs: number): void {
    this.#pause = { startedAt: this.#clock.now().getTime(), durationMs };
  }

  cancelSlot(isSearch = false): void {
    this.#inFlightCount--;
    if (isSearch) this.#inFlightSearchCount--;
  }

  releaseSlot(
    { status, headers = {} }: { status: number | null; headers?: IncomingHttpHeaders },
    isSearch = false,
  ): void {
    const now = this.#clock.now().getTime();
    this.cancelSlot(isSearch);
    this.#completionTimes.push(now);
    if (isSearch) this.#searchCompletionTimes.push(now);
    this.#hasResponse = true;
    const reportedLimit = Number(headers['x-hubspot-ratelimit-max']);
    if (reportedLimit > RESERVED_CAPACITY && reportedLimit <= 10 * FREE_PLAN_REQUEST_LIMIT)
      this.#requestLimit = reportedLimit;
    const remaining = status === 429 ? 0 : Math.max(0, Number(headers['x-hubspot-ratelimit-remaining']));
    while (this.#countUsedSlots() < this.#requestLimit - remaining) this.#completionTimes.push(now);
  }

  #countUsedSlots(): number {
    const now = this.#clock.now().getTime();
    this.#completionTimes = this.#completionTimes.filter((at) => Math.abs(now - at) <= WINDOW_MS);
    return this.#completionTimes.length + this.#inFlightCount;
  }

  #hasSearchCapacity(): boolean {
    const now = this.#clock.now().getTime();
    this.#searchCompletionTimes = this.#searchCompletionTimes.filter(
      (at) => Math.abs(now - at) <= SEARCH_WINDOW_MS,
    );
    return this.#searchCompletionTimes.length + this.#inFlightSearchCount < SEARCH_LIMIT;
  }

  #hasCapacity(): boolean {
    return (
      Math.abs(this.#clock.now().getTime() - this.#pause.startedAt) >= this.#pause.durationMs &&
      this.#inFlightCount < (this.#hasResponse ? MAX_CONCURRENCY : 1) &&
      this.#countUsedSlots() < this.#requestLimit - RESERVED_CAPACITY
    );
  }
}
