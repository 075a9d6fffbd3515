// The stored state of one CRM contact. Buyer data is stored only as fingerprints. The keys of the schemas are
// persisted, so they must not be renamed, and new keys must be optional.
import { z } from 'zod';
import { CHANNELS } from '../../../shopify/records.ts';
import { type Consent, consentSchema } from './consent.ts';

const contactKeys = { key: z.string(), remoteId: z.string().nullable(), writtenAt: z.number().nullable() };

export const contactStateSchema = z.object({
  ...contactKeys,
  /** True if Tidemark created the CRM contact and every contact that was merged into it. */
  isCreated: z.boolean().optional(),
  /** True if a write was started, so the contact may exist although `writtenAt` is null. */
  isWriteAttempted: z.boolean().optional(),
  /** The key of the state that this one was merged into. */
  mergedInto: z.string().optional(),
  /** The states merged into this one. `isMerged` is true once the merge was sent to the CRM. */
  absorbed: z.array(z.object({ ...contactKeys, isMerged: z.boolean() })),
  /** The shops in which the buyer has a customer record. */
  shops: z.array(z.string()),
  /** The record key of the newest customer in each of `shops`. */
  customers: z.record(z.string(), z.string()).optional(),
  email: z.string().nullable(),
  /** The timestamp of the newest event that had `email`. */
  emailSeenAt: z.number().optional(),
  /** True if `email` has changed and the new address is not yet written to the CRM. */
  isEmailDue: z.boolean(),
  /** The contact that had `email` before, until `email` is written. `subscribedAt` is its consent for the address. */
  previousEmailOwner: z.object({ ...contactKeys, subscribedAt: z.number().optional() }).optional(),
  /**
   * For each detail, the timestamp and fingerprint of the newest written value. While a write is unconfirmed, `value`
   * is null and `confirmedValue` has the previous fingerprint.
   */
  written: z.record(
    z.string(),
    z.object({ at: z.number(), value: z.string().nullable(), confirmedValue: z.string().optional() }),
  ),
  consent: z.partialRecord(z.enum(CHANNELS), consentSchema),
  /** The times of the latest unsubscribe requests, including those whose response was lost. */
  withdrawalRequestTimes: z.partialRecord(z.enum(CHANNELS), z.array(z.number())).optional(),
  /** For each channel and customer, the version of the newest record that showed no subscription. */
  unsubscribedVersions: z.record(z.string(), z.number()).optional(),
});

export type ContactState = z.infer<typeof contactStateSchema>;

export const createContactState = (key: string): ContactState => ({
  key,
  absorbed: [],
  shops: [],
  email: null,
  isEmailDue: false,
  remoteId: null,
  writtenAt: null,
  written: {},
  consent: {},
});

/**
 * Returns true if an email change or a merge requires resending an unsubscribe, because a CRM may store consent per
 * address.
 */
export const needsWithdrawalResend = ({ email, consent }: ContactState): boolean =>
  email !== null && consent.email?.isSubscribed === false && consent.email.contactEmail !== email;

/** Returns true if the state and all states merged into it were never written. */
const isUnwritten = (state: ContactState): boolean =>
  [state, ...state.absorbed].every(({ writtenAt }) => writtenAt === null);

const hasNoContact = (state: ContactState): boolean => isUnwritten(state) && !state.isWriteAttempted;

/** Returns true if merging the two states merges no CRM contact that Tidemark did not create. */
export const canMergeStates = (...states: [ContactState, ContactState]): boolean =>
  states.some(hasNoContact) || states.every((state) => state.isCreated === true || isUnwritten(state));

/**
 * Returns the later consent, unless that subscribes another address than `email` and the other is a withdrawal. A
 * withdrawal that replaces a subscription is sent again, because the CRM's merge may retain the subscription.
 */
function mergeEmailConsents(first: Consent, second: Consent, email: string | null): Consent {
  const later = second.at > first.at ? second : first;
  if (first.isSubscribed === second.isSubscribed) return later;
  const [subscription, withdrawal] = first.isSubscribed ? [first, second] : [second, first];
  return subscription.at > withdrawal.at && subscription.for === email
    ? subscription
    : { ...withdrawal, contactEmail: null };
}

/** `email` is the fingerprint of the merged contact's address. */
export function mergeStates(target: ContactState, source: ContactState, email = target.email): void {
  const { key, remoteId, writtenAt } = source;
  const writtenStates = [target, source].filter((state) => !isUnwritten(state));
  if (writtenStates.length > 0) target.isCreated = writtenStates.every(({ isCreated }) => isCreated);
  source.mergedInto = target.key;
  target.absorbed.push(...source.absorbed, { key, remoteId, writtenAt, isMerged: false });
  target.shops = [...new Set([...target.shops, ...source.shops])];
  target.customers = { ...source.customers, ...target.customers };
  target.unsubscribedVersions = { ...source.unsubscribedVersions, ...target.unsubscribedVersions };
  target.previousEmailOwner ??= source.previousEmailOwner;
  for (const channel of CHANNELS) {
    const consent = source.consent[channel];
    const targetConsent = target.consent[channel];
    if (consent && targetConsent && channel === 'email')
      target.consent.email = mergeEmailConsents(targetConsent, consent, email);
    else if (consent && consent.at > (targetConsent?.at ?? 0)) target.consent[channel] = consent;
  }
}
