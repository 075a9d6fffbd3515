import { Catalog } from '../catalog.ts';
import type { Catalogs, ConfigServices, ListName, ResourceType } from '../resource.ts';
import { apps } from './apps.ts';
import { calls } from './calls.ts';
import { alertChannels } from './channels.ts';
import { destinations } from './destinations.ts';
import { digests } from './digests.ts';
import { shops } from './shops.ts';

/** In the order of writing. An object refers only to earlier types. Destinations are last, as their lock blocks sending. */
export const RESOURCE_TYPES: Record<ListName, ResourceType> = {
  apps,
  shops,
  alertChannels,
  digests,
  calls,
  destinations,
};

export const WRITE_ORDER = Object.keys(RESOURCE_TYPES) as ListName[];

/** Removing a shop revokes its invitations and ends its install, which would block removing a destination or an app. */
export const REMOVAL_ORDER: ListName[] = [
  'digests',
  'calls',
  'alertChannels',
  'shops',
  'destinations',
  'apps',
];

export async function loadCatalogs(services: ConfigServices): Promise<Catalogs> {
  const catalogs: Catalogs = new Map();
  for (const list of WRITE_ORDER)
    catalogs.set(list, new Catalog(await RESOURCE_TYPES[list].load(services, catalogs)));
  return catalogs;
}
