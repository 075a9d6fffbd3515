// Deletes the CRM state of removed shops, and the addresses of erasures that were never delivered.
// Several shops can share a contact, which remains while one of them does.
import type { Destination, Transaction } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';
import { addMilliseconds, MINUTE } from '../platform/time.ts';
import { ERASURE_EVENT_TYPE } from './providers/crm/erasure.ts';
import { buildExternalChangeKey } from './providers/salesforce/write-contacts.ts';
import { listStateDomains, scanStateRows, type StateRow } from './state-rows.ts';
import { hashStateKey } from './state-store.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock'>;
type StateOwner = Pick<Destination, 'id' | 'account'>;

/** A send that is in flight during the removal writes its state afterwards, so the purge is repeated after this. */
const REPEAT_DELAY_MS = 15 * MINUTE;
const DELETE_BATCH_SIZE = 5000;

/** Schedules a purge for each destination with state or deliveries of the shop, and returns their ids. */
export async function scheduleStatePurges(tx: Transaction, shopId: number, now: Date): Promise<string[]> {
  const rows = await tx.$queryRaw<{ id: string }[]>`
    INSERT INTO state_purges (destination_id, due_at)
    SELECT id, ${addMilliseconds(now, REPEAT_DELAY_MS)} FROM destinations d WHERE sealed_settings IS NOT NULL AND (
      EXISTS (SELECT FROM destination_memories WHERE shop_id = ${shopId} AND destination_id = d.id)
      OR id IN (SELECT destination_id FROM deliveries WHERE shop_id = ${shopId} AND due_at IS NOT NULL))
    ORDER BY id FOR KEY SHARE
    ON CONFLICT (destination_id) DO UPDATE SET due_at = excluded.due_at RETURNING destination_id AS id`;
  return rows.map(({ id }) => id);
}

export async function scheduleStatePurge(tx: Transaction, destinationId: string, now: Date): Promise<void> {
  const dueAt = addMilliseconds(now, REPEAT_DELAY_MS);
  await tx.statePurge.upsert({
    where: { destinationId },
    create: { destinationId, dueAt },
    update: { dueAt },
  });
}

const hasUnsentErasure = async (db: Transaction, destinationId: string): Promise<boolean> =>
  (await db.delivery.count({
    where: { destinationId, status: { in: ['pending', 'dead'] }, event: { type: ERASURE_EVENT_TYPE } },
  })) > 0;

/** Deletes the addresses of erasures whose dead deliveries were purged. */
async function deleteOrphanedAddresses(services: Services, destinationId: string): Promise<void> {
  const keys = [];
  for await (const { hash, hasAddresses } of scanStateRows(services, destinationId))
    if (hasAddresses) keys.push(Buffer.from(hash, 'hex'));
  // Checked after the scan, because an erasure may have been queued during it.
  if (keys.length > 0 && !(await hasUnsentErasure(services.db, destinationId)))
    await services.db.destinationState.deleteMany({ where: { destinationId, key: { in: keys } } });
}

/** The shops that a destination's state names and that no longer exist. */
interface RemovedShops {
  ids: Set<number>;
  domains: Set<string>;
}

/** Scans the state for removed shops, and for the contacts that were merged into others. */
async function findRemovedShops(
  services: Services,
  destinationId: string,
): Promise<{ removed: RemovedShops; mergeTargets: Map<string, string> }> {
  const removed: RemovedShops = { ids: new Set(), domains: new Set() };
  const mergeTargets = new Map<string, string>();
  for await (const { shopId, value } of scanStateRows(services, destinationId)) {
    if (shopId !== null) removed.ids.add(shopId);
    for (const domain of listStateDomains(value)) removed.domains.add(domain);
    if (value.contact?.mergedInto) mergeTargets.set(value.contact.key, value.contact.mergedInto);
  }
  // Read after the scan, so that a shop that was added during it does not count as removed.
  for (const { id, domain } of await services.db.shop.findMany({ select: { id: true, domain: true } })) {
    removed.ids.delete(id);
    removed.domains.delete(domain);
  }
  return { removed, mergeTargets };
}

/** Returns, for each shop that `row` belongs to, whether it was removed. */
const listRemovalFlags = ({ shopId, value }: StateRow, { ids, domains }: RemovedShops): boolean[] => [
  ...(shopId === null ? [] : [ids.has(shopId)]),
  ...listStateDomains(value).map((domain) => domains.has(domain)),
];

/** Removes `domains` from the `shops` and `customers` of a contact that remains, unless a send has changed it since the scan. */
async function removeContactShops(
  { db, encryption }: Services,
  destinationId: string,
  { hash, ciphertext, value: { contact } }: StateRow,
  domains: Set<string>,
): Promise<void> {
  if (!contact?.shops.some((domain) => domains.has(domain))) return;
  const shops = contact.shops.filter((domain) => !domains.has(domain));
  const customers =
    contact.customers &&
    Object.fromEntries(Object.entries(contact.customers).filter(([domain]) => !domains.has(domain)));
  await db.destinationState.updateMany({
    where: { destinationId, key: Buffer.from(hash, 'hex'), encryptedValue: ciphertext },
    data: { encryptedValue: encryption.encryptJson({ ...contact, shops, customers }) },
  });
}

async function deleteRemovedShopRows(services: Services, destination: StateOwner): Promise<void> {
  const { db, encryption } = services;
  const { removed, mergeTargets } = await findRemovedShops(services, destination.id);
  if (removed.ids.size + removed.domains.size === 0) return;
  const resolveContactKey = (key: string): string => {
    const target = mergeTargets.get(key);
    return target === undefined ? key : resolveContactKey(target);
  };

  const unusedContactKeys = new Set<string>();
  const usedContactKeys = new Set<string>();
  for await (const row of scanStateRows(services, destination.id)) {
    if (row.value.contactKey === undefined) continue;
    const contactKey = resolveContactKey(row.value.contactKey);
    for (const isRemoved of listRemovalFlags(row, removed))
      (isRemoved ? unusedContactKeys : usedContactKeys).add(contactKey);
  }

  const hashes: string[] = [];
  const deleteCollectedRows = (): Promise<number> => db.$executeRaw`
    DELETE FROM destination_memories WHERE destination_id = ${destination.id}
      AND key = ANY(ARRAY(SELECT decode(hash, 'hex') FROM unnest(${toSqlArray(hashes.splice(0))}::text[]) hash))`;
  const isUnused = (key: string): boolean => unusedContactKeys.has(key) && !usedContactKeys.has(key);
  for await (const row of scanStateRows(services, destination.id)) {
    const { contact, contactKey } = row.value;
    const isRemovedShopRecord = !contact && row.shopId !== null && removed.ids.has(row.shopId);
    if (isRemovedShopRecord || (contactKey !== undefined && isUnused(resolveContactKey(contactKey)))) {
      hashes.push(row.hash);
      if (contact?.remoteId)
        hashes.push(hashStateKey(encryption, destination, buildExternalChangeKey(contact.remoteId)));
    } else await removeContactShops(services, destination.id, row, removed.domains);
    if (hashes.length >= DELETE_BATCH_SIZE) await deleteCollectedRows();
  }
  await deleteCollectedRows();
}

/** Purges the state of removed shops from one destination, and completes its scheduled purge if that is due. */
export async function purgeDestinationState(services: Services, destinationId: string): Promise<void> {
  const { db, clock } = services;
  const startedAt = clock.now();
  const destination = await db.destination.findUnique({
    where: { id: destinationId },
    select: { id: true, account: true },
  });
  // An erasure needs the state to find its contact in the CRM, so the purge stays scheduled until it is sent.
  if (!destination || (await hasUnsentErasure(db, destinationId))) return;
  await deleteOrphanedAddresses(services, destinationId);
  await deleteRemovedShopRows(services, destination);
  await db.statePurge.deleteMany({ where: { destinationId, dueAt: { lte: startedAt } } });
}

export async function runDueStatePurges(services: Services, stopping: AbortSignal): Promise<void> {
  const purges = await services.db.statePurge.findMany({ where: { dueAt: { lte: services.clock.now() } } });
  for (const { destinationId } of purges)
    if (!stopping.aborted) await purgeDestinationState(services, destinationId);
}
