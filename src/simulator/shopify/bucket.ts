import type { BucketLimit } from './behavior.ts';

/** A leaky bucket that drains by the greater of the elapsed simulated time and the elapsed real time. */
export class Bucket {
  readonly limit: () => BucketLimit;
  readonly #now: () => number;
  #used = 0;
  #drainedAt: number;
  #realDrainedAt = performance.now();

  constructor(limit: () => BucketLimit, now: () => number) {
    this.limit = limit;
    this.#now = now;
    this.#drainedAt = now();
  }

  get available(): number {
    this.#drain();
    return Math.max(0, this.limit().size - this.#used);
  }

  spend(amount: number): void {
    this.#drain();
    this.#used = Math.min(this.limit().size, this.#used + amount);
  }

  #drain(): void {
    const [now, realNow] = [this.#now(), performance.now()];
    const elapsedMs = Math.max(now - this.#drainedAt, realNow - this.#realDrainedAt);
    this.#used = Math.max(0, this.#used - (elapsedMs / 1000) * this.limit().perSecond);
    this.#drainedAt = now;
    this.#realDrainedAt = realNow;
  }
}
