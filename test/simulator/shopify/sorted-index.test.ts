import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../../src/simulator/random.ts';
import { SortedIndex, createInfiniteBounds } from '../../../src/simulator/shopify/records/sorted-index.ts';

const FIELDS = { ID: 'rank', CREATED_AT: 'createdSecond', UPDATED_AT: 'indexedSecond' };
const key = fc.constantFrom('ID', 'CREATED_AT', 'UPDATED_AT');

test('scan() matches a naive filter and sort of all rows', async () => {
  const property = fc.property(fc.integer(), key, key, fc.boolean(), (seed, sortKey, filterKey, reverse) => {
    const random = new Random(seed);
    const index = new SortedIndex(sortKey);
    const added = Array.from({ length: random.between(1, 2500) }, (_, rowIndex) => ({
      rank: BigInt(rowIndex),
      createdSecond: rowIndex + random.between(-rowIndex, 0) * Number(random.chance(0.1)),
      indexedSecond: random.between(0, 8) * 300,
    }));
    for (const row of added) index.insert(row);
    const { retained = [], deleted = [] } = Object.groupBy(added, () =>
      random.chance(0.8) ? 'retained' : 'deleted',
    );
    for (const row of deleted) index.delete(row);

    const min = random.between(-200, added.length);
    const max = min + random.between(0, 2500);
    const after = random.chance(0.5) ? random.pick(added) : undefined;
    const compareRows = (a, b) =>
      (Number(a[FIELDS[sortKey]] - b[FIELDS[sortKey]]) || Number(a.rank - b.rank)) * (reverse ? -1 : 1);
    const expected = retained
      .filter((row) => row[FIELDS[filterKey]] >= min && row[FIELDS[filterKey]] <= max)
      .filter((row) => !after || compareRows(row, after) > 0)
      .sort(compareRows);

    const actual = [...index.scan({ ...createInfiniteBounds(), [filterKey]: { min, max } }, reverse, after)];
    expect(actual.map((row) => row.rank).join()).toBe(expected.map((row) => row.rank).join());
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
