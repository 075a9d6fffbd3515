import { buildRecordKey } from '../destinations/providers/crm/parse-event.ts';
import { listStateDomains, scanStateRows } from '../destinations/state-rows.ts';
import { hashStateKey } from '../destinations/state-store.ts';
import type { Destination } from '../platform/database/prisma.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';
import { RESOURCES } from '../shopify/records.ts';

type Services = Pick<Platform, 'db' | 'encryption' | 'clock'>;
type StateOwner = Pick<Destination, 'id' | 'account'>;

const BATCH_SIZE = 5000;

/** Rebuilds the state keys of a shop's records from its ledger, and sets `shop_id` on the rows that exist. */
async function assignShopRows(
  { db, encryption }: Services,
  destination: StateOwner,
  { id: shopId, domain }: { id: number; domain: string },
): Promise<void> {
  for (const resource of RESOURCES) {
    for (let lastId: string | undefined = ''; lastId !== undefined;) {
      const entries: { recordId: string }[] = await db.ledgerEntry.findMany({
        where: { shopId, resource, recordId: { gt: lastId } },
        select: { recordId: true },
        orderBy: { recordId: 'asc' },
        take: BATCH_SIZE,
      });
      const hashes = entries.map(({ recordId }) =>
        hashStateKey(encryption, destination, buildRecordKey(domain, resource.slice(0, -1), recordId)),
      );
      await db.$executeRaw`
        UPDATE destination_memories SET shop_id = ${shopId} WHERE destination_id = ${destination.id}
          AND key = ANY(ARRAY(SELECT decode(hash, 'hex') FROM unnest(${toSqlArray(hashes)}::text[]) hash))`;
      lastId = entries.at(-1)?.recordId;
    }
  }
}

/**
 * Fills `destination_memories.shop_id`, which version 0.2.0 did not store, and schedules a purge for the state of
 * shops that it removed.
 */
export async function assignStateToShops(services: Services): Promise<void> {
  const { db, clock } = services;
  const destinations = await db.destination.findMany({
    where: { memories: { some: {} } },
    select: { id: true, account: true },
  });
  for (const destination of destinations) {
    const domains = new Set<string>();
    for await (const { value } of scanStateRows(services, destination.id))
      for (const domain of listStateDomains(value)) domains.add(domain);
    // A guest's order can belong to another shop's contact, which then does not name the guest's shop.
    const shops = await db.$queryRaw<{ id: number; domain: string }[]>`
      SELECT id, domain FROM shops WHERE domain = ANY(${toSqlArray([...domains])}::text[])
        OR domain IN (SELECT domain FROM destination_shops WHERE destination_id = ${destination.id})
        OR id IN (SELECT DISTINCT shop_id FROM deliveries WHERE destination_id = ${destination.id})`;
    for (const shop of shops) await assignShopRows(services, destination, shop);
    await db.statePurge.createMany({
      data: { destinationId: destination.id, dueAt: clock.now() },
      skipDuplicates: true,
    });
  }
}
