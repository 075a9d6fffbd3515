// Identity resolution for one destination. Customer keys, email addresses and phone numbers each point to a
// ContactState.
import { z } from 'zod';
import type { DestinationStateStore } from '../../state-store.ts';
import {
  canMergeStates,
  type ContactState,
  contactStateSchema,
  createContactState,
  mergeStates,
  needsWithdrawalResend,
} from './contact-state.ts';
import type { Identity } from './identity.ts';
import type { ParsedEvent } from './parse-event.ts';

const pointerSchema = z.object({
  person: z.string(),
  /** For a customer: the email fingerprint and timestamp of the newest record. */
  email: z.string().optional(),
  at: z.number().optional(),
  /** For a phone number: whether it came from an address, and whether its buyer has a `phoneAndName` pointer. */
  isFromAddress: z.boolean().optional(),
  hasName: z.boolean().optional(),
});

type Pointer = z.infer<typeof pointerSchema>;

const toStorageKey = (key: string): string => `person:${key}`;

/** The contact states of one batch. `save` persists the changes. */
export class ContactStateStore {
  readonly #memory: DestinationStateStore;
  readonly #pointers: Map<string, Pointer | null>;
  readonly #states = new Map<string, ContactState | null>();
  /** The last persisted JSON for each storage key. */
  readonly #stored = new Map<string, string>();

  private constructor(memory: DestinationStateStore, pointers: Map<string, Pointer>) {
    this.#memory = memory;
    this.#pointers = pointers;
  }

  static async load(memory: DestinationStateStore, identities: Identity[]): Promise<ContactStateStore> {
    const keys = identities.flatMap((identity) => Object.values(identity).flatMap((key) => key ?? []));
    const pointers = await memory.read(pointerSchema, keys);
    const store = new ContactStateStore(memory, pointers);
    let pendingKeys = [...pointers.values()].map(({ person }) => person);
    while (pendingKeys.length > 0) {
      const found = [...(await memory.read(contactStateSchema, pendingKeys.map(toStorageKey))).values()];
      for (const state of found) store.#states.set(state.key, state);
      pendingKeys = found
        .flatMap(({ mergedInto }) => mergedInto ?? [])
        .filter((key) => !store.#states.has(key));
    }
    store.#collectChanges();
    return store;
  }

  async save(): Promise<void> {
    const changes = this.#collectChanges();
    if (changes.size > 0) await this.#memory.write(changes);
  }

  #collectChanges(): Map<string, unknown> {
    const states = [...this.#states].map(([key, state]) => [toStorageKey(key), state] as const);
    const changes = new Map<string, unknown>();
    for (const [key, value] of [...this.#pointers, ...states]) {
      const json = JSON.stringify(value);
      if (json !== this.#stored.get(key)) changes.set(key, value);
      this.#stored.set(key, json);
    }
    return changes;
  }

  /** Returns the state for `key`, following `mergedInto` references. */
  resolveState(key: string | undefined): ContactState | undefined {
    const state = key === undefined ? null : this.#states.get(key);
    return state?.mergedInto ? this.resolveState(state.mergedInto) : (state ?? undefined);
  }

  #resolvePointer(key: string | null | undefined): ContactState | undefined {
    return key ? this.resolveState(this.#pointers.get(key)?.person) : undefined;
  }

  /** Returns the state that matches the identity in `shop`, by customer, then email, then phone. */
  find(identity: Identity, shop: string): ContactState | undefined {
    const { customer, email } = identity;
    const byPhone = this.#findByPhone(identity);
    const candidates = [this.#resolvePointer(email), email && byPhone?.email ? undefined : byPhone];
    // Two customers of one shop are never one contact.
    return (
      this.#resolvePointer(customer) ??
      candidates.find((state) => state && !(customer && state.shops.includes(shop)))
    );
  }

  /** Like `find`, but also matches the current email address of another customer, as a privacy request does. */
  findErasedBuyer(identity: Identity, shop: string): ContactState | undefined {
    const byEmail = this.#resolvePointer(identity.email);
    return this.find(identity, shop) ?? (byEmail?.email === identity.email ? byEmail : undefined);
  }

  #findByPhone({ phone, phoneAndName }: Identity): ContactState | undefined {
    const pointer = phone ? this.#pointers.get(phone) : undefined;
    const isMatch = !pointer?.isFromAddress && !(pointer?.hasName && phoneAndName);
    return this.#resolvePointer(phoneAndName) ?? (isMatch ? this.#resolvePointer(phone) : undefined);
  }

  /** Returns true if the email or phone fingerprint `key` points to a state other than `state`. */
  isAssignedToOther(key: string | null | undefined, state: ContactState): boolean {
    return (this.#resolvePointer(key) ?? state) !== state;
  }

  /** Finds or creates the state for a record's buyer, and updates its pointers from `identity`. */
  upsertBuyer({ buyer: { shop, providedAt }, event }: ParsedEvent, identity: Identity): ContactState {
    const { customer, email } = identity;
    const state = this.find(identity, shop) ?? this.#createState(customer ?? `${shop}/guest/${event.id}`);
    const previous = customer && this.#resolvePointer(customer) ? this.#pointers.get(customer) : undefined;
    const newestAt = previous?.at ?? 0;
    const isNewest = providedAt > newestAt || (providedAt === newestAt && !event.isReplay);
    const seenAt = Date.parse(event.timestamp) || 0;
    if (customer && isNewest) addCustomer(state, shop, customer);

    // Only a change in this customer's record replaces `email`. Another shop's record with the previous address does
    // not, and an unchanged record takes no address from another contact.
    const isChanged = previous && isNewest && previous.email !== email;
    const isFirst = state.email === null && (!previous || !this.#findEmailOwner(email));
    const isRejected = email && (isChanged || isFirst) && !this.#assignEmail(state, email, seenAt);
    if (customer && email === state.email) state.emailSeenAt = Math.max(state.emailSeenAt ?? 0, seenAt);
    if (customer && isNewest) {
      // A rejected address is not stored, so that the customer's next record assigns it again.
      const newestEmail = (isRejected ? null : email) ?? previous?.email;
      this.#pointers.set(customer, { person: state.key, email: newestEmail, at: providedAt });
    }
    this.#addPointers(state, identity);
    return state;
  }

  #addPointers(state: ContactState, { email, phone, phoneAndName, addressPhone }: Identity): void {
    const person = state.key;
    for (const key of [email, phoneAndName])
      if (key && !this.#resolvePointer(key)) this.#pointers.set(key, { person });
    if (phone && !this.isAssignedToOther(phone, state))
      this.#pointers.set(phone, {
        person,
        hasName: Boolean(phoneAndName) || this.#pointers.get(phone)?.hasName,
      });
    if (addressPhone && !this.#resolvePointer(addressPhone))
      this.#pointers.set(addressPhone, { person, isFromAddress: true });
  }

  /** Merges the states of two customers that Shopify merged. Returns the target state if the CRM needs an update. */
  mergeCustomers(shop: string, sourceCustomer: string, targetCustomer: string): ContactState | undefined {
    const [source, target] = [this.#resolvePointer(sourceCustomer), this.#resolvePointer(targetCustomer)];
    if (source && !target) this.#pointers.set(targetCustomer, { person: source.key });
    if (source && target && source !== target) mergeStates(target, source);
    const merged = target ?? source;
    if (merged) addCustomer(merged, shop, targetCustomer);
    const needsCrmUpdate =
      target && (target.absorbed.some(({ isMerged }) => !isMerged) || needsWithdrawalResend(target));
    return needsCrmUpdate ? target : undefined;
  }

  /** Records that `customer` was deleted, so that a new customer with the same address gets the same contact. */
  removeCustomer(shop: string, customer: string): void {
    const state = this.#resolvePointer(customer);
    if (state && (state.customers?.[shop] ?? customer) === customer)
      state.shops = state.shops.filter((domain) => domain !== shop);
  }

  /** Deletes a state and the states merged into it. Their pointers then resolve to undefined. */
  deleteState({ key, absorbed }: ContactState): void {
    for (const stateKey of [key, ...absorbed.map((other) => other.key)]) this.#states.set(stateKey, null);
  }

  #createState(key: string): ContactState {
    const state = createContactState(key);
    this.#states.set(key, state);
    return state;
  }

  /** Returns the state whose current address is `email`. */
  #findEmailOwner(email: string | null): ContactState | undefined {
    const state = this.#resolvePointer(email);
    return state?.email === email ? state : undefined;
  }

  /** Assigns `email`, from an event at `seenAt`, to `state`. Returns false if another contact retains it. */
  #assignEmail(state: ContactState, email: string, seenAt: number): boolean {
    if (state.email === email) return true;
    const owner = this.#findEmailOwner(email);
    if (owner?.shops.some((shop) => state.shops.includes(shop))) {
      // An address is unique in a shop, so the customer that was read earlier no longer has it.
      if (seenAt < (owner.emailSeenAt ?? 0)) return false;
      owner.email = null;
      const { email: consent } = owner.consent;
      if (consent?.isSubscribed === false) state.consent.email ??= { ...consent, contactEmail: null };
    } else if (owner) {
      if (!canMergeStates(state, owner)) return false;
      mergeStates(state, owner, email);
    }

    const previousOwner = this.#resolvePointer(email);
    if (previousOwner && previousOwner !== state) {
      const { key, remoteId, writtenAt, consent } = previousOwner;
      const subscribedAt =
        consent.email?.isSubscribed && consent.email.for === email ? consent.email.at : undefined;
      state.previousEmailOwner = { key, remoteId, writtenAt, subscribedAt };
    }
    // An address that was never written, such as a mistyped one, must not match its real owner to this contact.
    if (state.email !== null && state.isEmailDue) this.#pointers.set(state.email, null);
    state.isEmailDue = state.email !== null || state.writtenAt !== null;
    state.email = email;
    this.#pointers.set(email, { person: state.key });
    return true;
  }
}

function addCustomer(state: ContactState, shop: string, customer: string): void {
  if (!state.shops.includes(shop)) state.shops.push(shop);
  state.customers = { ...state.customers, [shop]: customer };
}
