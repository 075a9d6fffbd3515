import type { Limits } from '../transport.ts';
import type { QueuedBatch } from './queued-batch.ts';

const MAX_DEPTH = 256;
/** Batches older than this are read again, so that newer events, erasures and settings changes take effect. */
const STALE_AFTER_MS = 500;
export const MAX_BATCH_AGE_MS = 1200;

/** A prefetch queue of batches. Its depth grows until batches become stale, and then tracks the send rate. */
export class BatchQueue {
  #entries: { batch: QueuedBatch; readAt: number; dequeuedBefore: number }[] = [];
  #depth = 0;
  #dequeuedCount = 0;
  #hasGoneStale = false;

  get batches(): QueuedBatch[] {
    return this.#entries.map(({ batch }) => batch);
  }

  get length(): number {
    return this.#entries.length;
  }

  /** The next batch, or undefined if it was read more than `MAX_BATCH_AGE_MS` ago. */
  get next(): QueuedBatch | undefined {
    const [entry] = this.#entries;
    return entry && performance.now() - entry.readAt < MAX_BATCH_AGE_MS ? entry.batch : undefined;
  }

  /** Returns the number of batches to read now: 0 while the queue is more than half full. */
  getPrefetchCount({ concurrency, batchSize }: Limits, ratePerSecond: number): number {
    // A batch's members are fixed once it is read, so a deep prefetch would produce small batches.
    const targetDepth = batchSize > 1 ? concurrency : Math.max(this.#depth, 2 * concurrency);
    const depth = Math.min(targetDepth, Math.ceil(ratePerSecond), MAX_DEPTH);
    return this.length <= depth / 2 ? depth : 0;
  }

  enqueueBatches(batches: QueuedBatch[]): void {
    const readAt = performance.now();
    if (this.length === 0 || !this.#hasGoneStale) this.#depth = Math.max(this.#depth, 2 * batches.length);
    this.#entries.push(...batches.map((batch) => ({ batch, readAt, dequeuedBefore: this.#dequeuedCount })));
  }

  shift(): void {
    this.#entries.shift();
    this.#dequeuedCount++;
  }

  dropStaleBatches(): void {
    const [oldest] = this.#entries;
    if (!oldest || performance.now() - oldest.readAt <= STALE_AFTER_MS) return;
    this.#entries = [];
    this.#hasGoneStale = true;
    // The next read doubles `#depth`, and the queue buffers up to 1.5 reads, which must be sent before they are stale.
    this.#depth = Math.ceil((this.#dequeuedCount - oldest.dequeuedBefore) / 4);
  }

  clear(): void {
    this.#entries = [];
    this.#depth = 0;
    this.#hasGoneStale = false;
  }
}
