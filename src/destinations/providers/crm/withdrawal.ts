import type { OutgoingEvent } from '../../../delivery/transport.ts';
import { CHANNELS } from '../../../shopify/records.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import { computeWithdrawal, getCustomerVersion } from './consent.ts';
import { ContactStateStore } from './contact-state-store.ts';
import { type BuyerEvent, buildIdentity } from './identity.ts';
import { parseEvent } from './parse-event.ts';
import { getConsentSubject } from './pending-consent.ts';

/**
 * Returns the consent withdrawals in excluded `events`, which a CRM must still receive. Each payload is reduced to a
 * customer record with the consent fields, the email address and the phone number.
 */
export async function extractWithdrawals(
  memory: DestinationStateStore,
  events: OutgoingEvent[],
): Promise<OutgoingEvent[]> {
  const buyerEvents = events.flatMap((event): BuyerEvent | [] => {
    const parsed = parseEvent(event, null);
    return parsed?.customer ? { ...parsed, identity: buildIdentity(memory, parsed.buyer) } : [];
  });
  if (buyerEvents.length === 0) return [];
  const store = await ContactStateStore.load(
    memory,
    buyerEvents.map(({ identity }) => identity),
  );

  return buyerEvents.flatMap((buyerEvent) => {
    const { event, buyer, customer, identity } = buyerEvent;
    const state = store.find(identity, buyer.shop);
    const channels = CHANNELS.filter((channel) =>
      computeWithdrawal(
        buyerEvent,
        channel,
        getConsentSubject(buyerEvent, channel).subject,
        state?.consent[channel],
        state?.email ?? null,
      ),
    );
    if (channels.length === 0) return [];

    const consent = channels
      .flatMap((channel) => [`${channel}Marketing`, `${channel}MarketingUpdatedAt`] as const)
      .map((name) => [name, customer?.[name]] as const);
    const data = {
      id: buyer.customerId,
      updatedAt: new Date(getCustomerVersion(buyerEvent)),
      email: buyer.email,
      phone: channels.includes('sms') ? buyer.details.phone : null,
      ...Object.fromEntries(consent),
      isOnlyWithdrawal: true,
      ...(buyerEvent.requiresContact && { requiresContact: true }),
    };
    return { ...event, data: JSON.stringify(data) };
  });
}
