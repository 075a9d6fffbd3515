import { expect, test } from 'vitest';
import { memoize } from '../../src/platform/memoize.ts';

test('evicts the oldest result when capacity is exceeded', () => {
  const boxValue = memoize(2, (value) => ({ value }));
  const [first, second] = [boxValue(1), boxValue(2), boxValue(3)];
  expect(boxValue(2)).toBe(second);
  expect(boxValue(1)).not.toBe(first);
});
