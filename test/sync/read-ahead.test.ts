import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { readAhead } from '../../src/sync/read-ahead.ts';

const LONG_LINGER_OPTIONS = { maxBatchSize: 4, lingerMs: 60_000 };

async function* generateNumbers(last, onItem = () => {}) {
  for (let item = 1; item <= last; item++) {
    await onItem(item);
    yield item;
  }
}

test('doubles the batch size from 1 up to maxBatchSize', async () => {
  expect(await Array.fromAsync(readAhead(generateNumbers(12), LONG_LINGER_OPTIONS))).toEqual([
    [1],
    [2, 3],
    [4, 5, 6, 7],
    [8, 9, 10, 11],
    [12],
  ]);
});

test('yields a partial batch after lingerMs', async () => {
  const slowItem = Promise.withResolvers();
  const batches = readAhead(
    generateNumbers(3, (item) => item === 3 && slowItem.promise),
    { maxBatchSize: 4, lingerMs: 5 },
  );
  await batches.next();
  expect((await batches.next()).value).toEqual([2]);
  slowItem.resolve();
  expect(await Array.fromAsync(batches)).toEqual([[3]]);
});

test('yields the items read before an error, then throws it', async () => {
  const source = generateNumbers(9, (item) => item === 6 && Promise.reject(new Error('cut')));
  const receivedItems = [];
  await expect(async () => {
    for await (const batch of readAhead(source, LONG_LINGER_OPTIONS)) receivedItems.push(...batch);
  }).rejects.toThrow('cut');
  expect(receivedItems).toEqual([1, 2, 3, 4, 5]);
});

test('stops reading the source when the consumer returns', async () => {
  let readCount = 0;
  const batches = readAhead(
    generateNumbers(100, () => nextTurn(readCount++)),
    LONG_LINGER_OPTIONS,
  );
  await batches.next();
  await batches.return();
  for (let turn = 0; turn < 10; turn++) await nextTurn();
  expect(readCount).toBe(2);
});
