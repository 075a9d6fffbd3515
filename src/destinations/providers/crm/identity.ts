import { z } from 'zod';
import type { DestinationStateStore } from '../../state-store.ts';
import { type Buyer, buildRecordKey, type ParsedEvent } from './parse-event.ts';

/** The storage keys of one buyer's pointers. */
export const identitySchema = z.object({
  customer: z.string().nullable(),
  email: z.string().nullable(),
  phone: z.string().nullable(),
  /** Distinguishes buyers with different names who have the same `phone`. */
  phoneAndName: z.string().nullish(),
  /** The number of an address, if there is no `phone`. It is reserved for one contact, but matches none. */
  addressPhone: z.string().nullish(),
});

export type Identity = z.infer<typeof identitySchema>;

/** `sharesEmail` and `sharesPhone` are true if that identifier is assigned to another contact. */
export type BuyerEvent = ParsedEvent & { identity: Identity; sharesEmail?: boolean; sharesPhone?: boolean };

export function buildIdentity(
  memory: DestinationStateStore,
  buyer: Pick<Buyer, 'shop' | 'customerId' | 'email' | 'identifyingPhone' | 'details'>,
): Identity {
  const { shop, customerId, email, identifyingPhone: phone, details } = buyer;
  const name = [details.firstName, details.lastName].filter(Boolean).join(' ').toLowerCase();
  return {
    customer: customerId && buildRecordKey(shop, 'customer', customerId),
    email: email && memory.fingerprint(`email:${email}`),
    phone: phone ? memory.fingerprint(`phone:${phone}`) : null,
    phoneAndName: phone && name ? memory.fingerprint(`phone and name:${phone} ${name}`) : null,
    addressPhone:
      !phone && details.fallbackPhone ? memory.fingerprint(`phone:${details.fallbackPhone}`) : null,
  };
}
