// For a caller with a list of shops, a destination is shared unless the caller covers all of its shops. The caller
// sees the status of its own deliveries to it, but not its name, errors or responses, which may describe other shops.
import { selectBatchMembers } from '../delivery/batch-members.ts';
import type { DeliveryView, DeliveryWithLog } from '../delivery/find-deliveries.ts';
import { Prisma, type Transaction } from '../platform/database/prisma.ts';
import { buildDomainInScopeCondition, buildWithinScopeFilter, type ShopScope } from '../shops/scope.ts';

export const SHARED_DESTINATION_NAME = 'Shared destination';

/** Returns the subset of `ids` that are shared destinations for a caller with scope `shops`. */
export async function findSharedDestinationIds(
  db: Transaction,
  ids: string[],
  shops: ShopScope,
): Promise<Set<string>> {
  if (shops === null) return new Set();
  const candidates = new Set(ids);
  const accessibleRows = await db.destination.findMany({
    where: { id: { in: [...candidates] }, AND: buildWithinScopeFilter(shops) },
    select: { id: true },
  });
  return candidates.difference(new Set(accessibleRows.map(({ id }) => id)));
}

const formatHttpError = (error: string | null, status: number | null): string | null =>
  error && (status === null ? 'Request failed' : `HTTP ${status}`);

const redactDelivery = (delivery: DeliveryView): DeliveryView => ({
  ...delivery,
  destinationName: SHARED_DESTINATION_NAME,
  isShared: true,
  lastError: formatHttpError(delivery.lastError, delivery.lastStatus),
});

export async function redactSharedDeliveries(
  db: Transaction,
  deliveries: DeliveryView[],
  shops: ShopScope,
): Promise<DeliveryView[]> {
  const ids = deliveries.map(({ destinationId }) => destinationId);
  const sharedIds = await findSharedDestinationIds(db, ids, shops);
  return deliveries.map((delivery) =>
    sharedIds.has(delivery.destinationId) ? redactDelivery(delivery) : delivery,
  );
}

/** Returns whether delivery `id` was ever sent in one batch with an event of a shop outside `shops`. */
async function hasMixedBatch(db: Transaction, id: string, shops: string[]): Promise<boolean> {
  const batchIds = Prisma.sql`SELECT unnest(former_batch_ids || batch_id) FROM deliveries WHERE id = ${BigInt(id)}`;
  const rows = await db.$queryRaw<unknown[]>`
    SELECT 1 FROM deliveries JOIN shops ON shops.id = deliveries.shop_id
    WHERE deliveries.id = ANY(ARRAY(${selectBatchMembers(batchIds)})) AND NOT ${buildDomainInScopeCondition(shops)} LIMIT 1`;
  return rows.length > 0;
}

/** Also redacts a batch that was sent while the destination was shared, because its response may echo any member. */
export async function redactSharedDeliveryLog(
  db: Transaction,
  delivery: DeliveryWithLog,
  shops: ShopScope,
): Promise<DeliveryWithLog> {
  if (shops === null) return delivery;
  const isShared = (await findSharedDestinationIds(db, [delivery.destinationId], shops)).size > 0;
  if (!isShared && !(await hasMixedBatch(db, delivery.id, shops))) return delivery;
  const log = delivery.log.map(({ at, status, error, durationMs }) => ({
    at,
    status,
    error: formatHttpError(error, status),
    note: null,
    link: null,
    durationMs,
    reply: null,
  }));
  return { ...(isShared ? redactDelivery(delivery) : delivery), log };
}
