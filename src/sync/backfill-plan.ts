import { z } from 'zod';
import { buildShopMatchCondition } from '../delivery/routing.ts';
import { MATCHES_SHOP_EVENTS } from '../delivery/shop-conditions.ts';
import type { Resource, Run, Shop, Transaction } from '../platform/database/prisma.ts';
import type { TimeRange, TimeField } from '../shopify/reader.ts';
import { getOldestVisibleTime, describeHistoryLimit } from '../shopify/scopes.ts';
import { getShopScopes } from '../shops/granted-scopes.ts';
import type { ShopWithDemand } from './policies.ts';

/**
 * Returns the time fields to scan. With `track: 'changes'` or a CRM, a second scan finds older records that were updated
 * within the range.
 */
export function getBackfillFields({ track, crm }: ShopWithDemand, resource: Resource): TimeField[] {
  if (resource === 'checkouts') return ['updatedAt'];
  return track === 'changes' || crm ? ['createdAt', 'updatedAt'] : ['createdAt'];
}

export const formatScanName = (resource: Resource, field: TimeField): string => `${resource}:${field}`;

/** Returns the initial value of `runs.reached`: the checkpoint of every scan set to `from`. */
export const buildInitialCheckpoints = (shop: ShopWithDemand, from: Date): Record<string, string> =>
  Object.fromEntries(
    shop.resources.flatMap((resource) =>
      getBackfillFields(shop, resource).map((field) => [formatScanName(resource, field), from.toISOString()]),
    ),
  );

const checkpointsSchema = z.record(z.string(), z.coerce.date());

export const parseCheckpoints = (run: Run): Record<string, Date> => checkpointsSchema.parse(run.reached);

/** Returns the fraction (0 to 1) of the range that is covered, averaged over all scans. */
export function computeBackfillProgress(run: Run): number {
  const times = Object.values(parseCheckpoints(run));
  if (run.status === 'succeeded') return 1;
  if (!run.windowFrom || !run.windowTo || times.length === 0) return 0;
  const [from, to] = [run.windowFrom.getTime(), run.windowTo.getTime()];
  const coverageSum = times.reduce((sum, time) => sum + Math.max(0, time.getTime() - from) / (to - from), 0);
  return Math.floor((1000 * coverageSum) / times.length) / 1000;
}

/** Returns warnings about records that the backfill will omit without an error, so that it would appear complete. */
export function buildBackfillWarnings(shop: Shop, { from }: TimeRange, now: Date): string[] {
  return (['orders', 'checkouts'] as const).flatMap((resource) => {
    const oldestVisibleAt = getOldestVisibleTime(resource, getShopScopes(shop), now);
    return shop.resources.includes(resource) && oldestVisibleAt && from < oldestVisibleAt
      ? describeHistoryLimit(resource)
      : [];
  });
}

export async function listNoDestinationWarnings(db: Transaction, { id, domain }: Shop): Promise<string[]> {
  const matchingDestinations = await db.$queryRaw<unknown[]>`
    SELECT d.id FROM shops, destinations d
    WHERE shops.id = ${id} AND NOT d.disabled AND ${buildShopMatchCondition(id, domain)} AND ${MATCHES_SHOP_EVENTS} LIMIT 1`;
  return matchingDestinations.length > 0
    ? []
    : ["No enabled destination matches this shop's records, so the backfill stores them and sends none."];
}
