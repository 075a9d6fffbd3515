import { type Channel, CHANNELS } from '../../../shopify/records.ts';
import { computeSubscription, computeWithdrawal, type Consent, getCustomerVersion } from './consent.ts';
import { type ContactState, needsWithdrawalResend } from './contact-state.ts';
import type { BuyerEvent } from './identity.ts';

/** `address` comes from the source record, or is null if that record is not in the batch. */
export type PendingConsent = Partial<
  Record<Channel, Consent & { address: string | null; last: Consent | undefined; isHistory?: boolean }>
>;

/** Returns the customer and the address that the record's consent for `channel` applies to. */
export function getConsentSubject(
  { buyer, identity }: BuyerEvent,
  channel: Channel,
): { subject: Pick<Consent, 'by' | 'for'>; address: string | null } {
  const by = identity.customer ?? '';
  if (channel === 'email') return { subject: { by, for: identity.email }, address: buyer.email };
  const address = buyer.details.phone ?? null;
  return { subject: { by, for: address && identity.phone }, address };
}

/**
 * Records the version of a record without a subscription in `state`. Returns true if an earlier call recorded a
 * newer one, which outdates the subscription of this record.
 */
function trackUnsubscribedVersion(state: ContactState, buyerEvent: BuyerEvent, channel: Channel): boolean {
  const { customer, event, identity } = buyerEvent;
  const version = getCustomerVersion(buyerEvent);
  const key = `${channel}:${identity.customer ?? ''}`;
  const newestVersion = state.unsubscribedVersions?.[key] ?? 0;
  const marketingState = customer?.[`${channel}Marketing`];
  if (marketingState && marketingState !== 'subscribed' && version > newestVersion)
    state.unsubscribedVersions = { ...state.unsubscribedVersions, [key]: version };
  return event.isReplay ? version <= newestVersion : version < newestVersion;
}

/** Returns the consent updates that `buyerEvents` require for the contact of `state`. */
export function computePendingConsent(state: ContactState, buyerEvents: BuyerEvent[]): PendingConsent {
  const pendingConsent: PendingConsent = {};
  for (const buyerEvent of buyerEvents) {
    for (const channel of CHANNELS) {
      const { subject, address } = getConsentSubject(buyerEvent, channel);
      const lastSent = pendingConsent[channel] ?? state.consent[channel];
      const isOutdated = trackUnsubscribedVersion(state, buyerEvent, channel);
      // A subscription of another address than the contact's would replace a pending withdrawal of the current one.
      const isOtherAddress = channel === 'email' && (buyerEvent.sharesEmail || subject.for !== state.email);
      const canSubscribe = !isOutdated && !isOtherAddress;
      const next =
        computeWithdrawal(buyerEvent, channel, subject, lastSent, state.email) ??
        (canSubscribe ? computeSubscription(buyerEvent, channel, subject, lastSent) : null);
      const isHistory = buyerEvent.event.backfill;
      if (next) pendingConsent[channel] = { ...next, address, last: state.consent[channel], isHistory };
    }
  }

  const lastSent = state.consent.email;
  if (lastSent && needsWithdrawalResend(state))
    pendingConsent.email ??= { ...lastSent, address: null, last: lastSent };
  return pendingConsent;
}
