import { minDate, floorToSecond, SECOND, addMilliseconds } from '../platform/time.ts';

/** Smaller skews are ignored: the `Date` header has one-second precision and includes network latency. */
const MIN_SKEW_MS = 2 * SECOND;

/** Estimates Shopify's time at the start of a run from the `Date` header of the first response. */
export class ShopifyClock {
  /** The local start time plus the last known skew, available before any request. An upper bound for `now`. */
  readonly estimate: Date;
  readonly #startedAt: Date;
  readonly #monotonicStartMs = performance.now();
  #firstResponse: { date: Date; elapsedMs: number } | undefined;

  constructor(startedAt: Date, knownSkewSeconds: number) {
    this.#startedAt = startedAt;
    this.estimate = floorToSecond(addMilliseconds(startedAt, knownSkewSeconds * SECOND));
  }

  recordDateHeader(dateHeader: string | null): void {
    const date = new Date(dateHeader ?? NaN);
    if (date.getTime() > 0)
      this.#firstResponse ??= { date, elapsedMs: performance.now() - this.#monotonicStartMs };
  }

  /** Shopify's time in whole seconds. Constant after the first response. */
  get now(): Date {
    if (!this.#firstResponse || this.estimate <= this.#firstResponse.date) return this.estimate;
    // The local clock is ahead. The header was generated after the request ran, so subtract `elapsedMs`.
    const { date, elapsedMs } = this.#firstResponse;
    return minDate(this.estimate, addMilliseconds(date, -Math.floor(elapsedMs / SECOND) * SECOND));
  }

  /** The `Date` header of the first response. */
  get firstDate(): Date | undefined {
    return this.#firstResponse?.date;
  }

  /** Shopify's time minus local time. Undefined before the first response. */
  get skewSeconds(): number | undefined {
    if (!this.#firstResponse) return undefined;
    const skewMs =
      this.#firstResponse.date.getTime() - (this.#startedAt.getTime() + this.#firstResponse.elapsedMs);
    return Math.abs(skewMs) < MIN_SKEW_MS ? 0 : Math.ceil(skewMs / SECOND);
  }
}
