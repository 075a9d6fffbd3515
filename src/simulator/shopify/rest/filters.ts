import { DateTime } from 'luxon';
import { z } from 'zod';
import { getIdRank } from '../records/ids.ts';
import type { Resource, SimulatedRecord } from '../records/record.ts';
import type { Search } from '../records/search.ts';
import { narrowRange, createInfiniteBounds } from '../records/sorted-index.ts';
import type { SimulatedShop } from '../shop.ts';

const time = z.string().refine((text) => DateTime.fromISO(text).isValid, 'Expected an ISO 8601 timestamp.');
const shared = z.object({
  created_at_min: time.optional(),
  created_at_max: time.optional(),
  updated_at_min: time.optional(),
  updated_at_max: time.optional(),
  since_id: z
    .string()
    .regex(/^[\w-]+$/, 'Expected an id of letters, digits, "_" or "-".')
    .optional(),
});
const searchable = shared.extend({
  ids: z
    .string()
    .regex(/^[\w-]+(, ?[\w-]+){0,249}$/, 'Expected up to 250 ids.')
    .optional(),
  order: z
    .string()
    .regex(
      /^(id|created_at|updated_at|processed_at) (asc|desc)$/i,
      'Expected id, created_at, updated_at or processed_at, followed by asc or desc.',
    )
    .optional(),
});

type Filters = z.infer<typeof searchable> & { status?: string };

/** As in Shopify, parameters that a resource does not support are ignored. */
export const FILTER_SCHEMAS: Record<Resource, z.ZodType<Filters>> = {
  orders: searchable.extend({ status: z.enum(['open', 'closed', 'cancelled', 'any']).default('open') }),
  customers: searchable,
  checkouts: shared.extend({ status: z.enum(['open', 'closed']).default('open') }),
};

export function toSearch(shop: SimulatedShop, filters: Filters): Omit<Search<Resource>, 'limit' | 'after'> {
  const { ignoredFilters, ignoreRestOrder, pagingById } = shop.behavior;
  const parseUnixSeconds = (text: string | undefined, defaultValue: number): number =>
    text === undefined ? defaultValue : DateTime.fromISO(text, { zone: shop.timezone }).toUnixInteger();

  const bounds = createInfiniteBounds();
  if (!ignoredFilters.includes('created_at')) {
    narrowRange(
      bounds.CREATED_AT,
      parseUnixSeconds(filters.created_at_min, -Infinity),
      parseUnixSeconds(filters.created_at_max, Infinity),
    );
  }
  if (!ignoredFilters.includes('updated_at')) {
    narrowRange(
      bounds.UPDATED_AT,
      parseUnixSeconds(filters.updated_at_min, -Infinity),
      parseUnixSeconds(filters.updated_at_max, Infinity),
    );
  }
  const { since_id: sinceId, status = 'any' } = filters;
  const matchesStatus = (record: SimulatedRecord): boolean =>
    status === 'any' || getRecordStatus(record, shop) === status;

  if (sinceId !== undefined && pagingById === 'works' && !ignoredFilters.includes('id')) {
    narrowRange(bounds.ID, getIdRank(sinceId) + 1n, Infinity);
    return { bounds, where: matchesStatus, sortKey: 'ID', reverse: false };
  }
  const [key, direction] = (ignoreRestOrder ? undefined : filters.order)?.toUpperCase().split(' ') ?? [];
  return {
    bounds,
    where: matchesStatus,
    sortKey: (key === 'ID' && pagingById === 'works') || key === 'UPDATED_AT' ? key : 'CREATED_AT',
    reverse: direction !== 'ASC',
  };
}

/** Returns the REST status. Generated records are always open, so reading `overrides` avoids generating `details`. */
function getRecordStatus({ overrides = {} }: SimulatedRecord, shop: SimulatedShop): string {
  if ('completedAt' in overrides && overrides.completedAt) return shop.behavior.recoveredCheckoutsUnder;
  if ('cancelledAt' in overrides && overrides.cancelledAt) return 'cancelled';
  return 'closedAt' in overrides && overrides.closedAt ? 'closed' : 'open';
}
