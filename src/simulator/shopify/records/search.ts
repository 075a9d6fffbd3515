import type { SimulatedShop } from '../shop.ts';
import { toSecond, type Resource, type SimulatedRecord } from './record.ts';
import { narrowRange, type Bounds, type Position, type SortKey } from './sorted-index.ts';

const DAY_SECONDS = 86_400;
const ORDER_DAYS_WITHOUT_SCOPE = 60;
export const MAX_PAGE_SIZE = 250;

interface Cursor extends Position {
  /** The number of records paginated so far, including this one. */
  served: number;
}

export interface Search<Kind extends Resource> {
  bounds: Bounds;
  sortKey: SortKey;
  reverse: boolean;
  limit: number;
  after: Cursor | undefined;
  where?: (record: SimulatedRecord<Kind>) => boolean;
}

interface Page<Kind extends Resource> {
  records: SimulatedRecord<Kind>[];
  hasNextPage: boolean;
}

/** Finds a record by `id`, bypassing the search index. */
export function findRecord<Kind extends Resource>(
  shop: SimulatedShop,
  resource: Kind,
  id: string,
): SimulatedRecord<Kind> | undefined {
  const record = shop.collections[resource].find(id);
  return record && record.createdSecond >= getMinVisibleSecond(shop, resource) ? record : undefined;
}

function scanIndex<Kind extends Resource>(
  shop: SimulatedShop,
  resource: Kind,
  { bounds, sortKey, reverse, after }: Omit<Search<Kind>, 'limit'>,
): Iterable<SimulatedRecord<Kind>> {
  const { indexLagSeconds } = shop.behavior;
  const indexedThrough = indexLagSeconds > 0 ? toSecond(shop.now()) - indexLagSeconds : Infinity;
  const visibleBounds = { ...bounds, CREATED_AT: { ...bounds.CREATED_AT } };
  narrowRange(visibleBounds.CREATED_AT, getMinVisibleSecond(shop, resource), indexedThrough);
  return shop.collections[resource].getIndex(sortKey, indexedThrough).scan(visibleBounds, reverse, after);
}

/** Counts matching records. The count lags like a search, but includes rows excluded by `omitRow`. */
export function countRecords(
  shop: SimulatedShop,
  resource: Resource,
  { bounds, where }: Pick<Search<Resource>, 'bounds' | 'where'>,
): number {
  let count = 0;
  for (const record of scanIndex(shop, resource, {
    bounds,
    sortKey: 'CREATED_AT',
    reverse: false,
    after: undefined,
  }))
    if (record.listed && where?.(record) !== false) count++;
  return count;
}

/** Returns one page from the search index, for GraphQL or REST. */
export function searchRecords<Kind extends Resource>(
  shop: SimulatedShop,
  resource: Kind,
  { bounds, sortKey, reverse, limit, after, where }: Search<Kind>,
): Page<Kind> | 'past the paging cap' {
  const { omitRow, pagingCap, silentPagingCap } = shop.behavior;
  const remainingCount = pagingCap - (after?.served ?? 0);
  if (remainingCount <= 0 && !silentPagingCap) return 'past the paging cap';

  const records: SimulatedRecord<Kind>[] = [];
  for (const record of scanIndex(shop, resource, { bounds, sortKey, reverse, after })) {
    if (!record.listed || omitRow?.(record, sortKey) || where?.(record) === false) continue;
    if (records.length >= remainingCount && silentPagingCap) break;
    if (records.length === limit) return { records, hasNextPage: true };
    records.push(record);
  }
  return { records, hasNextPage: false };
}

function getMinVisibleSecond(shop: SimulatedShop, resource: Resource): number {
  const days = {
    orders: shop.scopes.includes('read_all_orders') ? Infinity : ORDER_DAYS_WITHOUT_SCOPE,
    checkouts: shop.behavior.checkoutRetentionDays,
    customers: Infinity,
  };
  return toSecond(shop.now()) - days[resource] * DAY_SECONDS;
}

export function encodeCursor({ rank, createdSecond, indexedSecond }: Position, served: number): string {
  return Buffer.from([rank, createdSecond, indexedSecond, served].join()).toString('base64url');
}

/** Decodes `text`, or returns undefined if it is not a valid cursor. */
export function decodeCursor(text: string): Cursor | undefined {
  const match = /^(\d+),(-?\d+),(-?\d+),(\d+)$/.exec(Buffer.from(text, 'base64url').toString());
  if (!match) return undefined;
  const [, id = '', created, indexed, served] = match;
  return {
    rank: BigInt(id),
    createdSecond: Number(created),
    indexedSecond: Number(indexed),
    served: Number(served),
  };
}
