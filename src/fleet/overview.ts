import { z } from 'zod';
import { buildShopIncidentFilter } from '../alerts/incidents/incident-filter.ts';
import { hasAnyApp } from '../credentials/apps.ts';
import { buildScopeFilter } from '../destinations/find.ts';
import type { Config } from '../platform/config/config.ts';
import type { Database } from '../platform/database/prisma.ts';
import { timeOutput } from '../platform/time.ts';
import { VERSION } from '../platform/version.ts';
import { findScopeShopIds } from '../shops/find-shop.ts';
import { buildOverlapsScopeFilter, type ShopScope } from '../shops/scope.ts';
import { countTotalBacklog } from './backlog.ts';
import type { TotalsServices } from './cache-keys.ts';
import { failingChannelView, listFailingChannels } from '../alerts/channels/failing-channels.ts';
import { countStatuses } from './status/queries.ts';
import { getStatusContext } from './status/rules.ts';
import {
  SHOP_DELIVERY_STATUSES,
  STATUSES,
  UNHEALTHY_STATUSES,
  OVERALL_STATUSES,
  type Statuses,
} from './status/statuses.ts';

export const fleetView = z
  .object({
    total: z.int(),
    caughtUp: z.int().describe('Shops whose status and delivery status are both healthy'),
    inTrouble: z.int().describe(`Shops whose overall status is one of ${UNHEALTHY_STATUSES.join(', ')}`),
    problems: z
      .int()
      .describe(
        'The sum of `inTrouble`, the destinations with an open incident and the failing alert channels',
      ),
    statuses: z.record(z.enum(STATUSES), z.int()),
    deliveryStatuses: z.record(z.enum(SHOP_DELIVERY_STATUSES), z.int()),
    overallStatuses: z.record(z.enum(OVERALL_STATUSES), z.int()),
    openIncidents: z.int(),
    failingAlertChannels: z.array(failingChannelView),
    writeFailure: z
      .enum(['disk full', 'read-only'])
      .nullable()
      .describe('Why the database accepts no writes'),
    deliveries: z.object({ pending: z.int(), dead: z.int(), countedAt: timeOutput }),
    hasDestination: z.boolean(),
    oauthConfigured: z.boolean().describe('True if an installable app is configured'),
    version: z.string(),
  })
  .meta({ id: 'Fleet' });

export type FleetView = z.infer<typeof fleetView>;

interface Totals {
  open: number;
  troubled: number;
  hasDestination: boolean;
}

async function readFleetTotals(db: Database): Promise<Totals> {
  const [totals] = await db.$queryRaw<[Totals]>`
    SELECT count(*)::int AS open, count(DISTINCT destination_id)::int AS troubled,
      EXISTS (SELECT FROM destinations WHERE kind <> 'call') AS "hasDestination"
    FROM incidents WHERE resolved_at IS NULL`;
  return totals;
}

async function readScopeTotals(db: Database, shopIds: number[], scope: ShopScope): Promise<Totals> {
  const incidents = await db.incident.findMany({
    where: { resolvedAt: null, ...(await buildShopIncidentFilter(db, shopIds, scope)) },
    select: { destinationId: true },
  });
  const destinationCount = await db.destination.count({
    where: { ...buildScopeFilter({}), AND: buildOverlapsScopeFilter(scope) },
  });
  return {
    open: incidents.length,
    troubled: new Set(incidents.flatMap(({ destinationId }) => destinationId ?? [])).size,
    hasDestination: destinationCount > 0,
  };
}

/** Returns the overview of the shops in `scope`. Only the delivery counts are cached. */
export async function getFleetOverview(
  services: TotalsServices & { config: Config },
  scope: ShopScope = null,
): Promise<FleetView> {
  const { db, config } = services;
  const context = await getStatusContext(services);
  const shopIds = await findScopeShopIds(db, scope);
  const [counts, totals, { pending, dead, countedAt }, failingAlertChannels] = await Promise.all([
    countStatuses(db, context, shopIds),
    shopIds ? readScopeTotals(db, shopIds, scope) : readFleetTotals(db),
    countTotalBacklog(services, shopIds),
    listFailingChannels(services, scope),
  ]);
  const countShopsWithStatus = (field: keyof Statuses, values: readonly string[]): number =>
    counts.reduce((sum, row) => sum + (values.includes(row[field]) ? row.count : 0), 0);
  const countShopsByStatus = <Value extends string>(field: keyof Statuses, values: readonly Value[]) =>
    Object.fromEntries(values.map((value) => [value, countShopsWithStatus(field, [value])])) as Record<
      Value,
      number
    >;
  const inTrouble = countShopsWithStatus('overall', UNHEALTHY_STATUSES);
  return {
    total: countShopsWithStatus('status', STATUSES),
    caughtUp: countShopsWithStatus('overall', ['healthy']),
    inTrouble,
    problems: inTrouble + totals.troubled + failingAlertChannels.length,
    statuses: countShopsByStatus('status', STATUSES),
    deliveryStatuses: countShopsByStatus('delivery', SHOP_DELIVERY_STATUSES),
    overallStatuses: countShopsByStatus('overall', OVERALL_STATUSES),
    openIncidents: totals.open,
    failingAlertChannels,
    writeFailure: context.writeFailure,
    deliveries: { pending, dead, countedAt },
    hasDestination: totals.hasDestination,
    oauthConfigured: await hasAnyApp({ db, config }),
    version: VERSION,
  };
}
