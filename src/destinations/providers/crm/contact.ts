import type { OutgoingEvent } from '../../../delivery/transport.ts';
import type { Channel } from '../../../shopify/records.ts';
import type { EventResult } from '../../../delivery/delivery-result.ts';
import type { ProviderContext } from '../provider.ts';
import type { FieldValues } from './fields.ts';
import type { ContactState } from './contact-state.ts';
import type { BuyerEvent } from './identity.ts';
import { computePendingConsent, type PendingConsent } from './pending-consent.ts';
import { getCustomerVersion } from './consent.ts';
import { listSegmentValues, type SegmentValues } from './segments.ts';
import type { TrackedPurchase } from './purchases.ts';
import { type BuyerDetails, isCompleteAddress } from './parse-event.ts';

/** The identifiers for looking up a previously written contact. */
export interface ContactKeys {
  /** Tidemark's stable id for the contact. It contains no buyer data and is usable as an external id. */
  key: string;
  /** The id last passed to `markWritten`. The CRM may have deleted or merged the contact since. */
  remoteId: string | null;
  /** The time of the last write, or null if the contact was never written. */
  writtenAt: Date | null;
}

export interface ContactValues extends BuyerDetails {
  fields: FieldValues;
}

/** One contact with all of its data in a batch. `email` is unique among the contacts of a batch. */
export interface Contact extends ContactKeys {
  /** The desired email address. Null if the buyer has none, or if the batch contains only a previous address. */
  email: string | null;
  /** True if `email` replaces the written address. If false, do not write `email` to an existing contact. */
  hasNewEmail: boolean;
  /**
   * True if the buyer's address is on a contact that must not be merged with this one, which then retains its
   * previous address. The provider sets it if it finds such a contact.
   */
  hasEmailConflict: boolean;
  /** The contact of another buyer that had `email` before. Remove the address from it before any lookup by email. */
  previousEmailOwner: (ContactKeys & { subscribedAt?: number }) | null;
  /** The values for updating an existing contact: those that are newer than and different from the written ones. */
  changes: ContactValues;
  hasChanges: boolean;
  /** The provider converts these with `addSegmentFields`. */
  segments: Record<'changes' | 'allValues', SegmentValues>;
  /**
   * The timestamps of the batch's details (`providedAt`) and `fields` (`version`), for comparison with other
   * writers' changes.
   */
  providedAt: Date;
  version: Date;
  /** The values for creating the contact if it does not exist in the CRM. */
  allValues: ContactValues & { email: string | null };
  /** True if the phone number is already assigned to another contact. */
  sharesPhone: boolean;
  /** The number by which an existing contact may be matched. */
  identifyingPhone: string | null;
  /** Other contacts of the same buyer. Merge them into this one first, then call `markMerged`. */
  duplicates: ContactKeys[];
  /** Set by the provider if the CRM rejects a merge. The provider then writes to one of the contacts. */
  mergeFailure?: Extract<EventResult, { type: 'rejected' | 'retryable' }>;
  /**
   * The pending consent updates. A withdrawal also applies to the contact's current address, and must be sent before
   * any purchase. Call `markConsentSent` after sending.
   */
  consent: PendingConsent;
  /**
   * True if the latest email consent, sent or pending, is a withdrawal. A recreated contact must be unsubscribed
   * too.
   */
  isUnsubscribed: boolean;
  /** The times that `markWithdrawalRequested` recorded in earlier batches. */
  withdrawalRequestTimes: ContactState['withdrawalRequestTimes'];
  /** Call before an unsubscribe request, so that its effect is recognized even if its response is lost. */
  markWithdrawalRequested(channel: Channel): void;
  /** True if this buyer is excluded or erased: send `consent`, but do not create a contact. */
  isOnlyWithdrawal: boolean;
  /** True if the withdrawal must be omitted where sending it would create a suppressed contact. */
  requiresContact: boolean;
  /** The provider must report a result for each entry. `purchase` is null for a customer event. */
  entries: { event: OutgoingEvent; purchase: TrackedPurchase | null }[];

  /** Returns true if `value` is the value of the detail `name` that Tidemark wrote last. */
  isWrittenValue(name: keyof BuyerDetails, value: unknown): boolean;
  /**
   * Records that the contact exists in the CRM. Call it even if nothing changed. `origin` is `created` if this write
   * created the contact, `key` if the contact has the `key` of its creation, and `other` for any other contact.
   */
  markWritten(remoteId: string | null, origin?: 'created' | 'key' | 'other'): void;
  markMerged(): void;
  /** `includesNewEmail` is true if the withdrawal was sent for `email` although that is not written yet. */
  markConsentSent(channel: Channel, options?: { includesNewEmail: boolean }): void;
}

export const NO_CONTACT_TO_UNSUBSCRIBE_REASON =
  'only the unsubscribe of this buyer is sent, and the CRM has no contact to unsubscribe';

/**
 * Returns the number to write over the contact's `currentPhone`, or undefined. `fallbackPhone` replaces only an
 * earlier `fallbackPhone`.
 */
export function selectPhoneUpdate(contact: Contact, currentPhone: unknown): string | undefined {
  const { phone, fallbackPhone } = contact.changes;
  const isReplaceable =
    !currentPhone ||
    (contact.isWrittenValue('fallbackPhone', currentPhone) && !contact.isWrittenValue('phone', currentPhone));
  return phone ?? (isReplaceable ? fallbackPhone : undefined);
}

/** Returns true if the buyer's new address has no company, and `currentCompany` came from the previous address. */
export const isCompanyOutdated = (contact: Contact, currentCompany: unknown): boolean =>
  isCompleteAddress(contact.changes.address) &&
  !contact.changes.address?.company &&
  contact.isWrittenValue('company', currentCompany);

export const getContactKeys = ({
  key,
  remoteId,
  writtenAt,
}: Pick<ContactState, keyof ContactKeys>): ContactKeys => ({
  key,
  remoteId,
  writtenAt: writtenAt === null ? null : new Date(writtenAt),
});

export const listUnmergedDuplicates = ({ absorbed }: ContactState): ContactKeys[] =>
  absorbed.filter(({ isMerged }) => !isMerged).map(getContactKeys);

interface TimestampedValue {
  value: unknown;
  at: number;
  /** True if it is written even if it is unchanged in Shopify. */
  isForced: boolean;
}

const MAX_WITHDRAWAL_REQUEST_TIMES = 20;
const FIELD_PREFIX = 'field:';
const SEGMENT_PREFIX = 'segment:';

/** Returns, for each detail and custom field, the value from the newest record that defines it. */
function collectNewestValues(buyerEvents: BuyerEvent[]): Map<string, TimestampedValue> {
  const newest = new Map<string, TimestampedValue>();
  for (const buyerEvent of buyerEvents) {
    const { buyer, version, event } = buyerEvent;
    const setIfNewer = (name: string, value: unknown, at: number): void => {
      const isDetail = name in buyer.details;
      const isForced = event.isReplay && !(event.isRefill && isDetail);
      if (at >= (newest.get(name)?.at ?? 0)) newest.set(name, { value, at, isForced });
    };
    for (const [name, value] of Object.entries(buyer.details)) setIfNewer(name, value, buyer.providedAt);
    for (const [name, value] of Object.entries(buyer.fields)) setIfNewer(FIELD_PREFIX + name, value, version);
    for (const { name, value, at } of listSegmentValues(buyerEvent))
      setIfNewer(SEGMENT_PREFIX + name, value, at);
  }
  return newest;
}

interface NamedValue {
  name: string;
  value: unknown;
}

/** Returns the `values` whose name starts with `prefix`, keyed by the rest of the name. */
const selectValues = (values: NamedValue[], prefix: string): FieldValues =>
  Object.fromEntries(
    values
      .filter(({ name }) => name.startsWith(prefix))
      .map(({ name, value }) => [name.slice(prefix.length), value]),
  );

const toContactValues = (values: NamedValue[]): ContactValues => ({
  ...selectValues(
    values.filter(({ name }) => !name.includes(':')),
    '',
  ),
  fields: selectValues(values, FIELD_PREFIX),
});

/**
 * Builds the Contact for `contactState` and clears the fingerprints of pending writes. Save `contactState` before
 * calling the CRM.
 */
export function buildContact(
  { memory, clock }: Pick<ProviderContext, 'memory' | 'clock'>,
  contactState: ContactState,
  buyerEvents: BuyerEvent[],
  entries: Contact['entries'],
): Contact {
  const values = [...collectNewestValues(buyerEvents)].map(([name, value]) => ({
    ...value,
    name,
    fingerprint: memory.fingerprint(JSON.stringify(value.value)),
    previous: contactState.written[name],
  }));
  const current = values.filter(({ at, previous }) => at >= (previous?.at ?? 0));
  // Omitting values that are unchanged in Shopify preserves edits made in the CRM. A replay overwrites them.
  const changed = current.filter(
    ({ isForced, fingerprint, previous }) => isForced || fingerprint !== previous?.value,
  );
  for (const { previous } of changed)
    if (previous?.value) Object.assign(previous, { value: null, confirmedValue: previous.value });
  contactState.isWriteAttempted = true;

  const email =
    buyerEvents.find(({ identity }) => identity.email === contactState.email)?.buyer.email ?? null;
  const anyEmail =
    email ??
    buyerEvents.findLast(({ buyer, sharesEmail }) => buyer.email && !sharesEmail)?.buyer.email ??
    null;
  const consent = computePendingConsent(contactState, buyerEvents);
  const { previousEmailOwner } = contactState;
  const contact: Contact = {
    ...getContactKeys(contactState),
    sharesPhone: buyerEvents.some(({ sharesPhone }) => sharesPhone),
    identifyingPhone:
      buyerEvents.findLast(({ buyer, sharesPhone }) => buyer.identifyingPhone && !sharesPhone)?.buyer
        .identifyingPhone ?? null,
    email,
    hasNewEmail: email !== null && contactState.isEmailDue,
    hasEmailConflict: email === null && buyerEvents.some(({ sharesEmail }) => sharesEmail),
    previousEmailOwner:
      email !== null && previousEmailOwner
        ? { ...previousEmailOwner, ...getContactKeys(previousEmailOwner) }
        : null,
    changes: toContactValues(changed),
    hasChanges: changed.length > 0,
    segments: {
      changes: selectValues(changed, SEGMENT_PREFIX),
      allValues: selectValues(values, SEGMENT_PREFIX),
    },
    providedAt: new Date(Math.max(0, ...buyerEvents.map(({ buyer }) => buyer.providedAt))),
    version: new Date(Math.max(0, ...buyerEvents.map(getCustomerVersion))),
    allValues: { ...toContactValues(values), email: anyEmail },
    duplicates: listUnmergedDuplicates(contactState),
    consent,
    isUnsubscribed: (consent.email ?? contactState.consent.email)?.isSubscribed === false,
    isOnlyWithdrawal: buyerEvents.length > 0 && buyerEvents.every(({ isOnlyWithdrawal }) => isOnlyWithdrawal),
    requiresContact: buyerEvents.length > 0 && buyerEvents.every(({ requiresContact }) => requiresContact),
    entries,
    isWrittenValue(name, value) {
      const written = contactState.written[name];
      return (
        Boolean(value) &&
        (written?.value ?? written?.confirmedValue) === memory.fingerprint(JSON.stringify(value))
      );
    },
    markWritten(remoteId, origin = 'key') {
      // A contact with `key` on the first write was created by an attempt whose response was lost.
      if (origin !== 'key') contactState.isCreated = origin === 'created';
      else if (contactState.writtenAt === null) contactState.isCreated ??= true;
      contact.remoteId = contactState.remoteId = remoteId;
      if (!contactState.writtenAt || contact.hasChanges || contact.hasNewEmail)
        contactState.writtenAt = clock.now().getTime();
      if (email !== null && !contact.hasEmailConflict) {
        contactState.isEmailDue = false;
        delete contactState.previousEmailOwner;
      }
      for (const { name, at, fingerprint } of current)
        contactState.written[name] = { at, value: fingerprint };
    },
    withdrawalRequestTimes: contactState.withdrawalRequestTimes,
    markWithdrawalRequested(channel) {
      const times = [...(contactState.withdrawalRequestTimes?.[channel] ?? []), clock.now().getTime()];
      contactState.withdrawalRequestTimes = {
        ...contactState.withdrawalRequestTimes,
        [channel]: times.slice(-MAX_WITHDRAWAL_REQUEST_TIMES),
      };
    },
    markMerged() {
      if (!contact.mergeFailure) for (const other of contactState.absorbed) other.isMerged = true;
    },
    markConsentSent(channel, { includesNewEmail } = { includesNewEmail: false }) {
      const sent = contact.consent[channel];
      if (!sent) return;
      const { address, last: lastSent, isHistory, ...decision } = sent;
      const isEmailCovered = !contactState.isEmailDue || (includesNewEmail && email !== null);
      const contactEmail = isEmailCovered ? contactState.email : null;
      contactState.consent[channel] = { ...decision, sentAt: clock.now().getTime(), contactEmail };
    },
  };
  return contact;
}
