import { z } from 'zod';
import { deleteDestination } from '../destinations/delete.ts';
import { createDestination } from '../destinations/save.ts';
import { createDestinationSchemas } from '../destinations/settings.ts';
import type { DestinationWithSecret } from '../destinations/view.ts';
import { ConflictError } from '../platform/errors.ts';

const MAX_DESTINATIONS = 5;

// Merchants share the operator's processes, so their maximum `concurrency` is lower.
const concurrency = z.int().min(1).max(16).optional();

export const { creation: newMerchantDestination, changes: merchantDestinationChanges } =
  createDestinationSchemas(({ shops, ...fields }) =>
    'concurrency' in fields ? { ...fields, concurrency } : fields,
  );

export async function createMerchantDestination(
  services: Parameters<typeof createDestination>[0],
  ownerShopId: number,
  settings: z.output<typeof newMerchantDestination>,
): Promise<DestinationWithSecret> {
  const { db } = services;
  const countDestinations = (): Promise<number> => db.destination.count({ where: { ownerShopId } });
  if ((await countDestinations()) < MAX_DESTINATIONS) {
    const created = await createDestination(services, settings, { ownerShopId });
    // Count again, because concurrent requests may all have passed the first check.
    if ((await countDestinations()) <= MAX_DESTINATIONS) return created;
    await deleteDestination(services, created.id);
  }
  throw new ConflictError(
    `Destination limit reached: a shop can have ${MAX_DESTINATIONS} destinations at most. Delete one first.`,
  );
}
