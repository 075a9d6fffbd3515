import { Prisma } from '../../platform/database/prisma.ts';
import { MINUTE, addMilliseconds } from '../../platform/time.ts';
import { RECURRENCE_CUTOFF, type Rule } from './rule.ts';

const { sql } = Prisma;

/** Caps the count of dead deliveries, because the query runs every few seconds. */
export const MAX_DEAD_COUNT = 1000;
const RECORD_REJECTION_STATUSES = [400, 409, 413, 422];
const RECENT_SUCCESS_MS = 5 * MINUTE;

const destinationGoneRule: Rule = {
  kind: 'destination_gone',
  matchQuery: sql`SELECT id AS destination_id, 410 AS http_status FROM destinations WHERE gone_at IS NOT NULL`,
  resolutionExpression: sql`'recovered'`,
};

const createDestinationFailingRule = (now: Date, threshold: number): Rule => ({
  kind: 'destination_failing',
  // Consecutive record rejections count only if there is no recent success. An exceeded quota or revoked
  // credentials open a separate incident immediately, even if the destination was already failing.
  matchQuery: sql`
    SELECT id AS destination_id, last_status AS http_status, coalesce(fix, last_error) AS detail,
      coalesce(hold::text, last_error_code) AS code, nullif(hold, 'slow_down')::text AS variant
    FROM destinations
    WHERE (failures >= ${threshold} OR hold <> 'slow_down') AND NOT disabled AND gone_at IS NULL
      AND (last_status = ANY(${RECORD_REJECTION_STATUSES}) AND down_since IS NULL AND hold IS NULL
        AND last_success_at > ${addMilliseconds(now, -RECENT_SUCCESS_MS)}) IS NOT TRUE`,
  // A success can have a timestamp just before `opened_at` and commit just after it, hence the 2-second margin.
  resolutionExpression: sql`CASE
    WHEN destinations.gone_at IS NOT NULL THEN 'superseded'
    WHEN destinations.disabled THEN 'withdrawn'
    WHEN destinations.last_success_at > incidents.opened_at - interval '2 seconds' THEN 'recovered' END`,
});

/** Returns a subquery for `finished_at` of the newest delivery with `status` to the incident's destination. */
const buildLatestFinishedAtQuery = (status: 'dead' | 'delivered'): Prisma.Sql => sql`(
  SELECT finished_at FROM deliveries WHERE status = ${status}::delivery_status AND destination_id = incidents.destination_id
  ORDER BY event_seq DESC LIMIT 1)`;

const buildNextDeadDestinationQuery = (id: Prisma.Sql): Prisma.Sql =>
  sql`(SELECT min(destination_id) FROM deliveries WHERE status = 'dead' AND destination_id > ${id})`;

/** A loose index scan that reads only the destinations that have dead deliveries. */
const DEAD_DESTINATIONS_QUERY = sql`
  WITH RECURSIVE step (id) AS (
    SELECT ${buildNextDeadDestinationQuery(sql`''`)} UNION ALL SELECT ${buildNextDeadDestinationQuery(sql`step.id`)} FROM step WHERE id IS NOT NULL
  ) SELECT id FROM step WHERE id IS NOT NULL`;

const deadDeliveriesRule: Rule = {
  kind: 'dead_deliveries',
  matchQuery: sql`
    SELECT destinations.id AS destination_id, count, last_status AS http_status, last_error AS detail
    FROM (${DEAD_DESTINATIONS_QUERY}) destinations, LATERAL (
      SELECT last_status, last_error, (count(*) OVER ())::int AS count FROM (
        SELECT last_status, last_error FROM deliveries WHERE status = 'dead' AND destination_id = destinations.id
        ORDER BY event_seq DESC LIMIT ${MAX_DEAD_COUNT}
      ) newest LIMIT 1
    ) dead`,
  resolutionExpression: sql`CASE WHEN destinations.dead_purged_at >= incidents.opened_at THEN 'withdrawn' ELSE 'recovered' END`,
  // Old runs of a call are rarely replayed, so a dead run after a successful one also opens a new incident.
  recurrenceCondition: sql`(${buildLatestFinishedAtQuery('dead')} > ${RECURRENCE_CUTOFF} OR (
    NOT flapping AND (SELECT kind FROM destinations WHERE id = incidents.destination_id) = 'call'
    AND ${buildLatestFinishedAtQuery('delivered')} BETWEEN incidents.opened_at AND ${buildLatestFinishedAtQuery('dead')}))`,
};

export const createDestinationRules = (now: Date, threshold: number): Rule[] => [
  destinationGoneRule,
  createDestinationFailingRule(now, threshold),
  deadDeliveriesRule,
];
