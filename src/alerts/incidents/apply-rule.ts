import { type Database, Prisma, type Transaction } from '../../platform/database/prisma.ts';
import { HOUR, MINUTE, addMilliseconds } from '../../platform/time.ts';
import { IS_INSTALLED } from '../../shops/activity.ts';
import type { Rule } from './rule.ts';

const { sql } = Prisma;

/** An incident that reopens after being resolved twice within this window is flapping. */
const FLAP_WINDOW_MS = 3 * HOUR;
const FLAP_COOLDOWN_MS = 30 * MINUTE;

/**
 * Wraps the rule's query so that it returns every column. A column that it omits resolves to the outer `blank`
 * scope and is null.
 */
const buildFullMatchQuery = ({ kind, matchQuery }: Rule): Prisma.Sql => sql`
  SELECT complete.* FROM (
    SELECT NULL::int AS shop_id, NULL AS destination_id, NULL AS variant, NULL AS code, NULL::int AS http_status,
      NULL AS detail, '{}'::resource[] AS resources, NULL::int AS count
  ) blank, LATERAL (
    SELECT concat_ws(':', ${kind}::text, shop_id, destination_id, variant) AS key,
      shop_id, destination_id, code, http_status, detail, resources, count
    FROM (${matchQuery}) matched
  ) complete`;

/**
 * Returns a condition that locks the subject row until the transaction ends. A row that is being deleted is skipped
 * (SKIP LOCKED).
 */
const buildSubjectLockCondition = (table: Prisma.Sql): Prisma.Sql => sql`(
  EXISTS (SELECT FROM shops WHERE id = ${table}.shop_id FOR KEY SHARE SKIP LOCKED)
  OR EXISTS (SELECT FROM destinations WHERE id = ${table}.destination_id FOR KEY SHARE SKIP LOCKED))`;

/**
 * Returns a condition that the rule matches a row. Uses count(*) because EXISTS makes the planner prefer a
 * sequential scan when it expects many rows.
 */
const buildHasMatchCondition = ({ matchQuery }: Rule): Prisma.Sql =>
  sql`(SELECT count(*) FROM (${matchQuery}) found) > 0`;

/**
 * Returns the rules that match a row or have an open incident. Most have neither, and this check is cheaper than
 * `applyRule`.
 */
export async function selectApplicableRules(db: Database, rules: Rule[]): Promise<Rule[]> {
  const probeQueries = rules.map(
    (rule) =>
      sql`SELECT ${rule.kind}::text, false WHERE ${rule.precondition ?? buildHasMatchCondition(rule)}`,
  );
  const probeRows = await db.$queryRaw<{ kind: string; isOpen: boolean }[]>`
    SELECT kind::text, true AS "isOpen" FROM incidents WHERE resolved_at IS NULL UNION ${Prisma.join(probeQueries, ' UNION ')}`;
  const applicableRules: Rule[] = [];
  for (const rule of rules) {
    const ruleRows = probeRows.filter(({ kind }) => kind === rule.kind);
    if (ruleRows.length === 0) continue;
    if (rule.cleanupStatement) await db.$executeRaw(rule.cleanupStatement);
    const isApplicable = !rule.precondition || ruleRows.some(({ isOpen }) => isOpen);
    if (isApplicable || (await db.$executeRaw`SELECT WHERE ${buildHasMatchCondition(rule)}`) > 0)
      applicableRules.push(rule);
  }
  return applicableRules;
}

/** Opens, updates and resolves the incidents of `rule.kind`. Returns the ids of those opened or resolved. */
export async function applyRule(tx: Transaction, rule: Rule, now: Date): Promise<bigint[]> {
  const openCondition = sql`incidents.kind = ${rule.kind}::incident_kind AND incidents.resolved_at IS NULL`;
  const buildDetailColumns = (table: Prisma.Sql): Prisma.Sql =>
    sql`${table}.code, ${table}.http_status, ${table}.detail, ${table}.resources, ${table}.count`;
  const [storedColumns, currentColumns] = [
    buildDetailColumns(sql`incidents`),
    buildDetailColumns(sql`found`),
  ];
  const supersededCondition = sql`(NOT ${IS_INSTALLED} AND incidents.kind <> 'uninstalled')`;

  if (rule.recurrenceCondition) {
    await tx.$executeRaw`
      UPDATE incidents SET resolved_at = ${now}, resolution = 'superseded'
      WHERE ${openCondition} AND ${rule.recurrenceCondition} AND ${buildSubjectLockCondition(sql`incidents`)}`;
  }

  const changedRows = await tx.$queryRaw<{ id: bigint }[]>`
    WITH found AS MATERIALIZED (${buildFullMatchQuery(rule)}),
    -- A subquery per row: after a mass failure the planner estimates 0 open incidents and would choose an O(n²) join.
    outdated AS MATERIALIZED (
      SELECT found.*, (
        SELECT id FROM incidents WHERE ${openCondition} AND key = found.key
          AND (calm_since IS NOT NULL OR (${storedColumns}) IS DISTINCT FROM (${currentColumns}))
      ) AS id FROM found
    ),
    updated AS (
      UPDATE incidents SET (code, http_status, detail, resources, count, calm_since) = (${currentColumns}, NULL)
      FROM outdated found WHERE incidents.id = found.id
    ),
    opened AS (
      INSERT INTO incidents (kind, key, shop_id, destination_id, code, http_status, detail, resources, count, opened_at, flapping)
      SELECT ${rule.kind}::incident_kind, key, shop_id, destination_id, ${currentColumns}, ${now},
        (SELECT count(*) >= 2 FROM incidents WHERE key = found.key AND resolved_at > ${addMilliseconds(now, -FLAP_WINDOW_MS)})
      FROM found
      WHERE key NOT IN (SELECT key FROM incidents WHERE ${openCondition}) AND ${buildSubjectLockCondition(sql`found`)}
      RETURNING id
    ),
    ending AS (
      SELECT incidents.id, (CASE WHEN ${supersededCondition} THEN 'superseded' ELSE ${rule.resolutionExpression} END)::resolution AS resolution,
        ${supersededCondition} OR NOT flapping OR coalesce(calm_since <= ${addMilliseconds(now, -FLAP_COOLDOWN_MS)}, false) AS settled
      FROM incidents
        LEFT JOIN shops ON shops.id = incidents.shop_id
        LEFT JOIN destinations ON destinations.id = incidents.destination_id
      WHERE ${openCondition} AND incidents.key NOT IN (SELECT key FROM found)
    ),
    calming AS (
      UPDATE incidents SET calm_since = ${now} FROM ending
      WHERE incidents.id = ending.id AND ending.resolution IS NOT NULL AND NOT settled AND calm_since IS NULL
    ),
    resolved AS (
      UPDATE incidents SET resolved_at = ${now}, resolution = ending.resolution FROM ending
      WHERE incidents.id = ending.id AND ending.resolution IS NOT NULL AND settled AND ${buildSubjectLockCondition(sql`incidents`)}
      RETURNING incidents.id
    )
    SELECT id FROM opened UNION ALL SELECT id FROM resolved`;
  return changedRows.map(({ id }) => id);
}
