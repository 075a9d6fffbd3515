// SQL that relates shops to their destinations and deliveries, for the status rules and the incident rules.
import { getEventTypes, MILESTONE_TYPES, CREATION_TYPES, type RecordEventType } from '../events/event.ts';
import { Prisma, type Resource } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import { RESOURCES } from '../shopify/records.ts';
import { buildInSetCondition, type ShopMatch } from '../shops/conditions.ts';

const { sql } = Prisma;

/** The predicates of the two partial indexes on `deliveries.shop_id`. */
export const IS_PENDING = sql`due_at IS NOT NULL AND shop_id IS NOT NULL`;
export const IS_DEAD = sql`status = 'dead' AND shop_id IS NOT NULL`;

/** SQL condition on a destination `d`. */
export const IS_FAILING = sql`(NOT d.disabled AND (d.failures > 0 OR d.probes > 0))`;

/**
 * Builds a query for each `shop` id with a delivery that matches `condition`. A loose index scan avoids reading
 * entire backlogs.
 */
export function selectShopsWithDelivery(condition: Prisma.Sql): Prisma.Sql {
  const selectNextShopId = (id: Prisma.Sql): Prisma.Sql =>
    sql`(SELECT shop_id FROM deliveries WHERE ${condition} AND shop_id > ${id} ORDER BY shop_id LIMIT 1)`;
  return sql`
    WITH RECURSIVE step (shop) AS (
      SELECT ${selectNextShopId(sql`0`)} UNION ALL SELECT ${selectNextShopId(sql`step.shop`)} FROM step WHERE shop IS NOT NULL
    ) SELECT shop FROM step WHERE shop IS NOT NULL`;
}

/** SQL conditions on `shops`, each with the event types that a shop produces if the condition is true. */
const TYPES_BY_SETTING: [setting: Prisma.Sql, types: RecordEventType[]][] = [
  [sql`true`, CREATION_TYPES],
  [
    sql`shops.track = 'changes'`,
    ['checkout.updated', 'checkout.recovered', 'order.updated', 'customer.updated'],
  ],
  [sql`shops.milestones`, ['checkout.recovered', ...MILESTONE_TYPES]],
];

/** Each group is the event types of one resource under one setting. A set of groups is a bitmask. */
const EVENT_GROUPS = TYPES_BY_SETTING.flatMap(([setting, types]) =>
  RESOURCES.map((resource) => ({
    isProduced: sql`${setting} AND ${resource}::resource = ANY(shops.resources)`,
    isMatched: sql`d.events ?| ${toSqlArray(getEventTypes(resource).filter((type) => types.includes(type)))}::text[]`,
    isMirrored: sql`d.events ?| ${toSqlArray(getEventTypes(resource))}::text[]`,
  })),
);

function buildGroupBitmask(conditionName: 'isProduced' | 'isMatched' | 'isMirrored'): Prisma.Sql {
  const bits = EVENT_GROUPS.map(
    (group, index) => sql`((${group[conditionName]})::int << ${Prisma.raw(`${index}`)})`,
  );
  return sql`(${Prisma.join(bits, ' | ')})`;
}

/** SQL bitmask of the event groups that a row of `shops` produces. */
const PRODUCED_GROUPS = buildGroupBitmask('isProduced');
/** SQL bitmask of the event groups that a destination `d` subscribes to. A CRM's types depend on no setting. */
const MATCHED_GROUPS = sql`CASE WHEN d.events IS NULL THEN ~0
  WHEN d.is_crm THEN ${buildGroupBitmask('isMirrored')} ELSE ${buildGroupBitmask('isMatched')} END`;

/** SQL condition: destination `d` subscribes to at least one event type that the row of `shops` produces. */
export const MATCHES_SHOP_EVENTS = sql`(${PRODUCED_GROUPS} & ${MATCHED_GROUPS} <> 0)`;

/** SQL condition on a destination `d`. */
const IS_FOR_ALL_SHOPS = sql`d.all_shops`;

/** Joins a destination `d` with each domain that its scope lists. */
const JOIN_LISTED_SHOPS = sql`JOIN destination_shops listed ON listed.destination_id = d.id`;

/**
 * Builds a CTE called `name` of the destinations that match `condition`, for
 * `buildHasMatchingDestinationCondition`.
 */
export const buildDestinationsCte = (name: string, condition: Prisma.Sql): Prisma.Sql => sql`
  ${Prisma.raw(name)} AS MATERIALIZED (
    SELECT d.id, d.all_shops, ${MATCHED_GROUPS} AS taken FROM destinations d WHERE kind <> 'call' AND ${condition})`;

/**
 * Builds the condition on `shops` that a destination in the CTE `name` matches, without comparing each shop with
 * each destination.
 */
export function buildHasMatchingDestinationCondition(name: string): Prisma.Sql {
  const matchingDestinations = sql`${Prisma.raw(name)} d`;
  // The JSON object is built once, on first use.
  const groupsByDomain = sql`(
    SELECT jsonb_object_agg(domain, taken) FROM (
      SELECT listed.domain, bit_or(taken) AS taken FROM ${matchingDestinations} ${JOIN_LISTED_SHOPS} GROUP BY listed.domain) joined)`;
  return sql`(${PRODUCED_GROUPS} & (SELECT coalesce(bit_or(taken), 0) FROM ${matchingDestinations} WHERE ${IS_FOR_ALL_SHOPS}) <> 0
    OR ${PRODUCED_GROUPS} & coalesce((${groupsByDomain} -> shops.domain)::int, 0) <> 0)`;
}

/** Builds the condition that destination `d` is for all shops, or lists one that `domains` selects. */
export function buildMayServeCondition(domains: Prisma.Sql): Prisma.Sql {
  const listingDestinations = sql`SELECT destination_id FROM destination_shops WHERE domain = ANY(ARRAY(${domains}))`;
  return sql`(${IS_FOR_ALL_SHOPS} OR ${buildInSetCondition(sql`d.id`, listingDestinations)})`;
}

/** Matches a shop with a matching destination in the CTE `name`, which is usually empty. */
export function matchShopsWithDestination(name: string): ShopMatch {
  const destinations = sql`${Prisma.raw(name)} d`;
  return {
    condition: sql`EXISTS (SELECT FROM ${destinations}) AND ${buildHasMatchingDestinationCondition(name)}`,
    candidates: sql`
      SELECT id FROM shops WHERE domain = ANY(ARRAY(SELECT listed.domain FROM ${destinations} ${JOIN_LISTED_SHOPS}))
      UNION ALL SELECT id FROM shops WHERE EXISTS (SELECT FROM ${destinations} WHERE ${IS_FOR_ALL_SHOPS})`,
  };
}

/**
 * Builds the condition that destination `d` receives new records of each of `resources`, regardless of a shop's
 * other settings.
 */
function buildNewRecordsMatchCondition(resources: readonly Resource[] = RESOURCES): Prisma.Sql {
  const types = resources.flatMap(getEventTypes).filter((type) => CREATION_TYPES.includes(type));
  return sql`kind <> 'call' AND NOT d.disabled AND (d.events IS NULL OR d.events ?& ${types}::text[])`;
}

/** Builds a query for each enabled destination `d` that receives the new records of `resources` of every shop. */
export const selectAllShopsDestinations = (resources?: Resource[]): Prisma.Sql =>
  sql`SELECT FROM destinations d WHERE ${IS_FOR_ALL_SHOPS} AND ${buildNewRecordsMatchCondition(resources)}`;

/**
 * Builds a query for a superset of the shop ids without a matching destination. It reads no shop if one destination
 * matches all shops.
 */
export function selectUnmatchedShopCandidates(): Prisma.Sql {
  const buildAllShopsMatchCondition = (resources?: Resource[]): Prisma.Sql =>
    sql`EXISTS (${selectAllShopsDestinations(resources)})`;
  const byResource = RESOURCES.map(
    (resource) =>
      sql`(${buildAllShopsMatchCondition([resource])} AND ${resource}::resource = ANY(resources))`,
  );
  const listed = sql`SELECT listed.domain FROM destinations d ${JOIN_LISTED_SHOPS} WHERE ${buildNewRecordsMatchCondition()}`;
  return sql`
    SELECT id FROM shops WHERE NOT ${buildAllShopsMatchCondition()}
      AND NOT (${Prisma.join(byResource, ' OR ')} OR ${buildInSetCondition(sql`domain`, listed)})`;
}
