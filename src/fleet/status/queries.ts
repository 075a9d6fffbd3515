import { buildDestinationsCte, buildMayServeCondition, IS_FAILING } from '../../delivery/shop-conditions.ts';
import { type Database, Prisma } from '../../platform/database/prisma.ts';
import { listStatusRules, type StatusContext, type StatusRule } from './rules.ts';
import {
  INACTIVE_STATUSES,
  OVERALL_STATUSES,
  type OverallStatus,
  type ShopDeliveryStatus,
  STATUSES,
  type Statuses,
} from './statuses.ts';

const { sql } = Prisma;

const FAILING_DESTINATIONS_CTE = buildDestinationsCte('failing', IS_FAILING);

const OVERALL_STATUS_BY_DELIVERY: Record<Exclude<ShopDeliveryStatus, 'healthy'>, OverallStatus> = {
  failing: 'delivery_failing',
  none: 'no_destination',
  behind: 'delivery_behind',
};

/** For the constant names of statuses only. */
const toLiteral = (status: string): Prisma.Sql => Prisma.raw(`'${status}'`);

/** Builds the expression for the status of the first of `rules` that matches, or `fallback`. */
function buildCaseSql(rules: Omit<StatusRule, 'candidates'>[], fallback = toLiteral('healthy')): Prisma.Sql {
  const branches = rules.map(({ status, condition }) => sql`WHEN ${condition} THEN ${toLiteral(status)}`);
  return sql`CASE ${Prisma.join(branches, ' ')} ELSE ${fallback} END`;
}

const joinCandidates = (rules: StatusRule[]): Prisma.Sql =>
  Prisma.join(
    rules.map(({ candidates }) => sql`(${candidates})`),
    ' UNION ALL ',
  );

/** SQL over `status` and `delivery` for the more severe of the two. */
const OVERALL_STATUS_SQL = buildCaseSql(
  Object.entries(OVERALL_STATUS_BY_DELIVERY).map(([delivery, overall]) => {
    const overridingStatuses = STATUSES.filter(
      (status) =>
        OVERALL_STATUSES.indexOf(status) < OVERALL_STATUSES.indexOf(overall) ||
        (overall === 'no_destination' && INACTIVE_STATUSES.includes(status)),
    );
    return {
      status: overall,
      condition: sql`delivery = ${toLiteral(delivery)} AND status NOT IN (${Prisma.join(overridingStatuses.map(toLiteral))})`,
    };
  }),
  sql`status`,
);

/**
 * SQL for the 1-based index of `overall` in `OVERALL_STATUSES`. `healthy`, the most common value, skips the array
 * search.
 */
export const OVERALL_RANK = sql`
  CASE overall WHEN 'healthy' THEN ${OVERALL_STATUSES.length}::int
    ELSE array_position(${OVERALL_STATUSES}::text[], overall) END`;

/** Builds the status expression on `shops`. */
export const buildStatusSql = (context: StatusContext): Prisma.Sql =>
  buildCaseSql(listStatusRules(context).shop);

/** Returns a subquery for `status` and `delivery`. OFFSET 0 prevents inlining, so each is evaluated once per row. */
function buildStatusSubquery(
  context: StatusContext,
  ids: Prisma.Sql | undefined,
  where = sql`true`,
): Prisma.Sql {
  const rules = listStatusRules(context);
  const selectedShops = ids ? sql`shops WHERE id = ANY(ARRAY(${ids}))` : sql`shops WHERE true`;
  const mayServeShops = ids ? buildMayServeCondition(sql`SELECT domain FROM ${selectedShops}`) : sql`true`;
  return sql`(
    WITH ${buildDestinationsCte('enabled', sql`NOT disabled AND ${mayServeShops}`)}, ${FAILING_DESTINATIONS_CTE}
    SELECT id, domain, ${buildCaseSql(rules.shop)} AS status, ${buildCaseSql(rules.delivery)} AS delivery
    FROM ${selectedShops} AND ${where} OFFSET 0) shop_statuses`;
}

/** Returns a query for `id`, `domain` and `Statuses` of the shops in `ids` (default: all) that match `where`. */
export const buildShopStatusesQuery = (
  context: StatusContext,
  ids?: Prisma.Sql,
  where?: Prisma.Sql,
): Prisma.Sql =>
  sql`SELECT *, ${OVERALL_STATUS_SQL} AS overall FROM ${buildStatusSubquery(context, ids, where)} OFFSET 0`;

/** Builds the expression for the delivery status of every shop that is not a candidate. */
const buildDefaultDeliverySql = (context: StatusContext): Prisma.Sql =>
  buildCaseSql(
    listStatusRules(context).delivery.flatMap(({ status, fleetCondition }) =>
      fleetCondition ? { status, condition: fleetCondition } : [],
    ),
  );

/**
 * Returns a query for the ids of the shops whose statuses may differ from those of `selectDefaultStatuses`. Only
 * these are evaluated individually. Ids may repeat.
 */
export function selectNonDefaultStatusCandidates(context: StatusContext): Prisma.Sql {
  const rules = listStatusRules(context);
  return sql`${joinCandidates(rules.shop)} UNION ALL (
    WITH ${FAILING_DESTINATIONS_CTE}
    SELECT * FROM (${joinCandidates(rules.delivery)}) others WHERE ${buildDefaultDeliverySql(context)} = 'healthy')`;
}

/** Returns a query for the `Statuses` shared by all shops that `selectNonDefaultStatusCandidates` omits. */
export const selectDefaultStatuses = (context: StatusContext): Prisma.Sql => sql`
  SELECT *, ${OVERALL_STATUS_SQL} AS overall
  FROM (SELECT 'healthy' AS status, ${buildDefaultDeliverySql(context)} AS delivery OFFSET 0) defaults`;

/**
 * Runs `query` in a transaction. Behind a pooler, JIT is disabled only in transactions, and status queries are too
 * large to compile.
 */
export const queryStatuses = <Row>(db: Database, query: Prisma.Sql): Promise<Row[]> =>
  db.$transaction((tx) => tx.$queryRaw<Row[]>(query));

/** Returns the shop count per combination of statuses, for `shopIds` or all shops. A combination may appear twice. */
export function countStatuses(
  db: Database,
  context: StatusContext,
  shopIds?: number[],
): Promise<(Statuses & { count: number })[]> {
  if (shopIds) {
    const statuses = buildShopStatusesQuery(context, sql`SELECT unnest(${shopIds}::int[])`);
    return queryStatuses(
      db,
      sql`SELECT status, delivery, overall, count(*)::int FROM (${statuses}) statuses GROUP BY 1, 2, 3`,
    );
  }
  const query = sql`
    WITH non_default AS MATERIALIZED (${selectNonDefaultStatusCandidates(context)}), counts AS MATERIALIZED (
      SELECT status, delivery, ${OVERALL_STATUS_SQL} AS overall, count(*)::int FROM ${buildStatusSubquery(context, sql`TABLE non_default`)} GROUP BY 1, 2)
    TABLE counts UNION ALL
    SELECT *, ((SELECT count(*) FROM shops) - (SELECT coalesce(sum(count), 0) FROM counts))::int FROM (${selectDefaultStatuses(context)}) defaults`;
  return queryStatuses(db, query);
}
