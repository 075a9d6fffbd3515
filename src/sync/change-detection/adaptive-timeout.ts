import { SECOND } from '../../platform/time.ts';
import { BATCH_LIST_TIMEOUT_MS } from '../../shopify/reader.ts';

const SAMPLE_COUNT = 31;
const MEDIAN_MULTIPLIER = 3;
/** Capped, because shutdown waits for in-flight checks. */
const MAX_TIMEOUT_MS = 15 * SECOND;

/**
 * The request timeout for change detection, derived from the median of recent durations. A check that times out
 * becomes a run, which costs several times as much. That is appropriate for one unresponsive shop, but if most
 * checks are slow, this process or Shopify is overloaded and runs would add load.
 */
export class AdaptiveTimeout {
  readonly #samplesMs = Array<number>(SAMPLE_COUNT).fill(0);

  get timeoutMs(): number {
    const median = this.#samplesMs.toSorted((a, b) => a - b)[(SAMPLE_COUNT - 1) / 2] ?? 0;
    return Math.min(Math.max(MEDIAN_MULTIPLIER * median, BATCH_LIST_TIMEOUT_MS), MAX_TIMEOUT_MS);
  }

  /** Records the duration of a check, whether it completed or timed out. */
  recordDuration(durationMs: number): void {
    this.#samplesMs.shift();
    this.#samplesMs.push(durationMs);
  }
}
