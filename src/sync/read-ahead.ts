import { setTimeout as sleep } from 'node:timers/promises';
import { suppressUnhandledRejection } from '../platform/suppress-unhandled-rejection.ts';

/**
 * Yields batches from `source`, prefetching the next while the caller processes the current one. The batch size
 * starts at 1 and doubles up to `maxBatchSize`. A partial batch is closed after `lingerMs`. Items read before an
 * error are yielded before it is thrown.
 */
export async function* readAhead<Item>(
  source: AsyncIterable<Item>,
  { maxBatchSize, lingerMs }: { maxBatchSize: number; lingerMs: number },
): AsyncGenerator<Item[]> {
  const iterator = source[Symbol.asyncIterator]();
  let pendingResult: Promise<IteratorResult<Item>> | undefined;
  let isConsumerActive = true;

  async function collectBatch(size: number): Promise<Item[]> {
    const batch: Item[] = [];
    let lingerTimeout: Promise<undefined> | undefined;
    while (isConsumerActive && batch.length < size) {
      pendingResult ??= iterator.next();
      const next = await (lingerTimeout
        ? Promise.race([pendingResult.catch(() => undefined), lingerTimeout])
        : pendingResult);
      if (!next || next.done) break;
      pendingResult = undefined;
      batch.push(next.value);
      lingerTimeout ??= sleep(lingerMs, undefined, { ref: false });
    }
    return batch;
  }

  try {
    for (let batch = await collectBatch(1); batch.length > 0;) {
      const nextBatch = suppressUnhandledRejection(collectBatch(Math.min(2 * batch.length, maxBatchSize)));
      yield batch;
      batch = await nextBatch;
    }
  } finally {
    isConsumerActive = false;
  }
}
