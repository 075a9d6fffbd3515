import { Gauge, Registry } from 'prom-client';
import { buildShopIncidentFilter } from '../alerts/incidents/incident-filter.ts';
import { registerDeliveryMetrics } from '../delivery/metrics.ts';
import { IncidentKind, RunKind } from '../generated/prisma/enums.ts';
import { type Database, Prisma } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { HOUR, addMilliseconds } from '../platform/time.ts';
import { IS_INSTALLED } from '../shops/activity.ts';
import { findScopeShopIds } from '../shops/find-shop.ts';
import { buildDomainInScopeCondition, type ShopScope } from '../shops/scope.ts';
import { listFailingChannels } from '../alerts/channels/failing-channels.ts';
import { countStatuses, buildShopStatusesQuery } from './status/queries.ts';
import { getStatusContext, type StatusContext } from './status/rules.ts';
import { OVERALL_STATUSES } from './status/statuses.ts';

const { sql } = Prisma;

/** A gauge read by one query whose columns are `labelNames` and `value`. Label values must not need escaping. */
interface StoredMetric {
  name: string;
  help: string;
  labelNames: string[];
  query: Prisma.Sql;
}

/** Returns SQL that lists all `values` of a label, so that an empty count is reported as 0 instead of omitted. */
const buildUnnestSql = (values: readonly string[]): Prisma.Sql => sql`unnest(${values}::text[])`;

/** Returns the metrics that cannot be attributed to a shop. */
function buildInstallationMetrics(now: Date): StoredMetric[] {
  // A backward primary key scan to the first old row reads only recent rows, without an index on `created_at`.
  const recentRuns = sql`(SELECT * FROM runs WHERE seq > coalesce(
    (SELECT seq FROM runs WHERE created_at < ${addMilliseconds(now, -HOUR)} ORDER BY seq DESC LIMIT 1), 0)) recent`;

  return [
    {
      name: 'tidemark_runs_last_hour',
      help: 'Finished runs among those queued in the last hour.',
      labelNames: ['kind', 'status'],
      query: sql`
        SELECT kinds AS kind, statuses AS status, coalesce(count, 0)::float8 AS value
        FROM ${buildUnnestSql(Object.values(RunKind))} kinds CROSS JOIN ${buildUnnestSql(['succeeded', 'failed'])} statuses
        LEFT JOIN (
          SELECT kind::text, status::text, sum(count) AS count FROM (
            SELECT kind, status, 1 AS count FROM ${recentRuns} WHERE idle_count = 0
            UNION ALL SELECT kind, 'succeeded', idle_count FROM due_groups WHERE created_at >= ${addMilliseconds(now, -HOUR)}
          ) finished GROUP BY 1, 2
        ) counted ON kind = kinds AND status = statuses`,
    },
    {
      name: 'tidemark_throttles_last_hour',
      help: 'Requests that Shopify throttled, in runs queued in the last hour.',
      labelNames: [],
      query: sql`SELECT coalesce(sum(throttles), 0)::float8 AS value FROM ${recentRuns}`,
    },
    {
      name: 'tidemark_queue_depth',
      help: 'Runs and alerts that are not finished.',
      labelNames: ['queue'],
      query: sql`
        SELECT 'runs' AS queue, sum(count)::float8 AS value FROM (
          SELECT count(*) FROM runs WHERE finished_at IS NULL
          UNION ALL SELECT cardinality(shop_ids) FROM due_groups WHERE finished_at IS NULL) unfinished
        UNION ALL SELECT 'alerts', count(*) FROM alerts WHERE finished_at IS NULL`,
    },
  ];
}

/** Returns the metrics of the shops in `scope`. `incidentIds` is undefined if `scope` covers all shops. */
function buildShopMetrics(
  context: StatusContext,
  scope: ShopScope,
  incidentIds: bigint[] | undefined,
): StoredMetric[] {
  const isInstalledInScope = sql`${IS_INSTALLED} AND ${buildDomainInScopeCondition(scope)}`;
  const buildAgeSecondsSql = (time: Prisma.Sql): Prisma.Sql =>
    sql`greatest(0, extract(epoch FROM ${context.now}::timestamptz - ${time}))`;
  return [
    {
      name: 'tidemark_shop_caught_up',
      help: '1 if the status and the delivery status of an installed shop are both healthy, or else 0.',
      labelNames: ['shop', 'status', 'delivery'],
      query: sql`
        SELECT domain AS shop, status, delivery, (overall = 'healthy')::int AS value
        FROM (${buildShopStatusesQuery(context, undefined, isInstalledInScope)}) shops`,
    },
    {
      name: 'tidemark_shop_lag_seconds',
      help: 'Age of the watermark of each polled resource, for installed shops.',
      labelNames: ['shop', 'resource'],
      query: sql`
        SELECT domain AS shop, resource::text, ${buildAgeSecondsSql(sql`coalesce(watermark, sync_from)`)}::float8 AS value
        FROM shops JOIN streams ON shop_id = id AND resource = ANY(resources) WHERE ${isInstalledInScope}`,
    },
    {
      name: 'tidemark_open_incidents',
      help: 'Incidents that are open.',
      labelNames: ['kind'],
      query: sql`
        SELECT kinds AS kind, count(id)::float8 AS value FROM ${buildUnnestSql(Object.values(IncidentKind))} kinds
        LEFT JOIN incidents ON kind::text = kinds AND resolved_at IS NULL
          AND ${incidentIds ? sql`id = ANY(${incidentIds}::bigint[])` : sql`true`} GROUP BY kinds`,
    },
  ];
}

/**
 * Renders one gauge in PostgreSQL. A large fleet has 200,000 lines, for which a registry would block the event loop
 * for over 1 s.
 */
async function renderMetric(db: Database, { name, help, labelNames, query }: StoredMetric): Promise<string> {
  const labels = labelNames.length > 0 ? `{${labelNames.map((label) => `${label}="%s"`).join()}}` : '';
  const values = Prisma.raw([...labelNames, 'value'].join());
  const [{ lines }] = await db.$queryRaw<[{ lines: string | null }]>`
    SELECT string_agg(format(${`${name}${labels} %s\n`}, ${values}), '') AS lines FROM (${query}) metric`;
  return `# HELP ${name} ${help}\n# TYPE ${name} gauge\n${lines ?? ''}`;
}

/**
 * Returns the metrics of `scope` in Prometheus text format. They come from the database, so every process
 * reports the same values. Runs use gauges because purging their rows could decrease a counter.
 */
export async function readFleetMetrics(
  services: Pick<Platform, 'db' | 'clock' | 'config' | 'writeMonitor'>,
  scope: ShopScope = null,
): Promise<string> {
  const { db } = services;
  const shopIds = await findScopeShopIds(db, scope);
  const context = await getStatusContext(services);
  const registry = new Registry();
  registerDeliveryMetrics(registry, { db }, scope);
  const shops = new Gauge({
    name: 'tidemark_shops',
    help: 'Shops by overall status. The healthy ones are caught up.',
    labelNames: ['overall'],
    registers: [registry],
  });
  for (const overall of OVERALL_STATUSES) shops.set({ overall }, 0);
  for (const { overall, count } of await countStatuses(db, context, shopIds)) shops.inc({ overall }, count);
  new Gauge({
    name: 'tidemark_failing_alert_channels',
    help: 'Enabled alert channels whose latest message was not sent.',
    registers: [registry],
  }).set((await listFailingChannels(services, scope)).length);

  const incidents =
    shopIds &&
    (await db.incident.findMany({
      where: { resolvedAt: null, ...(await buildShopIncidentFilter(db, shopIds, scope)) },
      select: { id: true },
    }));
  const metrics = buildShopMetrics(
    context,
    scope,
    incidents?.map(({ id }) => id),
  );
  if (scope === null) metrics.push(...buildInstallationMetrics(context.now));
  const parts = [await registry.metrics()];
  for (const metric of metrics) parts.push(await renderMetric(db, metric));
  return parts.join('\n');
}
