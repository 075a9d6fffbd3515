import { z } from 'zod';
import { enqueueDirectEvent } from '../delivery/repository/enqueue.ts';
import { buildShopMatchCondition } from '../delivery/routing.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { Destination, Shop, Transaction } from '../platform/database/prisma.ts';
import type { EventView } from '../events/event.ts';
import type { Channel, RecordData } from '../shopify/records.ts';
import { generateId } from '../platform/ids.ts';
import type { Platform } from '../platform/platform.ts';
import { includesShop } from '../shops/scope.ts';
import { getDestinationScope } from './find.ts';
import { ContactStateStore } from './providers/crm/contact-state-store.ts';
import { normalizeEmail, normalizePhone } from './providers/crm/normalize.ts';
import {
  buildAddressesKey,
  ERASURE_EVENT_TYPE,
  type UnsubscribedAddresses,
} from './providers/crm/erasure.ts';
import { buildIdentity, type Identity } from './providers/crm/identity.ts';
import type { PartialCustomer } from './providers/crm/parse-event.ts';
import { scheduleStatePurge } from './purge-state.ts';
import { createStateStore, type DestinationStateStore, parseKeyDomain } from './state-store.ts';
import { readSettings } from './stored-settings.ts';

/** Returns the addresses that are unsubscribed in the newest of the buyer's `events` that shows their consent. */
function findUnsubscribedAddresses(events: EventView[]): UnsubscribedAddresses {
  const customers = events.flatMap(({ data }) => {
    const record = data as RecordData;
    const customer: PartialCustomer | null = 'lineItems' in record ? record.customer : record;
    return customer ?? [];
  });
  const findUnsubscribed = (name: `${Channel}Marketing`): PartialCustomer | undefined => {
    const customer = customers.findLast((candidate) => candidate[name] && candidate[name] !== 'redacted');
    return customer?.[name] === 'unsubscribed' ? customer : undefined;
  };
  return {
    email: normalizeEmail(findUnsubscribed('emailMarketing')?.email),
    phone: normalizePhone(findUnsubscribed('smsMarketing')?.phone),
  };
}

/** Returns the CRM destinations that cover the shop, and those that no longer do but have state of it. */
async function listCrmDestinations(
  tx: Transaction,
  { id: shopId, domain }: Shop,
): Promise<{ row: Destination; isInScope: boolean }[]> {
  const isInScope = buildShopMatchCondition(shopId, domain);
  const matches = await tx.$queryRaw<{ id: string; isInScope: boolean }[]>`
    SELECT id, (${isInScope}) AS "isInScope" FROM destinations d WHERE is_crm AND (${isInScope}
      OR EXISTS (SELECT FROM destination_memories WHERE shop_id = ${shopId} AND destination_id = d.id)) FOR KEY SHARE`;
  const rows = await tx.destination.findMany({ where: { id: { in: matches.map(({ id }) => id) } } });
  return rows.map((row) => ({
    row,
    isInScope: matches.some((match) => match.id === row.id && match.isInScope),
  }));
}

async function hasShopContact(
  memory: DestinationStateStore,
  identity: Identity,
  shop: string,
): Promise<boolean> {
  const store = await ContactStateStore.load(memory, [identity]);
  const state = store.findErasedBuyer(identity, shop);
  // `shops` omits a guest's shop, which only `key` names.
  return state !== undefined && [parseKeyDomain(state.key), ...state.shops].includes(shop);
}

/**
 * Queues an erasure event for each of the shop's CRM destinations, which delete or unsubscribe the contact. A CRM
 * that the shop has left gets one only to delete a contact that it wrote for this shop.
 * The event identifies the buyer only by fingerprints. Its `shop_id` is null, so it matches no other destination and
 * is still delivered if the shop is erased next.
 */
export async function queueErasure(
  services: Pick<Platform, 'db' | 'encryption' | 'clock' | 'queue'>,
  tx: Transaction,
  shopRow: Shop,
  { customerId, email, phone }: Record<'customerId' | 'email' | 'phone', string | null>,
  erasedEvents: EventView[],
): Promise<void> {
  const { encryption, clock, queue } = services;
  const shop = shopRow.domain;
  const now = clock.now();
  const buyer = {
    shop,
    customerId,
    email: normalizeEmail(email),
    identifyingPhone: normalizePhone(phone),
    details: {},
  };
  const addresses = findUnsubscribedAddresses(erasedEvents);
  for (const { row, isInScope } of await listCrmDestinations(tx, shopRow)) {
    const memory = createStateStore({ db: tx, encryption }, row);
    const eventId = generateId('evt');
    const identity = buildIdentity(memory, { ...buyer, email: addresses.email ?? buyer.email });
    if (
      !isInScope &&
      !(readSettings(encryption, row).eraseBuyers && (await hasShopContact(memory, identity, shop)))
    )
      continue;
    const data = { shop, ...identity };
    // The CRM may have a contact that Tidemark never wrote, which only its address can unsubscribe.
    if (isInScope && (addresses.email ?? addresses.phone)) {
      await memory.write(new Map([[buildAddressesKey(shop, eventId), addresses]]));
      await scheduleStatePurge(tx, row.id, now);
    }
    const payload = encryption.encryptJson(data);
    await enqueueDirectEvent(queue, tx, row.id, {
      id: eventId,
      type: ERASURE_EVENT_TYPE,
      payload,
      createdAt: now,
    });
  }
}

const erasureShopSchema = z.object({ shop: z.string() });

/** Deletes the addresses of the unsent erasures whose shop has left the scope of `row`, so that they are not sent. */
export async function deleteOutOfScopeAddresses(
  encryption: EncryptionService,
  tx: Transaction,
  row: Destination,
): Promise<void> {
  if (!row.isCrm || row.allShops) return;
  const scope = await getDestinationScope(tx, row.id);
  const erasures = await tx.delivery.findMany({
    where: {
      destinationId: row.id,
      status: { in: ['pending', 'dead'] },
      shopId: null,
      event: { type: ERASURE_EVENT_TYPE },
    },
    select: { event: { select: { id: true, encryptedData: true } } },
  });
  const keys = erasures.flatMap(({ event: { id, encryptedData } }) => {
    const shop = encryptedData && encryption.decryptJson(erasureShopSchema, encryptedData).shop;
    return shop && !includesShop(scope, shop) ? buildAddressesKey(shop, id) : [];
  });
  if (keys.length > 0)
    await createStateStore({ db: tx, encryption }, row).write(new Map(keys.map((key) => [key, null])));
}
