import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../platform/time.ts';

export interface BucketReport {
  size: number;
  available: number;
  restoreRate: number;
}

/** Releases a reservation. `report` is the bucket state from the response, if it had one. */
type ReleaseReservation = (report?: BucketReport) => void;

const MAX_SLEEP_MS = 500;

/** Tracks one of a shop's rate limit buckets from Shopify's reports, and delays requests that exceed its capacity. */
export class RateLimiter {
  #bucket: (BucketReport & { at: number }) | undefined;
  #reserved = 0;
  #pausedUntil = 0;
  #usedAt = performance.now();
  #lastIssuedSequence = 0;
  #lastReportedSequence = 0;

  /** True once the bucket has refilled, so this limiter can be evicted. */
  get isIdle(): boolean {
    return this.#reserved === 0 && performance.now() > Math.max(this.#usedAt + MINUTE, this.#pausedUntil);
  }

  /** Waits until the bucket has capacity for `cost` plus `reservedFraction` of its size, then reserves `cost`. */
  async reserveCapacity(
    cost: number,
    reservedFraction: number,
    signal: AbortSignal,
  ): Promise<ReleaseReservation> {
    for (let delayMs; (delayMs = this.#computeDelayMs(cost, reservedFraction)) > 0;) {
      await sleep(Math.min(delayMs, MAX_SLEEP_MS), undefined, { signal });
    }
    this.#reserved += cost;
    const sequence = ++this.#lastIssuedSequence;
    return (report) => {
      this.#reserved -= cost;
      // An out-of-order response overstates the available capacity.
      if (
        !report ||
        (sequence < this.#lastReportedSequence && report.available > this.#getAvailableCapacity())
      )
        return;
      this.#lastReportedSequence = Math.max(sequence, this.#lastReportedSequence);
      this.#bucket = { ...report, at: performance.now() };
    };
  }

  /** Returns the bucket's estimated current state, or undefined before the first report. */
  getBucket(): BucketReport | undefined {
    return this.#bucket && { ...this.#bucket, available: this.#getAvailableCapacity() - this.#reserved };
  }

  pauseRequests(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms);
  }

  #getAvailableCapacity(): number {
    if (!this.#bucket) return Infinity;
    const { size, available, restoreRate, at } = this.#bucket;
    return Math.min(size, available + ((performance.now() - at) / SECOND) * restoreRate);
  }

  #computeDelayMs(cost: number, reservedFraction: number): number {
    this.#usedAt = performance.now();
    const pauseRemainingMs = this.#pausedUntil - this.#usedAt;
    if (!this.#bucket) return pauseRemainingMs;
    const { size, restoreRate } = this.#bucket;
    const deficit =
      Math.min(size, cost + reservedFraction * size) + this.#reserved - this.#getAvailableCapacity();
    return Math.max(pauseRemainingMs, (deficit / restoreRate) * SECOND);
  }
}

/** Per-process rate limit state: a limiter for each active bucket, and the cost of each query. */
export class RateLimiterRegistry {
  readonly queryCosts = new Map<string, number>();
  readonly #limiters = new Map<string, RateLimiter>();

  getRateLimiter(bucket: string): RateLimiter {
    const limiter = this.#limiters.get(bucket) ?? new RateLimiter();
    // The map is in LRU order, so idle limiters come first.
    this.#limiters.delete(bucket);
    for (const [name, oldest] of this.#limiters) {
      if (!oldest.isIdle) break;
      this.#limiters.delete(name);
    }
    this.#limiters.set(bucket, limiter);
    return limiter;
  }
}
