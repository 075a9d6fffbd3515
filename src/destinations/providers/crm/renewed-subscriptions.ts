// A CRM's subscription is correct if the buyer renewed it after the unsubscribe that one shop shows.
import type { CustomerConsent } from '../../../shopify/partial-records.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import { CRM_PROCESSING_MS, type CrmSubscription } from '../read-back.ts';
import { computeWithdrawal } from './consent.ts';
import { ContactStateStore } from './contact-state-store.ts';
import { buildIdentity } from './identity.ts';
import { normalizeEmail, normalizePhone } from './normalize.ts';

function buildCustomerIdentity(
  memory: DestinationStateStore,
  shop: string,
  { id, email, phone }: CustomerConsent,
) {
  const identifyingPhone = normalizePhone(phone);
  return buildIdentity(memory, {
    shop,
    customerId: id,
    email: normalizeEmail(email),
    identifyingPhone,
    details: {},
  });
}

/**
 * Returns the `subscriptions` that supersede the unsubscribe of their customer: those that Tidemark sent for a later
 * decision in any shop, and those that the CRM recorded after it had processed the unsubscribe.
 */
export async function selectRenewedSubscriptions(
  memory: DestinationStateStore,
  shop: string,
  subscriptions: CrmSubscription[],
): Promise<Set<CrmSubscription>> {
  if (subscriptions.length === 0) return new Set();
  const entries = subscriptions.map((subscription) => ({
    subscription,
    identity: buildCustomerIdentity(memory, shop, subscription.customer),
  }));
  const store = await ContactStateStore.load(
    memory,
    entries.map(({ identity }) => identity),
  );
  const renewedEntries = entries.filter(({ subscription: { customer, channel, subscribedAt }, identity }) => {
    // The CRM was read by address, which after an email conflict belongs to another contact than the customer's.
    const addressOwner =
      channel === 'email'
        ? store.find({ customer: null, email: identity.email, phone: null }, shop)
        : undefined;
    const state = addressOwner ?? store.find(identity, shop);
    const lastSent = state?.consent[channel];
    if (!lastSent) return false;
    const source = { event: {}, version: Date.parse(customer.updatedAt), customer, purchase: null };
    const subject = {
      by: identity.customer ?? '',
      for: channel === 'email' ? identity.email : identity.phone,
    };
    if (lastSent.isSubscribed) return !computeWithdrawal(source, channel, subject, lastSent, state.email);
    const decidedAt = Date.parse(customer[`${channel}MarketingUpdatedAt`] ?? '') || 0;
    const processedAt = (lastSent.sentAt ?? Infinity) + CRM_PROCESSING_MS;
    return subscribedAt !== null && subscribedAt > Math.max(decidedAt, processedAt);
  });
  return new Set(renewedEntries.map(({ subscription }) => subscription));
}
