import {
  buildDestinationsCte,
  IS_PENDING,
  buildHasMatchingDestinationCondition,
  selectShopsWithDelivery,
} from '../../delivery/shop-conditions.ts';
import { Prisma } from '../../platform/database/prisma.ts';
import { DAY, MINUTE, addMilliseconds } from '../../platform/time.ts';
import { buildActiveCondition, IS_INSTALLED } from '../../shops/activity.ts';
import { buildInSetCondition } from '../../shops/conditions.ts';
import type { Rule } from './rule.ts';
import { UNIDENTIFIED_BUYERS_QUERY } from '../../delivery/buyer-identification.ts';
import { buildShopMatchCondition } from '../../delivery/routing.ts';

const { sql } = Prisma;

const NO_DESTINATION_THRESHOLD_MS = 10 * MINUTE;
/** Ranges are not recounted automatically, so a `count_differs` incident expires after this time. */
const COUNT_DIFFERENCE_TTL_MS = 7 * DAY;

function createNoDestinationRule(now: Date): Rule {
  const cutoff = addMilliseconds(now, -NO_DESTINATION_THRESHOLD_MS);
  // A destination disabled by HTTP 410 has a separate incident that lists its shops.
  const matchingDestinations = buildDestinationsCte('matching', sql`(NOT disabled OR gone_at IS NOT NULL)`);
  const blockedShops = selectShopsWithDelivery(sql`${IS_PENDING} AND due_at <= ${cutoff}`);
  const recoveredShops = sql`
    WITH ${buildDestinationsCte('enabled', sql`NOT disabled`)} SELECT id FROM shops
    WHERE id = ANY(ARRAY(SELECT shop_id FROM incidents WHERE kind = 'no_destination' AND resolved_at IS NULL))
      AND ${buildHasMatchingDestinationCondition('enabled')}`;
  return {
    kind: 'no_destination',
    precondition: sql`EXISTS (SELECT FROM unsent_shops) OR EXISTS (SELECT FROM destinations WHERE disabled)`,
    cleanupStatement: sql`
      WITH ${matchingDestinations} DELETE FROM unsent_shops WHERE shop_id = ANY(ARRAY(
        SELECT id FROM shops WHERE id = ANY(ARRAY(SELECT shop_id FROM unsent_shops)) AND ${buildHasMatchingDestinationCondition('matching')}
        FOR KEY SHARE SKIP LOCKED))`,
    matchQuery: sql`
      WITH ${matchingDestinations} SELECT id AS shop_id FROM shops
      WHERE id = ANY(ARRAY(
          SELECT shop_id FROM unsent_shops WHERE since <= ${cutoff}
          UNION SELECT shop FROM (${blockedShops}) blocked WHERE EXISTS (SELECT FROM destinations WHERE disabled)))
        AND ${IS_INSTALLED} AND NOT ${buildHasMatchingDestinationCondition('matching')}`,
    resolutionExpression: sql`CASE WHEN ${buildInSetCondition(sql`shops.id`, recoveredShops)} THEN 'recovered' END`,
  };
}

const buildUtcTimestampSql = (time: Prisma.Sql): Prisma.Sql =>
  sql`to_char(${time} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI')`;

const createCountDiffersRule = (now: Date): Rule => ({
  kind: 'count_differs',
  matchQuery: sql`
    SELECT DISTINCT ON (shop_id) shop_id, unexplained AS count, ARRAY[resource] AS resources,
      ${buildUtcTimestampSql(sql`range_from`)} || ' to ' || ${buildUtcTimestampSql(sql`through`)} || ' UTC' AS detail
    FROM shopify_counts JOIN shops ON shops.id = shop_id
    WHERE unexplained > 0 AND counted_at > ${addMilliseconds(now, -COUNT_DIFFERENCE_TTL_MS)} AND ${IS_INSTALLED}
    ORDER BY shop_id, counted_at DESC, resource`,
  resolutionExpression: sql`CASE WHEN EXISTS (
      SELECT FROM shopify_counts WHERE shop_id = shops.id AND unexplained > 0 AND counted_at > incidents.opened_at - interval '1 day'
    ) THEN 'withdrawn' ELSE 'recovered' END`,
});

const buyersUnidentifiedRule: Rule = {
  kind: 'buyers_unidentified',
  precondition: sql`EXISTS (SELECT FROM buyer_identifications WHERE is_failing)`,
  matchQuery: sql`
    SELECT DISTINCT shop_id FROM (${UNIDENTIFIED_BUYERS_QUERY}) unidentified JOIN shops ON shops.id = shop_id
    WHERE ${IS_INSTALLED}`,
  resolutionExpression: sql`CASE WHEN (SELECT NOT bool_or(is_failing) FROM buyer_identifications WHERE shop_id = shops.id)
    THEN 'recovered' ELSE 'withdrawn' END`,
};

const IS_VERIFIED_DESTINATION = sql`NOT d.disabled AND ${buildShopMatchCondition(sql`shops.id`, sql`shops.domain`)}`;

const crmDiffersRule: Rule = {
  kind: 'crm_differs',
  precondition: sql`EXISTS (SELECT FROM verification_differences)`,
  // The subject is the shop, so the destination is the `variant` and is stored in `code`.
  matchQuery: sql`
    SELECT shop_id, d.id AS variant, d.id AS code, count,
      '"' || coalesce(d.name, d.default_name, d.kind) || '", from ' || ${buildUtcTimestampSql(sql`first_time`)}
        || ' to ' || ${buildUtcTimestampSql(sql`(last_time + interval '1 minute')`)} || ' UTC' AS detail
    FROM (
      SELECT shop_id, destination_id, count(*)::int AS count, min(record_time) AS first_time, max(record_time) AS last_time
      FROM verification_differences GROUP BY shop_id, destination_id
    ) differences JOIN shops ON shops.id = shop_id JOIN destinations d ON d.id = destination_id
    WHERE ${IS_INSTALLED} AND ${IS_VERIFIED_DESTINATION}`,
  resolutionExpression: sql`CASE WHEN EXISTS (
      SELECT FROM destinations d WHERE d.id = incidents.code AND ${IS_VERIFIED_DESTINATION}
    ) THEN 'recovered' ELSE 'withdrawn' END`,
};

const createVerificationFailingRule = (now: Date): Rule => ({
  kind: 'verification_failing',
  // The first failure is retried early.
  precondition: sql`EXISTS (SELECT FROM verification_states WHERE failure_count > 1)`,
  matchQuery: sql`
    SELECT shop_id, d.id AS variant, d.id AS code, failure_count AS count,
      '"' || coalesce(d.name, d.default_name, d.kind) || '"' AS detail
    FROM verification_states JOIN shops ON shops.id = shop_id JOIN destinations d ON d.id = destination_id
    WHERE failure_count > 1 AND ${buildActiveCondition(now)} AND ${IS_VERIFIED_DESTINATION}`,
  resolutionExpression: sql`CASE WHEN EXISTS (
      SELECT FROM verification_states WHERE shop_id = shops.id AND destination_id = incidents.code AND failure_count = 0
    ) THEN 'recovered' ELSE 'withdrawn' END`,
});

/** Returns the rules that detect records missing from a CRM when no request has failed. */
export const createRecordRules = (now: Date): Rule[] => [
  createNoDestinationRule(now),
  buyersUnidentifiedRule,
  createCountDiffersRule(now),
  crmDiffersRule,
  createVerificationFailingRule(now),
];
