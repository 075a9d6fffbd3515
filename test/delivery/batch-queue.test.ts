import { expect, onTestFinished, test, vi } from 'vitest';
import { BatchQueue } from '../../src/delivery/drain/batch-queue.ts';

test('adapts the prefetch depth to the send rate of a slow sender', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const queue = new BatchQueue();
  let [readCount, sentCount] = [0, 0];
  // Each checkpoint takes 100 ms, during which 20 batches can be sent.
  for (let checkpoint = 0; checkpoint < 200; checkpoint++) {
    queue.dropStaleBatches();
    const prefetchCount = queue.getPrefetchCount({ concurrency: 3, batchSize: 1 }, Infinity);
    for (let count = 0; count < 20 && queue.next; count++, sentCount++) queue.shift();
    vi.advanceTimersByTime(100);
    queue.enqueueBatches(Array(prefetchCount).fill({}));
    readCount += prefetchCount;
  }
  expect(sentCount).toBeGreaterThan(0.95 * 200 * 20);
  expect(readCount).toBeLessThan(1.1 * sentCount);
});
