import type { Resource } from '../../platform/database/prisma.ts';
import type { Search } from '../paging.ts';
import type { SortKey } from '../reader.ts';
import { formatWireTime } from '../wire-values.ts';

const FILTERS = [
  ['createdAt', 'created_at'],
  ['updatedAt', 'updated_at'],
] as const;
const SORT_KEYS = { createdAt: 'CREATED_AT', updatedAt: 'UPDATED_AT', id: 'ID' };

/** Returns `requestedKey`, or `createdAt` for checkouts, which cannot be sorted by `updatedAt`. */
export const getSupportedSortKey = (resource: Resource, requestedKey: SortKey): SortKey =>
  resource === 'checkouts' && requestedKey === 'updatedAt' ? 'createdAt' : requestedKey;

export interface SearchVariables {
  query: string;
  sortKey: string;
  reverse: boolean;
}

/** Builds the query variables for a search. Half-open bounds (`>=`, `<`) leave no gap in any API version. */
export function buildSearchVariables({ bounds, sortKey, reverse = false, fromId }: Search): SearchVariables {
  const terms = FILTERS.flatMap(([field, filter]) => {
    const { from, to } = bounds[field] ?? {};
    return [from && `${filter}:>='${formatWireTime(from)}'`, to && `${filter}:<'${formatWireTime(to)}'`];
  });
  if (fromId) terms.push(`id:>=${/^\w+$/.test(fromId) ? fromId : JSON.stringify(fromId)}`);
  return { query: terms.filter(Boolean).join(' AND '), sortKey: SORT_KEYS[sortKey], reverse };
}
