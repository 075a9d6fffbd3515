export type SortKey = 'ID' | 'CREATED_AT' | 'UPDATED_AT';

/** A position in an index: the values of all sort keys. */
export interface Position {
  rank: bigint;
  createdSecond: number;
  indexedSecond: number;
}

/** An inclusive range for each sort key. */
export type Bounds = Record<SortKey, { min: number | bigint; max: number | bigint }>;

const SORT_KEYS = ['ID', 'CREATED_AT', 'UPDATED_AT'] as const;
const BLOCK_SIZE = 512;

export function createInfiniteBounds(): Bounds {
  return {
    ID: { min: -Infinity, max: Infinity },
    CREATED_AT: { min: -Infinity, max: Infinity },
    UPDATED_AT: { min: -Infinity, max: Infinity },
  };
}

export function narrowRange(range: Bounds[SortKey], min: number | bigint, max: number | bigint): void {
  if (min > range.min) range.min = min;
  if (max < range.max) range.max = max;
}

export function isWithinBounds(bounds: Bounds, row: Position): boolean {
  return SORT_KEYS.every(
    (key) => getKeyValue(row, key) >= bounds[key].min && getKeyValue(row, key) <= bounds[key].max,
  );
}

/** Compares `a` and `b` by `key`, then by id. */
export function comparePositions(key: SortKey, a: Position, b: Position): number {
  const [left, right] = [getKeyValue(a, key), getKeyValue(b, key)];
  if (left !== right) return left < right ? -1 : 1;
  return a.rank === b.rank ? 0 : a.rank < b.rank ? -1 : 1;
}

interface Block<Row> {
  rows: Row[];
  last: Row;
  /** The range of every key in the block, computed lazily. */
  bounds: Bounds | undefined;
}

/**
 * Sorted rows, split into blocks so that a write moves few rows. A scan seeks to its start and skips blocks whose
 * ranges cannot match a filter on another key.
 */
export class SortedIndex<Row extends Position> {
  readonly #key: SortKey;
  readonly #blocks: Block<Row>[] = [];

  constructor(key: SortKey) {
    this.#key = key;
  }

  insert(row: Row): void {
    const isBefore = (other: Row): boolean => comparePositions(this.#key, other, row) < 0;
    const blockIndex = Math.min(this.#findBlockIndex(isBefore), this.#blocks.length - 1);
    const rows = this.#blocks[blockIndex]?.rows ?? [];
    rows.splice(countWhile(rows, isBefore), 0, row);
    this.#replaceBlock(
      Math.max(blockIndex, 0),
      rows.length > BLOCK_SIZE ? [rows.splice(0, BLOCK_SIZE / 2), rows] : [rows],
    );
  }

  delete(row: Row): void {
    const blockIndex = this.#findBlockIndex((other) => comparePositions(this.#key, other, row) < 0);
    const rows = this.#blocks[blockIndex]?.rows.filter((other) => other !== row);
    if (rows) this.#replaceBlock(blockIndex, [rows]);
  }

  /** Returns the first row for which `isBefore` is false. */
  seek(isBefore: (row: Row) => boolean): Row | undefined {
    const rows = this.#blocks[this.#findBlockIndex(isBefore)]?.rows ?? [];
    return rows[countWhile(rows, isBefore)];
  }

  *scan(bounds: Bounds, reverse: boolean, after?: Position): Generator<Row> {
    const key = this.#key;
    const step = reverse ? -1 : 1;
    const isBelow = (row: Row): boolean => getKeyValue(row, key) < bounds[key].min;
    const isAbove = (row: Row): boolean => getKeyValue(row, key) > bounds[key].max;
    const isAtOrBeforeCursor = (row: Row): boolean =>
      after !== undefined && comparePositions(key, row, after) * step <= 0;
    const first = this.#findBlockIndex((row) =>
      reverse ? !isAbove(row) && !isAtOrBeforeCursor(row) : isBelow(row) || isAtOrBeforeCursor(row),
    );

    for (let blockIndex = Math.min(first, this.#blocks.length - 1); ; blockIndex += step) {
      const block = this.#blocks[blockIndex];
      if (!block) return;
      const blockBounds = (block.bounds ??= computeBounds(block.rows));
      if (reverse ? blockBounds[key].max < bounds[key].min : blockBounds[key].min > bounds[key].max) return;
      if (
        SORT_KEYS.some(
          (sortKey) =>
            blockBounds[sortKey].max < bounds[sortKey].min || blockBounds[sortKey].min > bounds[sortKey].max,
        )
      )
        continue;
      for (const row of reverse ? block.rows.toReversed() : block.rows) {
        if (!isAtOrBeforeCursor(row) && isWithinBounds(bounds, row)) yield row;
      }
    }
  }

  #findBlockIndex(isBefore: (row: Row) => boolean): number {
    return countWhile(this.#blocks, (block) => isBefore(block.last));
  }

  #replaceBlock(blockIndex: number, parts: Row[][]): void {
    const blocks: Block<Row>[] = [];
    for (const rows of parts) {
      const last = rows.at(-1);
      if (last) blocks.push({ rows, last, bounds: undefined });
    }
    this.#blocks.splice(blockIndex, 1, ...blocks);
  }
}

function getKeyValue(row: Position, key: SortKey): number | bigint {
  return key === 'ID' ? row.rank : key === 'CREATED_AT' ? row.createdSecond : row.indexedSecond;
}

function computeBounds(rows: Position[]): Bounds {
  const blockBounds = createInfiniteBounds();
  for (const key of SORT_KEYS) {
    const values = rows.map((row) => getKeyValue(row, key));
    blockBounds[key] = {
      min: values.reduce((a, b) => (b < a ? b : a)),
      max: values.reduce((a, b) => (b > a ? b : a)),
    };
  }
  return blockBounds;
}

/** Returns the length of the prefix of `items` that satisfies `predicate`, by binary search. */
function countWhile<Item>(items: Item[], predicate: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    const item = items[middle];
    if (item !== undefined && predicate(item)) low = middle + 1;
    else high = middle;
  }
  return low;
}
