import { IS_DEAD, IS_PENDING } from '../delivery/shop-conditions.ts';
import { withIndexScans } from '../events/candidates.ts';
import { Prisma } from '../platform/database/prisma.ts';
import { getFleetCacheSlot, type TotalsServices } from './cache-keys.ts';

/** Per-shop counts below this value are queried live. Larger counts come from the cache. */
const MAX_LIVE_COUNT = 1000;

export interface Backlog {
  pending: number;
  dead: number;
}

interface FleetBacklog extends Backlog {
  largeByShopId: Partial<Record<number, Backlog>>;
  countedAt: string;
}

async function countFleetBacklog({ db, clock, cache }: TotalsServices): Promise<FleetBacklog> {
  return cache.getOrSet(await getFleetCacheSlot(db, 'backlog'), async () => {
    const countedAt = clock.now().toISOString();
    // Planner statistics collected during a backlog would cause a sequential scan of `deliveries`.
    const [counts] = await withIndexScans(
      db,
      (tx) => tx.$queryRaw<[Omit<FleetBacklog, 'countedAt'>]>`
        SELECT coalesce(sum(pending), 0)::int AS pending, coalesce(sum(dead), 0)::int AS dead,
          coalesce(json_object_agg(shop_id, json_build_object('pending', pending, 'dead', dead))
            FILTER (WHERE shop_id IS NOT NULL AND greatest(pending, dead) >= ${MAX_LIVE_COUNT}), '{}') AS "largeByShopId"
        FROM (
          SELECT shop_id, count(*) FILTER (WHERE status = 'pending') AS pending, count(*) FILTER (WHERE status = 'dead') AS dead
          FROM deliveries WHERE status IN ('pending', 'dead') GROUP BY shop_id
        ) by_shop`,
    );
    return { ...counts, countedAt };
  });
}

export async function countBacklogs(services: TotalsServices, ids: number[]): Promise<Map<number, Backlog>> {
  const buildCountQuery = (condition: Prisma.Sql): Prisma.Sql => Prisma.sql`(
    SELECT count(*)::int FROM (
      SELECT FROM deliveries WHERE ${condition} AND shop_id = shop ORDER BY event_seq LIMIT ${MAX_LIVE_COUNT}) oldest)`;
  const liveCounts = await services.db.$queryRaw<(Backlog & { shop: number })[]>`
    SELECT shop, ${buildCountQuery(IS_PENDING)} AS pending, ${buildCountQuery(IS_DEAD)} AS dead FROM unnest(${ids}::int[]) shop`;
  const isAnyLarge = liveCounts.some(({ pending, dead }) => Math.max(pending, dead) === MAX_LIVE_COUNT);
  const largeBacklogs = isAnyLarge ? (await countFleetBacklog(services)).largeByShopId : {};
  return new Map(
    liveCounts.map(({ shop, ...counts }) => {
      const getTotalCount = (status: keyof Backlog): number =>
        counts[status] < MAX_LIVE_COUNT
          ? counts[status]
          : Math.max(largeBacklogs[shop]?.[status] ?? 0, MAX_LIVE_COUNT);
      return [shop, { pending: getTotalCount('pending'), dead: getTotalCount('dead') }];
    }),
  );
}

/** Returns the total backlog of `shopIds`, or of all shops if it is undefined. */
export async function countTotalBacklog(
  services: TotalsServices,
  shopIds: number[] | undefined,
): Promise<Backlog & { countedAt: string }> {
  if (!shopIds) return countFleetBacklog(services);
  const backlogs = [...(await countBacklogs(services, shopIds)).values()];
  const sumCounts = (status: keyof Backlog): number =>
    backlogs.reduce((sum, backlog) => sum + backlog[status], 0);
  return {
    pending: sumCounts('pending'),
    dead: sumCounts('dead'),
    countedAt: services.clock.now().toISOString(),
  };
}
