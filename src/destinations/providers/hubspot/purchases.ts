// Writes orders and carts, then their line items and their association with the contact.
import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { Contact } from '../crm/contact.ts';
import type { PurchaseEntry } from '../crm/purchases.ts';
import { countsAsRevenue } from '../crm/revenue.ts';
import { findAdoptions, selectAdoptedProperties } from './adopt-orders.ts';
import { createAssociations, deleteAssociations } from './associations.ts';
import { runConcurrently } from './client.ts';
import { type Api, resolveStaleContacts } from './contacts.ts';
import { buildLinesState, type LineOwner, syncLineItems } from './line-items.ts';
import type { Write } from './objects.ts';
import { OBJECT_TYPE_BY_OWNER } from './properties.ts';
import { buildLineProperties, buildPurchaseProperties, type PurchaseOptions } from './purchase-properties.ts';

export interface BuyerPurchaseEntry extends PurchaseEntry {
  /** Null for an order without a buyer. */
  contact: Contact | null;
}

export interface PurchaseWrite extends BuyerPurchaseEntry, Write {
  /** Null if the existing line items were left unchanged. */
  lines: Write[] | null;
  /** The id of Tidemark's duplicate of an adopted order. */
  duplicateId?: string;
  failure?: EventResult;
}

type PurchaseType = 'orders' | 'carts';

const NOT_ASSOCIATED: EventResult = {
  type: 'retryable',
  reason: 'HubSpot failed to associate the purchase with its contact',
};

const filterByType = (type: PurchaseType, writes: PurchaseWrite[]): PurchaseWrite[] =>
  writes.filter(({ purchase, failure }) => !failure && OBJECT_TYPE_BY_OWNER[purchase.kind] === type);

const forEachPurchaseType = (task: (type: PurchaseType) => Promise<void>): Promise<void> =>
  runConcurrently(['orders', 'carts'] as const, task);

export const isAdopted = ({ target }: PurchaseWrite): boolean => target !== undefined;

async function adoptExistingOrders(
  { client }: Api,
  writes: PurchaseWrite[],
  { settings }: PurchaseOptions,
): Promise<void> {
  for (const [write, { order, duplicateId }] of await findAdoptions(client, filterByType('orders', writes))) {
    const { key, kind, data } = write.purchase;
    const isRevenue = kind === 'order' && countsAsRevenue(data, settings);
    write.target = order.id;
    write.duplicateId = duplicateId;
    write.properties = selectAdoptedProperties(order, write.properties, { key, isRevenue });
  }
}

/** Associates `writes` with their contacts. Returns the writes that failed. */
async function createContactAssociations({ client }: Api, writes: PurchaseWrite[]): Promise<PurchaseWrite[]> {
  const failed: PurchaseWrite[] = [];
  await forEachPurchaseType(async (type) => {
    const pairs = filterByType(type, writes).flatMap((write) =>
      write.id && write.contact?.remoteId ? { from: write.id, to: write.contact.remoteId, write } : [],
    );
    for (const { write } of await createAssociations(client, [type, 'contacts'], pairs)) failed.push(write);
  });
  return failed;
}

async function associateContacts(api: Api, writes: PurchaseWrite[]): Promise<void> {
  const failed = await createContactAssociations(api, writes);
  const results = await resolveStaleContacts(api, [
    ...new Set(failed.flatMap(({ contact }) => contact ?? [])),
  ]);
  for (const write of failed)
    write.failure ??= write.contact ? results.get(write.contact)?.failure : undefined;
  for (const write of await createContactAssociations(api, failed)) write.failure = NOT_ASSOCIATED;
}

async function writeLineItems(api: Api, writes: PurchaseWrite[]): Promise<void> {
  await forEachPurchaseType(async (type) => {
    const owners = filterByType(type, writes).map((write) => {
      const { purchase, id = '', isNew = false, event, lines } = write;
      return {
        write,
        purchase,
        id,
        isNew,
        isAdopted: isAdopted(write),
        isReplay: event.isReplay,
        lines: lines ?? [],
      };
    });
    const duplicates = owners.flatMap(({ write: { duplicateId }, purchase }): LineOwner[] =>
      duplicateId
        ? [{ purchase, id: duplicateId, isNew: false, isAdopted: false, isReplay: true, lines: [] }]
        : [],
    );
    const skippedOwners = await syncLineItems(api, type, [...owners, ...duplicates]);
    await api.objects.archiveObjects(
      type,
      duplicates.map(({ id }) => id),
    );
    for (const owner of owners) {
      if (skippedOwners.has(owner)) owner.write.lines = null;
      owner.write.failure ??= owner.lines.find(({ rejectedResult }) => rejectedResult)?.rejectedResult;
    }
  });
}

/** Removes the association with the previous contact, whose id is the first of `parts`. */
async function removeStaleAssociations(
  { client }: Api,
  type: PurchaseType,
  writes: PurchaseWrite[],
): Promise<void> {
  const pairs = writes.flatMap(({ id, contact, purchase }) => {
    const [to] = purchase.parts;
    return id && to && purchase.hasContactChanged && to !== contact?.remoteId ? { from: id, to } : [];
  });
  await deleteAssociations(client, [type, 'contacts'], pairs);
}

/** Writes `entries`, whose contacts must already exist. Each returned write has an `id` or a `failure`. */
export async function writePurchases(
  api: Api,
  entries: BuyerPurchaseEntry[],
  options: PurchaseOptions,
): Promise<PurchaseWrite[]> {
  const writes = entries.map((entry): PurchaseWrite => ({
    ...entry,
    properties: buildPurchaseProperties(entry.purchase, entry.event.shop, options),
    lines: buildLineProperties(entry.purchase, options).map((properties) => ({ properties })),
  }));
  await adoptExistingOrders(api, writes, options);
  await forEachPurchaseType(async (type) => {
    const typeWrites = filterByType(type, writes);
    await api.objects.writeObjects(
      type,
      'upsert',
      typeWrites.filter((write) => !isAdopted(write)),
    );
    await api.objects.writeObjects(type, 'update', typeWrites.filter(isAdopted));
  });
  for (const write of writes) write.failure = write.rejectedResult;

  await runConcurrently([associateContacts, writeLineItems], (step) => step(api, writes));
  await forEachPurchaseType(async (type) => {
    const written = filterByType(type, writes);
    await removeStaleAssociations(api, type, written);
    for (const { purchase, id, contact, lines } of written)
      purchase.markWritten({
        remoteId: id,
        parts: [contact?.remoteId ?? ''],
        // The lines of an archived duplicate must not identify the adopted order's lines as Tidemark's.
        lines: lines ? buildLinesState(lines) : purchase.remoteId === id ? purchase.lines : undefined,
      });
  });
  return writes;
}
