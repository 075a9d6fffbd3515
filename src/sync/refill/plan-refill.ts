import { getDestinationScope, requireDestination } from '../../destinations/find.ts';
import type { Destination, Resource, Transaction } from '../../platform/database/prisma.ts';
import { InputError } from '../../platform/errors.ts';
import { isWithinScope } from '../../shops/scope.ts';
import { buildInitialCheckpoints } from '../backfill-plan.ts';
import { listRequiredResources, type ShopWithDemand } from '../policies.ts';
import { acceptsResource } from './list-occurrences.ts';

/** A CRM gets unsubscribes whatever its `events` are. */
const listResources = (shop: ShopWithDemand, destination: Destination): Resource[] =>
  (destination.isCrm ? listRequiredResources(shop) : shop.resources).filter(
    (resource) => acceptsResource(destination, resource) || (destination.isCrm && resource === 'customers'),
  );

/** Validates a backfill of `shop` for one destination, and returns its initial checkpoints and its warnings. */
export async function planRefill(
  tx: Transaction,
  shop: ShopWithDemand,
  destinationId: string,
  from: Date,
): Promise<{ reached: Record<string, string>; warnings: string[] }> {
  const destination = await requireDestination(tx, destinationId, {});
  if (!isWithinScope([shop.domain], await getDestinationScope(tx, destinationId)))
    throw new InputError(`destination: the shops of ${destinationId} do not include ${shop.domain}`);
  const resources = listResources(shop, destination);
  const warnings: string[] = [];
  if (!shop.resources.some((resource) => acceptsResource(destination, resource)))
    warnings.push(
      `The destination's events include none of the shop's resources (${shop.resources.join(', ')}), so the backfill sends it no records.`,
    );
  if (destination.disabled)
    warnings.push('The destination is disabled, so its deliveries stay pending until it is enabled.');
  const crm = destination.isCrm ? shop.crm : undefined;
  return { reached: buildInitialCheckpoints({ ...shop, resources, crm }, from), warnings };
}
