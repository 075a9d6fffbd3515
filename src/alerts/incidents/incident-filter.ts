import { buildShopMatchCondition } from '../../delivery/routing.ts';
import { IS_DEAD } from '../../delivery/shop-conditions.ts';
import { findSharedDestinationIds } from '../../destinations/shared-destinations.ts';
import { type Database, Prisma } from '../../platform/database/prisma.ts';
import type { ShopScope } from '../../shops/scope.ts';

const { sql } = Prisma;

/**
 * Builds the filter for the incidents of `shopIds` and of their destinations. An open `dead_deliveries` incident
 * matches only if one of the shops has dead deliveries there. A resolved one does not record its shops, so it is
 * excluded if its destination is shared for a caller with `scope`.
 */
export async function buildShopIncidentFilter(
  db: Database,
  shopIds: number[],
  scope: ShopScope,
): Promise<Prisma.IncidentWhereInput> {
  const rows = await db.$queryRaw<{ id: bigint; destinationId: string; isUnattributed: boolean }[]>`
    SELECT incidents.id, d.id AS "destinationId",
      incidents.kind = 'dead_deliveries' AND resolved_at IS NOT NULL AS "isUnattributed"
    FROM incidents JOIN destinations d ON d.id = destination_id
    WHERE EXISTS (
      SELECT FROM shops WHERE shops.id = ANY(${shopIds}::int[])
        AND CASE WHEN incidents.kind = 'dead_deliveries' AND resolved_at IS NULL
          THEN EXISTS (SELECT FROM deliveries WHERE ${IS_DEAD} AND shop_id = shops.id AND destination_id = d.id)
          ELSE ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)} AND coalesce(resolved_at > shops.created_at, true) END)`;
  const sharedIds = await findSharedDestinationIds(
    db,
    rows.map(({ destinationId }) => destinationId),
    scope,
  );
  const visibleRows = rows.filter((row) => !(row.isUnattributed && sharedIds.has(row.destinationId)));
  return { OR: [{ shopId: { in: shopIds } }, { id: { in: visibleRows.map(({ id }) => id) } }] };
}
