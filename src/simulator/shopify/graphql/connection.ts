import { MAX_PAGE_SIZE } from '../records/search.ts';
import { FieldError, type Source } from './execute.ts';
import type { PlannedField } from './plan.ts';

export const INVALID_CURSOR = new FieldError('Invalid cursor for current pagination sort.', 'BAD_REQUEST');

interface Paging {
  first: number;
  after: string | undefined;
  reverse: boolean;
}

export function parsePagingArgs({ args: { first, after, reverse } }: PlannedField): Paging | FieldError {
  if (typeof first !== 'number')
    return new FieldError('you must provide one of first or last', 'BAD_REQUEST');
  if (first < 0 || first > MAX_PAGE_SIZE) {
    return new FieldError(`first must be between 0 and ${String(MAX_PAGE_SIZE)}`, 'BAD_REQUEST');
  }
  return { first, after: typeof after === 'string' ? after : undefined, reverse: reverse === true };
}

export function buildConnection<Item>(
  items: Item[],
  toNode: (item: Item) => Source,
  toCursor: (item: Item, index: number) => string,
  pageFlags: { hasNextPage: boolean; hasPreviousPage: boolean },
): Source {
  const getCursor = (index: number): string | null => {
    const item = items[index];
    return item === undefined ? null : toCursor(item, index);
  };
  return {
    nodes: () => items.map(toNode),
    edges: () => items.map((item, index) => ({ cursor: () => getCursor(index), node: toNode(item) })),
    pageInfo: {
      hasNextPage: pageFlags.hasNextPage,
      hasPreviousPage: pageFlags.hasPreviousPage,
      startCursor: () => getCursor(0),
      endCursor: () => getCursor(items.length - 1),
    },
  };
}

/** Paginates an in-memory list, such as a record's line items. */
export function paginateList<Item>(
  field: PlannedField,
  items: Item[],
  toNode: (item: Item) => Source,
): Source | FieldError {
  const paging = parsePagingArgs(field);
  if (paging instanceof FieldError) return paging;
  if (paging.after !== undefined && !/^line-\d+$/.test(paging.after)) return INVALID_CURSOR;
  const start = Number(paging.after?.slice('line-'.length) ?? 0);
  const end = start + paging.first;
  return buildConnection(
    (paging.reverse ? items.toReversed() : items).slice(start, end),
    toNode,
    (_item, index) => `line-${String(start + index + 1)}`,
    { hasNextPage: end < items.length, hasPreviousPage: start > 0 },
  );
}
