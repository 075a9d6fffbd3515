import { z } from 'zod';
import {
  type Page,
  createPageQueryShape,
  timeAndIdKey,
  formatTimeAndIdKey,
  toPage,
} from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import {
  buildAllShopsFilter,
  buildScopeFilter,
  buildSearchFilter,
  requireDestination,
  type Scope,
} from './find.ts';
import { type DestinationView, createDestinationViewMapper, toDestinationView } from './view.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock'>;

export const destinationFilter = z.strictObject({
  ...createPageQueryShape(timeAndIdKey),
  search: z.string().trim().max(255).optional().describe('An id, or a substring of the name or host'),
  allShops: z
    .stringbool()
    .optional()
    .describe("Only the operator's that get every shop, or only those that have a list of shops"),
});

export async function getDestination(
  services: Services,
  id: string,
  scope: Scope = {},
): Promise<DestinationView> {
  return toDestinationView(services, await requireDestination(services.db, id, scope));
}

/** Returns a page of the destinations in `scope`, oldest first. */
export async function listDestinations(
  services: Services,
  { limit, cursor, search, allShops }: z.output<typeof destinationFilter>,
  scope: Scope = {},
): Promise<Page<DestinationView>> {
  const rows = await services.db.destination.findMany({
    where: {
      ...buildScopeFilter(scope),
      AND: [
        search ? buildSearchFilter(search) : {},
        allShops === undefined ? {} : buildAllShopsFilter(allShops),
      ],
      OR: cursor && [
        { createdAt: { gt: cursor.createdAt } },
        { createdAt: cursor.createdAt, id: { gt: cursor.id } },
      ],
    },
    orderBy: [{ createdAt: 'asc' }, { id: 'asc' }],
    take: limit + 1,
  });
  return toPage(rows, limit, formatTimeAndIdKey, await createDestinationViewMapper(services, rows));
}
