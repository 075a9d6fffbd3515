import { z } from 'zod';
import { findSharedDestinationIds, SHARED_DESTINATION_NAME } from '../../destinations/shared-destinations.ts';
import { IncidentKind, Resolution } from '../../generated/prisma/enums.ts';
import { type IdFilter, toIdList } from '../../platform/database/id-filter.ts';
import type { Database } from '../../platform/database/prisma.ts';
import { type Page, toPage } from '../../platform/paging.ts';
import { toIsoOrNull, timeOutput } from '../../platform/time.ts';
import type { ShopScope } from '../../shops/scope.ts';
import { listAffectedShops } from './affected-shops.ts';
import { buildShopIncidentFilter } from './incident-filter.ts';
import { type IncidentWithSubject, getIncidentSubject, WITH_SUBJECT } from './subject.ts';
import { getMessageTemplate } from './message-templates.ts';

const MAX_AFFECTED_SHOPS = 25;

export const incidentStatus = z.enum(['open', 'resolved']);

export const incidentView = z
  .object({
    id: z.string(),
    kind: z.enum(IncidentKind),
    status: incidentStatus,
    shop: z
      .string()
      .nullable()
      .describe('The affected shop, or the shop that owns the affected destination.'),
    destination: z
      .object({
        id: z.string(),
        kind: z.string().describe('`call` for a scheduled call'),
        name: z.string().nullable(),
        origin: z.string(),
        isShared: z
          .literal(true)
          .optional()
          .describe('Set if the API key cannot access the destination, whose details are then redacted'),
      })
      .nullable(),
    affectedShops: z
      .array(z.string())
      .describe(
        `For an open destination incident: the first ${MAX_AFFECTED_SHOPS} shops whose deliveries are blocked.`,
      ),
    title: z.string(),
    cause: z.string(),
    fix: z.string(),
    httpStatus: z.int().nullable(),
    flapping: z
      .boolean()
      .describe(
        'True if the incident reopens repeatedly. It then stays open until its condition is absent for 30 minutes.',
      ),
    openedAt: timeOutput,
    resolvedAt: timeOutput.nullable(),
    resolution: z.enum(Resolution).nullable(),
  })
  .meta({ id: 'Incident' });

export type IncidentView = z.infer<typeof incidentView>;

async function toIncidentView(
  db: Database,
  incident: IncidentWithSubject,
  scope: ShopScope,
): Promise<IncidentView> {
  const { headline, cause, fix } = getMessageTemplate(incident);
  const { destination } = incident;
  return {
    id: String(incident.id),
    kind: incident.kind,
    status: incident.resolvedAt ? 'resolved' : 'open',
    shop: getIncidentSubject(incident).shop,
    destination: destination && {
      id: destination.id,
      kind: destination.kind,
      name: destination.name ?? destination.defaultName,
      origin: destination.origin,
    },
    affectedShops: await listAffectedShops(db, incident, MAX_AFFECTED_SHOPS, scope),
    title: headline,
    cause,
    fix,
    httpStatus: incident.httpStatus,
    flapping: incident.flapping,
    openedAt: incident.openedAt.toISOString(),
    resolvedAt: toIsoOrNull(incident.resolvedAt),
    resolution: incident.resolution,
  };
}

/** Removes the name, origin, error text and delivery count of a shared destination. */
const redactIncident = (view: IncidentView): IncidentView => ({
  ...view,
  shop: null,
  destination: view.destination && {
    ...view.destination,
    name: SHARED_DESTINATION_NAME,
    origin: '',
    isShared: true,
  },
  cause: 'Deliveries to a shared destination failed.',
  fix: 'Contact the operator of this installation.',
});

/** Returns a page of incidents. If `scope` is a list, `query.shopId` must select shops within it. */
export async function listIncidents(
  db: Database,
  query: { status?: z.infer<typeof incidentStatus>; shopId?: IdFilter; limit: number; cursor?: bigint },
  scope: ShopScope = null,
): Promise<Page<IncidentView>> {
  const { status, shopId, limit, cursor } = query;
  const rows = await db.incident.findMany({
    where: {
      id: { lt: cursor },
      resolvedAt: status && (status === 'open' ? null : { not: null }),
      ...(shopId !== undefined && (await buildShopIncidentFilter(db, toIdList(shopId), scope))),
    },
    include: WITH_SUBJECT,
    orderBy: { id: 'desc' },
    take: limit + 1,
  });
  const sharedIds = await findSharedDestinationIds(
    db,
    rows.flatMap(({ destinationId }) => destinationId ?? []),
    scope,
  );
  const page = toPage(
    rows,
    limit,
    (row) => row.id,
    async (row) => {
      const view = await toIncidentView(db, row, scope);
      return sharedIds.has(row.destinationId ?? '') ? redactIncident(view) : view;
    },
  );
  return { ...page, data: await Promise.all(page.data) };
}
