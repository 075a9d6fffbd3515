// Consent is never widened: a subscription is sent only for a live change or on request, and a withdrawal is always sent.
import { z } from 'zod';
import type { Channel } from '../../../shopify/records.ts';
import type { ParsedEvent } from './parse-event.ts';

export const consentSchema = z.object({
  isSubscribed: z.boolean(),
  /** The time of the buyer's decision, in epoch milliseconds. */
  at: z.number(),
  /** `by` is the customer's record key. `for` is the fingerprint of the email address or phone number. */
  by: z.string(),
  for: z.string().nullable(),
  /** The version of the record that showed a subscription. */
  version: z.number().optional(),
  sentAt: z.number().optional(),
  /** The fingerprint of the contact's email address at `sentAt`. */
  contactEmail: z.string().nullish(),
});

export type Consent = z.infer<typeof consentSchema>;

type ConsentSource = Pick<ParsedEvent, 'version' | 'customer' | 'purchase'> & {
  event: Partial<ParsedEvent['event']>;
};
type Subject = Pick<Consent, 'by' | 'for'>;

/** Returns the latest time at which the customer is known to have had its values. */
export const getCustomerVersion = ({ customer, version }: ConsentSource): number =>
  Math.max(version, Date.parse(customer?.updatedAt ?? '') || 0);

const getDecisionTime = ({ customer }: ConsentSource, channel: Channel): number | null =>
  Date.parse(customer?.[`${channel}MarketingUpdatedAt`] ?? '') || null;

/**
 * Returns the subscription to send for `channel`, or null. Only a customer record subscribes, if it is live or has
 * `includeConsent`. A replay does so only if it redrives a dead delivery, because other stored events may
 * predate an unsubscribe that was never read.
 */
export function computeSubscription(
  source: ConsentSource,
  channel: Channel,
  subject: Subject,
  lastSent: Consent | undefined,
): Consent | null {
  const { event, customer, purchase, version } = source;
  if (purchase || customer?.[`${channel}Marketing`] !== 'subscribed' || subject.for === null) return null;
  const isLive = !event.backfill && (!event.isReplay || event.isRedrive);
  if (!isLive && !event.includeConsent) return null;
  // Without a timestamp, use the customer's `createdAt`, or `version` if it follows the same customer's withdrawal.
  const followsWithdrawal = lastSent?.by === subject.by && !lastSent.isSubscribed;
  const createdAt = Date.parse(customer.createdAt ?? '');
  const at = getDecisionTime(source, channel) ?? (followsWithdrawal ? version : createdAt);
  return !lastSent || at > lastSent.at ? { ...subject, isSubscribed: true, at, version } : null;
}

/**
 * Returns the withdrawal to send for `channel`, or null. It is read from a customer record or from the customer
 * embedded in a purchase, but not from `acceptsMarketing`, which has no timestamp. `contactEmail` is the fingerprint
 * of the contact's current address.
 */
export function computeWithdrawal(
  source: ConsentSource,
  channel: Channel,
  subject: Subject,
  lastSent: Consent | undefined,
  contactEmail: string | null,
): Consent | null {
  const { customer, purchase } = source;
  const version = getCustomerVersion(source);
  const state = customer?.[`${channel}Marketing`];
  const decidedAt = getDecisionTime(source, channel);
  const isSameCustomer = lastSent?.by === subject.by;

  // `not_subscribed` in one shop does not withdraw consent recorded in another shop or in the CRM.
  const isWithdrawn =
    (state === 'not_subscribed' || state === 'redacted') && isSameCustomer && lastSent.isSubscribed;
  if (state !== 'unsubscribed' && !isWithdrawn) return null;
  if (lastSent?.isSubscribed) {
    // A purchase is not delivered in order with the customer record, so it may predate the subscription.
    const isNewer = (decidedAt ?? 0) > lastSent.at || version > (lastSent.version ?? lastSent.at);
    if (purchase && !isNewer) return null;
    // A newer record of the same customer ends the subscription even if `decidedAt` precedes it.
    const at = isSameCustomer && (decidedAt ?? 0) < lastSent.at ? version : (decidedAt ?? version);
    // A later subscription of a former address is no consent for the current one.
    const isForCurrentAddress = channel === 'email' && contactEmail !== null && subject.for === contactEmail;
    const overridesFormerAddress = isForCurrentAddress && !isSameCustomer && lastSent.for !== contactEmail;
    return at >= lastSent.at || overridesFormerAddress ? { ...subject, isSubscribed: false, at } : null;
  }
  const at = decidedAt ?? version;
  const isAlreadySent = lastSent?.for === subject.for && (decidedAt ?? 0) <= lastSent.at;
  // An order is repaired for its amount, which says nothing about the contact's subscription.
  const isRepair = source.event.isRepair === true && !purchase;
  return isAlreadySent && !isRepair
    ? null
    : { ...subject, isSubscribed: false, at: Math.max(at, lastSent?.at ?? 0) };
}
