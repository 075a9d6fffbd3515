// Assigns each event of a batch to the state of one contact.
import { z } from 'zod';
import type { Batch, OutgoingEvent } from '../../../delivery/transport.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import type { ContactState } from './contact-state.ts';
import { ContactStateStore } from './contact-state-store.ts';
import { ERASURE_EVENT_TYPE, parseErasureWithdrawal } from './erasure.ts';
import type { Fields } from './fields.ts';
import { type BuyerEvent, buildIdentity } from './identity.ts';
import { buildRecordKey, parseEvent } from './parse-event.ts';
import type { OrderIdentification } from '../../../delivery/buyer-identification.ts';
import { listOrderIdentifications } from './order-identifications.ts';

const IDENTIFIER_LABELS = {
  email: 'valid email address',
  phone: 'valid phone number',
  customer: 'customer account',
};

export type Identifier = keyof typeof IDENTIFIER_LABELS;

const removalSchema = z.object({ id: z.string(), mergedInto: z.string().optional() });

/** A deleted or merged customer. `customer` and `mergedInto` are record keys. */
interface Removal {
  event: OutgoingEvent;
  shop: string;
  customer: string;
  mergedInto: string | undefined;
}

interface ResolvedEvent {
  event: OutgoingEvent;
  /** Undefined for a merge. */
  buyerEvent?: BuyerEvent;
}

export interface BuyerRules {
  identifiesBy: Identifier[];
  /** If true, an order that resolves to no contact is returned in `ordersWithoutBuyer` instead of being skipped. */
  writesOrdersWithoutBuyer: boolean;
}

interface ResolveOptions extends BuyerRules {
  fields: Fields | null;
}

export interface ResolvedContacts {
  store: ContactStateStore;
  eventsByState: Map<ContactState, ResolvedEvent[]>;
  ordersWithoutBuyer: BuyerEvent[];
  identifications: OrderIdentification[];
}

function parseRemoval(event: OutgoingEvent): Removal {
  const { id, mergedInto } = removalSchema.parse(JSON.parse(event.data));
  const shop = event.shop ?? '';
  const customer = buildRecordKey(shop, 'customer', id);
  return { event, shop, customer, mergedInto: mergedInto && buildRecordKey(shop, 'customer', mergedInto) };
}

/** Returns the state of an erased buyer. It creates one only to unsubscribe an address. */
function resolveErasure(store: ContactStateStore, erasure: BuyerEvent): ContactState | undefined {
  const { identity, buyer } = erasure;
  const hasAddress = Boolean(buyer.email ?? buyer.identifyingPhone);
  return (
    store.findErasedBuyer(identity, buyer.shop) ??
    (hasAddress ? store.upsertBuyer(erasure, identity) : undefined)
  );
}

/** Resolves the contact state of each event, and reports events without one as skipped. */
export async function resolveContacts(
  memory: DestinationStateStore,
  { identifiesBy, fields, writesOrdersWithoutBuyer }: ResolveOptions,
  events: OutgoingEvent[],
  reportResult: Batch['setEventResult'],
): Promise<ResolvedContacts> {
  const skipEvent = (event: OutgoingEvent, reason: string): void =>
    reportResult(event, { type: 'skipped', reason });
  const buyerEvents: BuyerEvent[] = [];
  const erasures: BuyerEvent[] = [];
  const removals: Removal[] = [];
  for (const event of events) {
    const parsed = parseEvent(event, fields);
    if (parsed) buyerEvents.push({ ...parsed, identity: buildIdentity(memory, parsed.buyer) });
    else if (event.type === ERASURE_EVENT_TYPE) erasures.push(await parseErasureWithdrawal(memory, event));
    else if (['customer.merged', 'customer.deleted'].includes(event.type)) removals.push(parseRemoval(event));
    else skipEvent(event, `event type ${event.type} requires no CRM update`);
  }
  const store = await ContactStateStore.load(memory, [
    ...[...buyerEvents, ...erasures].map(({ identity }) => identity),
    ...removals
      .flatMap(({ customer, mergedInto }) => [customer, mergedInto ?? null])
      .map((customer) => ({ customer, email: null, phone: null })),
  ]);

  const resolvedEvents: (ResolvedEvent & { state: ContactState })[] = [];
  const ordersWithoutBuyer: BuyerEvent[] = [];
  const identifications: OrderIdentification[] = [];
  for (const { event, shop, customer } of removals.filter(({ mergedInto }) => !mergedInto)) {
    store.removeCustomer(shop, customer);
    skipEvent(event, `event type ${event.type} requires no CRM update`);
  }
  for (const buyerEvent of buyerEvents.sort((a, b) => a.buyer.providedAt - b.buyer.providedAt)) {
    const { event, identity, buyer, purchase } = buyerEvent;
    const isIdentified =
      identifiesBy.some((name) => identity[name]) || Boolean(store.find(identity, buyer.shop));
    identifications.push(...listOrderIdentifications(buyerEvent, isIdentified));
    if (isIdentified)
      resolvedEvents.push({ state: store.upsertBuyer(buyerEvent, identity), event, buyerEvent });
    else if (purchase?.kind === 'order' && writesOrdersWithoutBuyer) ordersWithoutBuyer.push(buyerEvent);
    else
      skipEvent(
        event,
        `the buyer has no ${identifiesBy.map((name) => IDENTIFIER_LABELS[name]).join(' and no ')}`,
      );
  }
  for (const { event, shop, customer, mergedInto } of removals) {
    if (!mergedInto) continue;
    const state = store.mergeCustomers(shop, customer, mergedInto);
    if (state) resolvedEvents.push({ state, event });
    else skipEvent(event, 'the merged customers do not map to two distinct contacts');
  }
  for (const erasure of erasures) {
    const state = resolveErasure(store, erasure);
    if (state) resolvedEvents.push({ state, event: erasure.event, buyerEvent: erasure });
    else skipEvent(erasure.event, 'no contact was written for this buyer');
  }

  const eventsByState = Map.groupBy(resolvedEvents, ({ state }) => store.resolveState(state.key) ?? state);
  for (const [state, stateEvents] of eventsByState)
    for (const buyerEvent of stateEvents.flatMap((resolved) => resolved.buyerEvent ?? [])) {
      const { email, phone, addressPhone } = buyerEvent.identity;
      buyerEvent.sharesEmail = store.isAssignedToOther(email, state);
      buyerEvent.sharesPhone = store.isAssignedToOther(phone ?? addressPhone, state);
    }
  return { store, eventsByState, ordersWithoutBuyer, identifications };
}
