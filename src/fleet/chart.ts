import { z } from 'zod';
import { MILESTONE_TYPES } from '../events/event.ts';
import { Prisma, type Shop } from '../platform/database/prisma.ts';
import { HOUR, SECOND, addMilliseconds, timeOutput } from '../platform/time.ts';
import { findScopeShopIds } from '../shops/find-shop.ts';
import type { ShopScope } from '../shops/scope.ts';
import {
  getFleetCacheSlot,
  getShopCacheSlot,
  type TotalsServices,
  getShopListCacheSlot,
} from './cache-keys.ts';

const HOUR_COUNT = 24;
const MIN_CACHE_TTL_MS = 10 * SECOND;

export const chartView = z
  .object({
    hours: z
      .array(z.object({ start: timeOutput, checkouts: z.int(), orders: z.int(), customers: z.int() }))
      .describe(
        'Stored events per hour for 24 hours, excluding milestones and events for CRMs or one destination alone, oldest first. The last hour is incomplete',
      ),
    countedAt: timeOutput,
  })
  .meta({ id: 'Chart' });

export type ChartView = z.infer<typeof chartView>;

async function countEventsByHour(
  { db, clock }: TotalsServices,
  shopIds: number[] | undefined,
): Promise<ChartView> {
  const now = clock.now();
  const firstHour = new Date((Math.floor(now.getTime() / HOUR) - HOUR_COUNT + 1) * HOUR);
  const buildCountQuery = (condition: Prisma.Sql): Prisma.Sql => Prisma.sql`
    SELECT date_bin('1 hour', created_at, 'epoch') AS hour, type, count(*)::int FROM events
    WHERE ${condition} AND created_at >= ${firstHour} AND type <> ALL(${MILESTONE_TYPES}::text[])
      ${shopIds ? Prisma.sql`AND shop_id = ANY(${shopIds}::int[])` : Prisma.empty}
    GROUP BY 1, 2`;
  // Subtracting keeps both scans index-only, which a filter on `audience IS NULL` would not.
  const counts = await db.$queryRaw<{ hour: Date; type: string; count: number }[]>`
    ${buildCountQuery(Prisma.sql`true`)}
    UNION ALL SELECT hour, type, -count FROM (${buildCountQuery(Prisma.sql`audience IS NOT NULL`)}) targeted`;
  const hours = Array.from({ length: HOUR_COUNT }, (_, index) => {
    const start = addMilliseconds(firstHour, index * HOUR);
    const countByTypePrefix = (prefix: string): number =>
      counts
        .filter(({ hour, type }) => hour.getTime() === start.getTime() && type.startsWith(prefix))
        .reduce((sum, { count }) => sum + count, 0);
    return {
      start: start.toISOString(),
      checkouts: countByTypePrefix('checkout.'),
      orders: countByTypePrefix('order.'),
      customers: countByTypePrefix('customer.'),
    };
  });
  return { hours, countedAt: now.toISOString() };
}

/** Returns the hourly event counts of `shop`, or of all shops in `scope` if it is omitted. */
export async function readChart(
  services: TotalsServices,
  shop: Pick<Shop, 'id' | 'domain'> | undefined,
  scope: ShopScope,
): Promise<ChartView> {
  const shopIds = shop ? [shop.id] : await findScopeShopIds(services.db, scope);
  const slot =
    (shop && getShopCacheSlot('chart', shop)) ??
    (shopIds && getShopListCacheSlot('chart', shopIds)) ??
    (await getFleetCacheSlot(services.db, 'chart'));
  return services.cache.getOrSet({ ...slot, minTtlMs: MIN_CACHE_TTL_MS }, () =>
    countEventsByHour(services, shopIds),
  );
}
