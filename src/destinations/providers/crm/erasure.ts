// An erasure deletes the buyer's undelivered events and suppresses later ones, so it carries their unsubscribe itself.
import { z } from 'zod';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { OutgoingEvent } from '../../../delivery/transport.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import { type Contact, type ContactKeys, getContactKeys, listUnmergedDuplicates } from './contact.ts';
import { ContactStateStore } from './contact-state-store.ts';
import { type BuyerEvent, type Identity, identitySchema } from './identity.ts';

/** The event type that erases or unsubscribes a buyer in a CRM. Its `data` is an Identity plus `shop`. */
export const ERASURE_EVENT_TYPE = 'buyer.erased';

export const addressesSchema = z.strictObject({ email: z.string().nullable(), phone: z.string().nullable() });

/** The addresses of an erased buyer that Shopify showed as unsubscribed. */
export type UnsubscribedAddresses = z.infer<typeof addressesSchema>;

/** Returns the state key of an erasure's UnsubscribedAddresses, which are deleted once the erasure is delivered. */
export const buildAddressesKey = (shop: string, eventId: string): string =>
  `unsubscribed addresses:${shop}/${eventId}`;

export function parseErasure(event: OutgoingEvent): { shop: string; identity: Identity } {
  const { shop, ...identity } = identitySchema.extend({ shop: z.string() }).parse(JSON.parse(event.data));
  return { shop, identity };
}

/** Calls `eraseContacts` with the contacts of the buyer of `event`, and deletes their state. */
export async function deleteErasedBuyer(
  memory: DestinationStateStore,
  event: OutgoingEvent,
  eraseContacts: (contacts: ContactKeys[]) => Promise<EventResult>,
): Promise<EventResult> {
  const { shop, identity } = parseErasure(event);
  const store = await ContactStateStore.load(memory, [identity]);
  const state = store.findErasedBuyer(identity, shop);
  if (!state) return { type: 'skipped', reason: 'no contact was written for this buyer' };
  const result = await eraseContacts([getContactKeys(state), ...listUnmergedDuplicates(state)]);
  if (result.type === 'delivered' || result.type === 'skipped') store.deleteState(state);
  await store.save();
  return result;
}

/** Converts the erasure `event` to a withdrawal of all consent. */
export async function parseErasureWithdrawal(
  memory: DestinationStateStore,
  event: OutgoingEvent,
): Promise<BuyerEvent> {
  const { shop, identity } = parseErasure(event);
  const key = buildAddressesKey(shop, event.id);
  const { email = null, phone = null } = (await memory.read(addressesSchema, [key])).get(key) ?? {};
  const erasedAt = Date.parse(event.timestamp);
  const details = phone ? { phone } : {};
  return {
    event,
    identity,
    buyer: { shop, customerId: null, email, identifyingPhone: phone, details, providedAt: 0, fields: {} },
    version: erasedAt,
    purchase: null,
    customer: { emailMarketing: 'unsubscribed', smsMarketing: 'unsubscribed' },
    isOnlyWithdrawal: true,
  };
}

/** Returns true if `contact` is in the batch only because of an erasure, so nothing may be created for it. */
export const isErasedBuyer = ({ entries }: Contact): boolean =>
  entries.every(({ event }) => event.type === ERASURE_EVENT_TYPE);
