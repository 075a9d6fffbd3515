import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { paginateById } from '../../src/shopify/paginate-past-limit.ts';
import { paginateCustomers } from '../../src/shopify/graphql/paginate-customers.ts';
import { ShopifyError } from '../../src/shopify/errors.ts';
import { mayBeInWindow } from '../../src/shopify/reader.ts';
import { paginateWindow } from '../../src/shopify/paginate.ts';
import { Random } from '../../src/simulator/random.ts';

const DAY = 86_400;
const LIMIT = 12;
const PAGE = 4;
const toDate = (second) => new Date(Date.UTC(2027, 0, 1) + second * 1000);
const createRow = (id, created, updated) => ({
  id: String(id),
  timestamps: { createdAt: toDate(created), updatedAt: toDate(updated), completedAt: null },
});
const compareById = (a, b) => a.id - b.id;
const createRejectionError = () => new ShopifyError('refused', 'refused');

/** Creates mock lists with a paging limit of `LIMIT`. `ids` and `order` select which search parameters they apply. */
const createMockLists =
  (rows, { ids, order = 'applied', wholeDays = false }) =>
  ({ bounds, sortKey, reverse, fromId }) => {
    const truncateTime = (time) => (wholeDays ? time - (time % (DAY * 1000)) : time);
    const appliesFromId = fromId && ['work', 'unsorted'].includes(ids);
    const matchingRows = rows.filter(
      ({ id, timestamps }) =>
        (!appliesFromId || Number(id) >= fromId) &&
        Object.entries(bounds).every(
          ([field, { from, to }]) =>
            !(from && timestamps[field] < truncateTime(from)) &&
            !(to && timestamps[field] >= truncateTime(to)),
        ),
    );
    const isIgnored = sortKey === 'id' ? ids !== 'work' : order === 'ignored';
    const field = isIgnored ? 'createdAt' : sortKey;
    const sign = (isIgnored ? sortKey !== 'id' : reverse) ? -1 : 1;
    const tieBreakSign = order === 'ties stay' ? 1 : sign;
    matchingRows.sort((a, b) =>
      field === 'id'
        ? compareById(a, b)
        : sign * (a.timestamps[field] - b.timestamps[field]) || tieBreakSign * compareById(a, b),
    );
    return async (after) => {
      const start = Number(after);
      if (start >= LIMIT || (sortKey === 'id' && ids === 'refused')) throw createRejectionError();
      const next = start + PAGE < matchingRows.length ? String(start + PAGE) : null;
      return { listed: matchingRows.slice(start, start + PAGE), next };
    };
  };

/** Generates groups of records that share a `createdAt` second, an `updatedAt` second, or both. */
function generateRows(random) {
  const pickSecond = () => random.between(0, 5) * DAY + random.pick([0, 1, 2, 40_000, DAY - 1]);
  const rows = new Map();
  for (let bursts = random.between(1, 7); bursts > 0; bursts--) {
    const [created, updated] = [pickSecond(), pickSecond()].sort((a, b) => a - b);
    const [spreadsCreation, spreadsUpdate] = [random.chance(0.5), random.chance(0.3)];
    for (let count = random.pick([1, 5, 18, 30]); count > 0; count--) {
      const id = random.between(1, 1e6);
      rows.set(id, createRow(id, created - count * spreadsCreation, updated + count * spreadsUpdate));
    }
  }
  return [...rows.values()];
}

const getMaxGroupSize = (rows, getKey) =>
  Math.max(...[...Map.groupBy(rows, getKey).values()].map(({ length }) => length));

test('pagination skips no record of the window for any generated sort and filter behaviour', async () => {
  const field = fc.constantFrom('createdAt', 'updatedAt');
  const shop = fc.record({
    ids: fc.constantFrom('work', 'refused', 'ignored', 'unsorted'),
    kind: fc.constantFrom('sorted', 'ties stay', 'rest', 'unsorted rest', 'customers', 'whole days'),
  });
  const property = fc.asyncProperty(
    fc.integer(),
    shop,
    field,
    fc.boolean(),
    async (seed, { ids, kind }, field, byCreation) => {
      const random = new Random(seed);
      const rows = generateRows(random);
      const window = {
        field,
        from: toDate(random.between(-1, 2) * DAY + 1),
        to: toDate(random.between(3, 7) * DAY + 1),
      };
      const order = { 'ties stay': 'ties stay', 'unsorted rest': 'ignored' }[kind];
      const createPageFetcher = createMockLists(rows, { ids, order, wholeDays: kind === 'whole days' });
      const sortKey = byCreation ? 'createdAt' : field;
      const isCustomers = kind === 'customers' || kind === 'whole days';
      const pages = isCustomers
        ? paginateCustomers(createPageFetcher, window, sortKey)
        : paginateWindow({ createPageFetcher, guaranteesOrder: !kind.endsWith('rest') }, window, sortKey);

      const missing = new Set(rows.filter((candidate) => mayBeInWindow(window, candidate)));
      try {
        for await (const { listed, readThrough } of pages) {
          for (const listedRecord of listed) missing.delete(listedRecord);
          expect([...missing].filter(({ timestamps }) => timestamps[field] < readThrough)).toEqual([]);
        }
        expect([...missing]).toEqual([]);
      } catch (error) {
        if (!(error instanceof ShopifyError)) throw error;
        expect(ids).not.toBe('work');
        const countRowsWithinDay = ({ timestamps: first }) =>
          rows.filter(({ timestamps }) => Math.abs(timestamps.updatedAt - first.updatedAt) < DAY * 1000)
            .length;
        const maxGroupSize = isCustomers
          ? Math.max(...rows.map(countRowsWithinDay))
          : getMaxGroupSize(rows, ({ timestamps }) => `${+timestamps.createdAt} ${+timestamps.updatedAt}`);
        expect(maxGroupSize).toBeGreaterThan(order ? LIMIT : 2 * LIMIT - 2);
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('paginateById reads all records of a list that is silently truncated at 25,000', async () => {
  const total = 60_000;
  const createPageFetcher =
    ({ fromId = '0' }) =>
    async (after) => {
      const served = Number(after);
      const first = Number(fromId) + served + 1;
      const listed = Array.from({ length: 250 }, (_, i) => ({ id: String(first + i), timestamps: null }));
      return { listed, next: first + 250 <= total && served + 250 < 25_000 ? String(served + 250) : null };
    };
  const pages = await Array.fromAsync(paginateById(createPageFetcher, { bounds: {} }));
  expect(new Set(pages.flatMap(({ listed }) => listed.map(({ id }) => id))).size).toBe(total);
});

test('paginateWindow reads 30,000 records with one timestamp from a silently truncated list', async () => {
  const rows = Array.from({ length: 30_000 }, (_, id) => createRow(id, 0, 0));
  const createPageFetcher =
    ({ reverse }) =>
    async (after) => {
      const end = Number(after) + 250;
      const listed = reverse
        ? rows.slice(-end, -(end - 250) || undefined).reverse()
        : rows.slice(end - 250, end);
      return { listed, next: end < 25_000 ? String(end) : null };
    };
  const window = { field: 'createdAt', from: toDate(0), to: toDate(1) };
  const source = { createPageFetcher, guaranteesOrder: true };
  const ids = new Set();
  for await (const { listed } of paginateWindow(source, window, 'createdAt'))
    for (const { id } of listed) ids.add(id);
  expect(ids.size).toBe(rows.length);
});
