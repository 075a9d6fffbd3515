import { HAS_CRM } from '../../delivery/crm-demand.ts';
import { Prisma } from '../../platform/database/prisma.ts';
import { HOUR, MINUTE, addMilliseconds } from '../../platform/time.ts';
import { type ShopifyErrorCode, SWEEP_FAILED } from '../../shopify/errors.ts';
import { IS_INSTALLED } from '../../shops/activity.ts';
import { IS_UNAUTHORIZED, matchLateShops, matchThrottledShops } from '../../shops/conditions.ts';
import { RECURRENCE_CUTOFF, type Rule } from './rule.ts';

const { sql } = Prisma;

/** These errors are not transient, so the first failure opens an incident. */
const PERMANENT_ERROR_CODES: ShopifyErrorCode[] = [
  'forbidden',
  'not_approved',
  'blocked',
  'frozen',
  'locked',
  'gone',
];
const SEPARATE_INCIDENT_CODES: ShopifyErrorCode[] = ['unauthorized', 'throttled'];
/** Grace period after a shop's incident is resolved, during which the shop does not count as late. */
const RECOVERY_GRACE_PERIOD_MS = 5 * MINUTE;

/** A shop with a CRM also reads customers, for their unsubscribes. */
const polledStreams = sql`streams WHERE streams.shop_id = shops.id
  AND (streams.resource = ANY(shops.resources) OR (streams.resource = 'customers' AND ${HAS_CRM}))`;

const uninstalledRule: Rule = {
  kind: 'uninstalled',
  matchQuery: sql`SELECT id AS shop_id FROM shops WHERE NOT ${IS_INSTALLED}`,
  resolutionExpression: sql`'recovered'`,
};

const unauthorizedRule: Rule = {
  kind: 'unauthorized',
  matchQuery: sql`SELECT id AS shop_id, 401 AS http_status FROM shops WHERE ${IS_UNAUTHORIZED} AND ${IS_INSTALLED}`,
  resolutionExpression: sql`'recovered'`,
};

function createShopFailingRule(threshold: number): Rule {
  const permanentErrorCondition = sql`streams.error_code = ANY(${PERMANENT_ERROR_CODES})`;
  const alertCondition = sql`(${permanentErrorCondition} OR (streams.failures >= ${threshold} AND streams.error_code <> ALL(${SEPARATE_INCIDENT_CODES})))`;
  const affectedStreams = sql`${polledStreams} AND streams.resource = ANY(incidents.resources)`;
  const stillFailingCondition = sql`CASE WHEN incidents.code = ${SWEEP_FAILED} THEN streams.sweep_error ELSE streams.error_code END IS NOT NULL`;
  return {
    kind: 'shop_failing',
    // Transient errors alternate (HTTP 502, timeout, truncated response), so they share one variant.
    matchQuery: sql`
      SELECT shop_id, CASE WHEN ${permanentErrorCondition} THEN error_code END AS variant,
        array_agg(resource ORDER BY resource) AS resources,
        (array_agg(error_code ORDER BY resource))[1] AS code,
        (array_agg(error_status ORDER BY resource))[1] AS http_status,
        (array_agg(error ORDER BY resource))[1] AS detail
      FROM shops, ${polledStreams} AND streams.error_code IS NOT NULL AND ${alertCondition}
        AND ${IS_INSTALLED} AND NOT ${IS_UNAUTHORIZED}
      GROUP BY 1, 2
      UNION ALL
      SELECT shop_id, ${SWEEP_FAILED}, array_agg(resource ORDER BY resource), ${SWEEP_FAILED}, NULL,
        (array_agg(sweep_error ORDER BY resource))[1]
      FROM shops, ${polledStreams} AND streams.sweep_error IS NOT NULL AND streams.sweep_failures >= ${threshold}
        AND ${IS_INSTALLED} AND NOT ${IS_UNAUTHORIZED}
      GROUP BY 1`,
    resolutionExpression: sql`CASE
      WHEN ${IS_UNAUTHORIZED} OR EXISTS (SELECT FROM ${affectedStreams} AND ${alertCondition}) THEN 'superseded'
      WHEN NOT EXISTS (SELECT FROM ${affectedStreams}) THEN 'withdrawn'
      WHEN NOT EXISTS (SELECT FROM ${affectedStreams} AND ${stillFailingCondition}) THEN 'recovered' END`,
  };
}

/**
 * Returns the `throttled` rule. Its incident is open while the shop's status is `throttled`. It also opens, for one
 * review, for a throttled request whose retry succeeded before that review.
 */
const createThrottledRule = (now: Date): Rule => ({
  kind: 'throttled',
  matchQuery: sql`
    SELECT id AS shop_id, api::text AS code, CASE WHEN api = 'rest' THEN 429 END AS http_status
    FROM shops WHERE ${IS_INSTALLED} AND id = ANY(ARRAY(
      ${matchThrottledShops(now).candidates}
      UNION ALL SELECT id FROM shops WHERE throttled_at > ${addMilliseconds(now, -HOUR)} AND NOT EXISTS (
        SELECT FROM incidents WHERE shop_id = shops.id AND kind = 'throttled'
          AND coalesce(calm_since, resolved_at, 'infinity') >= throttled_at)))`,
  resolutionExpression: sql`'recovered'`,
});

function createLateRule(now: Date): Rule {
  const { condition, candidates } = matchLateShops(now);
  const causeIncidents = sql`incidents other
    WHERE other.shop_id = shops.id AND other.kind IN ('uninstalled', 'unauthorized', 'shop_failing')
      AND other.code IS DISTINCT FROM ${SWEEP_FAILED}`;
  return {
    kind: 'late',
    readsManyShops: true,
    // Failed polls get 1 hour to reach the failure threshold; with a daily schedule that would take days.
    matchQuery: sql`
      SELECT id AS shop_id, (SELECT min(error) FROM ${polledStreams}) AS detail
      FROM shops WHERE id = ANY(ARRAY(${candidates})) AND ${condition} AND ${IS_INSTALLED}
        AND NOT EXISTS (SELECT FROM ${causeIncidents} AND coalesce(other.resolved_at > ${addMilliseconds(now, -RECOVERY_GRACE_PERIOD_MS)}, true))
        AND NOT EXISTS (SELECT FROM ${polledStreams} AND streams.error_code IS NOT NULL
          AND (streams.error_code = 'unauthorized' OR streams.failing_since > ${addMilliseconds(now, -HOUR)}))`,
    resolutionExpression: sql`CASE
      WHEN EXISTS (SELECT FROM ${causeIncidents} AND other.resolved_at IS NULL) THEN 'superseded'
      WHEN shops.next_run_at IS NULL THEN 'withdrawn'
      WHEN NOT ${condition} THEN 'recovered' END`,
  };
}

const quarantineRule: Rule = {
  kind: 'set_aside',
  matchQuery: sql`
    SELECT shop_id, count(*)::int AS count, array_agg(DISTINCT resource) AS resources
    FROM set_aside_records JOIN shops ON shops.id = shop_id WHERE ${IS_INSTALLED} GROUP BY shop_id`,
  resolutionExpression: sql`'recovered'`,
  recurrenceCondition: sql`EXISTS (SELECT FROM set_aside_records WHERE shop_id = incidents.shop_id AND created_at > ${RECURRENCE_CUTOFF})`,
};

/** Returns the shop rules in evaluation order: the `late` rule reads incidents opened by the preceding rules. */
export const createShopRules = (now: Date, threshold: number): Rule[] => [
  uninstalledRule,
  unauthorizedRule,
  createShopFailingRule(threshold),
  createThrottledRule(now),
  createLateRule(now),
  quarantineRule,
];
