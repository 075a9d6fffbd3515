import { z } from 'zod';
import { createListSchema } from '../platform/config/setting-formats.ts';
import { Prisma } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { type Page, createPageQueryShape, toPage } from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import { buildInSetCondition } from '../shops/conditions.ts';
import { requireShop } from '../shops/find-shop.ts';
import { buildDomainInScopeCondition, type ShopScope } from '../shops/scope.ts';
import type { TotalsServices } from './cache-keys.ts';
import { loadShopViews } from './get-shop.ts';
import { shopDeliveryView, createDeliveryViewBuilder } from './shop-delivery.ts';
import { shopView } from './shop-view.ts';
import {
  queryStatuses,
  OVERALL_RANK,
  buildShopStatusesQuery,
  selectNonDefaultStatusCandidates,
  selectDefaultStatuses,
} from './status/queries.ts';
import { getStatusContext, type StatusContext } from './status/rules.ts';
import { SHOP_DELIVERY_STATUSES, STATUSES, OVERALL_STATUSES, type Statuses } from './status/statuses.ts';

const { sql } = Prisma;

type Services = TotalsServices & Pick<Platform, 'config'>;

export const fleetShopView = shopView
  .extend({
    overall: z.enum(OVERALL_STATUSES).describe('The more severe of `status` and `delivery.status`'),
    delivery: shopDeliveryView,
  })
  .meta({ id: 'FleetShop' });

export type FleetShopView = z.infer<typeof fleetShopView>;

const rankAndDomain = z
  .string()
  .regex(/^\d{1,2} [\w.-]+$/)
  .transform((key) => ({ rank: parseInt(key), domain: key.slice(key.indexOf(' ') + 1) }));

const STATUS_LIST_DESCRIPTION = 'A comma-separated list of statuses';

export const shopFilter = z.strictObject({
  ...createPageQueryShape(rankAndDomain),
  search: z.string().trim().max(255).optional().describe('A substring of the domain or name'),
  status: createListSchema(z.enum(STATUSES)).optional().describe(STATUS_LIST_DESCRIPTION),
  delivery: createListSchema(z.enum(SHOP_DELIVERY_STATUSES)).optional().describe(STATUS_LIST_DESCRIPTION),
  overall: createListSchema(z.enum(OVERALL_STATUSES)).optional().describe(STATUS_LIST_DESCRIPTION),
  order: z.enum(['domain', 'worst']).default('domain'),
});

interface Row extends Statuses {
  id: number;
  domain: string;
}

async function buildFleetShopViews(
  services: Services,
  rows: Row[],
  context: StatusContext,
  scope: ShopScope,
): Promise<FleetShopView[]> {
  const [shops, getDeliveryView] = await Promise.all([
    loadShopViews(services, rows, context),
    createDeliveryViewBuilder(services, rows, scope),
  ]);
  return rows.flatMap((row) => {
    const shop = shops.find(({ domain }) => domain === row.domain);
    if (!shop) return [];
    const delivery = getDeliveryView(row);
    return { ...shop, overall: row.overall, delivery };
  });
}

const buildValueListCondition = (column: Prisma.Sql, values: string[] | undefined): Prisma.Sql =>
  values?.length ? sql`${column} = ANY(${values})` : sql`true`;

type Filter = z.output<typeof shopFilter>;

/** Returns a condition over `shops` that matches `search` in the domain or name. */
const buildSearchCondition = ({ search }: Filter): Prisma.Sql =>
  search
    ? sql`(strpos(domain || ' ' || lower(name), lower(${search})) > 0 OR strpos(name, ${search}) > 0)`
    : sql`true`;

/**
 * Returns a query for the ids of the page's candidate shops: all that may have a non-default status, plus one page
 * of the rest.
 */
function buildCandidatesQuery(filter: Filter, context: StatusContext): Prisma.Sql {
  const { limit, cursor, search, order, status, delivery, overall } = filter;
  const dependsOnStatus =
    order === 'worst' || [status, delivery, overall].some((statuses) => statuses?.length);
  const defaultRank =
    order === 'worst'
      ? sql`(SELECT ${OVERALL_RANK} FROM (${selectDefaultStatuses(context)}) defaults)`
      : sql`0`;
  const after = cursor
    ? sql`CASE WHEN ${defaultRank} = ${cursor.rank} THEN ${cursor.domain} ELSE '' END`
    : sql`''`;
  // A search may scan every shop, which is slower in index order; OFFSET 0 prevents that plan.
  return sql`
    WITH non_default AS MATERIALIZED (${dependsOnStatus ? selectNonDefaultStatusCandidates(context) : sql`SELECT 0 WHERE false`})
    TABLE non_default UNION ALL (
      SELECT id FROM (SELECT id, domain FROM shops WHERE ${buildSearchCondition(filter)} ${search ? sql`OFFSET 0` : Prisma.empty}) found
      WHERE domain > ${after} AND NOT ${buildInSetCondition(sql`id`, sql`TABLE non_default`)} ORDER BY domain LIMIT ${limit + 1})`;
}

export async function listShops(
  services: Services,
  filter: Filter,
  scope: ShopScope = null,
): Promise<Page<FleetShopView>> {
  const { limit, cursor, order } = filter;
  const context = await getStatusContext(services);
  const rank = order === 'worst' ? OVERALL_RANK : sql`0`;
  const cursorCondition = cursor ? sql`(${rank}, domain) > (${cursor.rank}, ${cursor.domain})` : sql`true`;
  const candidates = scope
    ? sql`SELECT id FROM shops WHERE ${buildDomainInScopeCondition(scope)}`
    : buildCandidatesQuery(filter, context);
  const query = sql`
    WITH candidates AS MATERIALIZED (${candidates})
    SELECT *, ${rank} AS rank FROM (${buildShopStatusesQuery(context, sql`TABLE candidates`, buildSearchCondition(filter))}) found
    WHERE ${buildValueListCondition(sql`status`, filter.status)} AND ${buildValueListCondition(sql`delivery`, filter.delivery)}
      AND ${buildValueListCondition(sql`overall`, filter.overall)} AND ${cursorCondition}
    ORDER BY rank, domain LIMIT ${limit + 1}`;
  const rows = await queryStatuses<Row & { rank: number }>(services.db, query);
  const page = toPage(
    rows,
    limit,
    (row) => `${row.rank} ${row.domain}`,
    (row) => row,
  );
  return { ...page, data: await buildFleetShopViews(services, page.data, context, scope) };
}

export async function getFleetShop(
  services: Services,
  domain: string,
  scope: ShopScope = null,
): Promise<FleetShopView> {
  const context = await getStatusContext(services);
  const { id } = await requireShop(services.db, domain);
  const rows = await queryStatuses<Row>(services.db, buildShopStatusesQuery(context, sql`SELECT ${id}::int`));
  const [shop] = await buildFleetShopViews(services, rows, context, scope);
  if (!shop) throw new NotFoundError(`Shop ${domain} not found.`);
  return shop;
}
