import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import { buildShopMatchCondition } from './routing.ts';

const { sql } = Prisma;

/** What the CRM destinations of one shop need. Disabled ones count, because their deliveries are still queued. */
export interface CrmDemand {
  /** The creation time of the oldest one. */
  connectedAt: Date;
  /** The union of their `events` lists. */
  listedTypes: string[];
}

const MATCHES_SHOP = buildShopMatchCondition(sql`shops.id`, sql`shops.domain`);

/** SQL condition: the row of `shops` has a CRM destination. */
export const HAS_CRM = sql`EXISTS (SELECT FROM destinations d WHERE d.is_crm AND ${MATCHES_SHOP})`;

/** Returns the demand by shop id. Omits shops without a CRM destination. */
export async function loadCrmDemands(db: Transaction, shopIds: number[]): Promise<Map<number, CrmDemand>> {
  const rows = await db.$queryRaw<{ id: number; connectedAt: Date; eventLists: (string[] | null)[] }[]>`
    SELECT shops.id, min(d.created_at) AS "connectedAt", json_agg(d.events) AS "eventLists"
    FROM shops, LATERAL (
      SELECT * FROM destinations WHERE is_crm AND all_shops
      UNION ALL
      SELECT listed.* FROM destination_shops JOIN destinations listed ON listed.id = destination_id
      WHERE domain = shops.domain AND is_crm) d
    WHERE shops.id = ANY(${toSqlArray(shopIds)}::int[]) AND ${MATCHES_SHOP} GROUP BY shops.id`;
  return new Map(
    rows.map(({ id, connectedAt, eventLists }) => [
      id,
      { connectedAt, listedTypes: eventLists.flatMap((types) => types ?? []) },
    ]),
  );
}

/** Returns `shop` with its demand as `crm`, which is undefined if it has no CRM destination. */
export const addCrmDemand = async <Shop extends { id: number }>(
  db: Transaction,
  shop: Shop,
): Promise<Shop & { crm?: CrmDemand }> => ({
  ...shop,
  crm: (await loadCrmDemands(db, [shop.id])).get(shop.id),
});
