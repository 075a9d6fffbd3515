import { getDestinationScope, requireDestination } from '../../destinations/find.ts';
import type { Transaction } from '../../platform/database/prisma.ts';
import { InputError } from '../../platform/errors.ts';
import type { TimeRange } from '../../shopify/reader.ts';
import { includesShop } from '../../shops/scope.ts';
import { buildBackfillWarnings, formatScanName } from '../backfill-plan.ts';
import { listRequiredResources, type ShopWithDemand } from '../policies.ts';

/** The timestamp by which each verified resource belongs to a range. */
export const RANGE_FIELDS = { orders: 'createdAt', customers: 'updatedAt' } as const;

export type VerifiedResource = keyof typeof RANGE_FIELDS;

export const isVerifiedResource = (resource: string): resource is VerifiedResource =>
  resource in RANGE_FIELDS;

/** Validates a verification of `shop` in one destination, and returns its initial progress and its warnings. */
export async function planVerification(
  tx: Transaction,
  shop: ShopWithDemand,
  destinationId: string,
  range: TimeRange,
  now: Date,
): Promise<{ reached: Record<string, string>; warnings: string[] }> {
  const destination = await requireDestination(tx, destinationId, {});
  if (!includesShop(await getDestinationScope(tx, destinationId), shop.domain))
    throw new InputError(`destination: the shops of ${destinationId} do not include ${shop.domain}`);
  if (!destination.isCrm)
    throw new InputError(
      `destination: expected a CRM, but ${destinationId} has kind ${destination.kind} and cannot be read back`,
    );
  const resources = listRequiredResources(shop).filter(isVerifiedResource);
  const warnings = buildBackfillWarnings({ ...shop, resources }, range, now);
  if (!resources.includes('orders'))
    warnings.push("The shop's resources do not include orders, so no order is compared.");
  if (!resources.includes('customers'))
    warnings.push('The shop lacks the scope read_customers, so no unsubscribe is compared.');
  const scanNames = resources.map((resource) => formatScanName(resource, RANGE_FIELDS[resource]));
  return { reached: Object.fromEntries(scanNames.map((name) => [name, range.from.toISOString()])), warnings };
}
