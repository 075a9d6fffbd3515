import { computeCurrentTotal } from '../../src/simulator/shopify/records/order-changes.ts';
import { createLaterOrderCheck } from './later-orders.ts';

/** Returns the email address of the record's buyer in its shop. */
const getBuyerEmail = ({ resource, details }) =>
  (resource !== 'customers' && details.customer?.details.email) || details.email;

/**
 * Lists the records of `shop`. Deleted records, and checkouts that were completed or whose buyer ordered, are
 * optional: they are delivered only if a poll preceded the change.
 */
function listRecords(shop) {
  const present = [...shop.customers, ...shop.orders, ...shop.checkouts];
  const hasLaterOrder = createLaterOrderCheck(shop);
  return [
    ...present.map((record) => ({
      record,
      isOptional:
        record.resource === 'checkouts' && (record.details.completedAt !== null || hasLaterOrder(record)),
    })),
    ...shop.removals.map(({ record }) => ({ record, isOptional: true })),
  ];
}

/**
 * Records the times of the buyer's latest email subscription and withdrawal. A buyer who never subscribed has
 * neither.
 */
function recordConsent(buyer, { details, createdAt }, isDeleted) {
  const { acceptsMarketing, emailConsent } = details;
  // The last consent change of a deleted customer may not have been polled.
  if (isDeleted && emailConsent) buyer.isConsentUnknown = true;
  const at = new Date(emailConsent?.updatedAt ?? createdAt).getTime();
  if (acceptsMarketing) buyer.subscribedAt = Math.max(buyer.subscribedAt, at);
  else if (emailConsent) buyer.unsubscribedAt = Math.max(buyer.unsubscribedAt, at);
}

const toCents = (amount) => Math.round(Number(amount) * 100);

/**
 * Returns the range of an order's revenue in cents. `max` is the shop's revenue. `min` also subtracts the refunds that
 * name no line items and so are not reflected in the current total, because Klaviyo gets an event for every refund.
 */
function computeRevenueRange(order) {
  if (order.cancelledAt || order.financialStatus === 'refunded') return { min: 0, max: 0 };
  const max = toCents(computeCurrentTotal(order));
  const retainedCents = order.refunds.reduce(
    (cents, { amount, isPending, exchangedAmount = 0 }) =>
      cents - toCents(exchangedAmount) - (isPending ? 0 : toCents(amount)),
    toCents(order.totalPrice),
  );
  return { min: Math.min(max, retainedCents), max };
}

function computeExpectedState(shops, laterEmails) {
  const resolveLatestEmail = (email) =>
    laterEmails.has(email) ? resolveLatestEmail(laterEmails.get(email)) : email;
  const [buyers, purchases] = [new Map(), new Map()];
  for (const shop of shops) {
    for (const { record, isOptional } of listRecords(shop)) {
      const { resource, details } = record;
      if (details.test) continue;
      const email = resolveLatestEmail(getBuyerEmail({ resource, details }));
      const buyer = buyers.get(email) ?? { isOptional, subscribedAt: 0, unsubscribedAt: 0 };
      buyers.set(email, buyer);
      buyer.isOptional &&= isOptional;
      if (resource === 'customers') recordConsent(buyer, record, isOptional);
      else {
        // The last change of a deleted order may not have been polled.
        const revenue =
          resource === 'checkouts' ? { min: 0, max: 0 } : isOptional ? null : computeRevenueRange(details);
        purchases.set(`${shop.domain} ${resource.slice(0, -1)} ${record.id}`, { isOptional, email, revenue });
      }
    }
  }
  return { buyers, purchases };
}

function findConsentMismatch(
  { consent },
  { subscribedAt, unsubscribedAt, isConsentUnknown },
  expectsSubscription,
) {
  if (isConsentUnknown) return null;
  if (consent === 'subscribed' && subscribedAt === 0) return 'subscribed without consent';
  if (unsubscribedAt > subscribedAt && consent !== 'unsubscribed')
    return `expected consent unsubscribed, found ${consent}`;
  return expectsSubscription && subscribedAt > unsubscribedAt && consent !== 'subscribed'
    ? `expected consent subscribed, found ${consent}`
    : null;
}

function findRevenueMismatch(kind, actual, { min, max }) {
  const cents = toCents(actual.revenue);
  return cents >= (kind === 'klaviyo' ? min : max) && cents <= max
    ? null
    : `expected revenue ${max / 100}, found ${actual.revenue}`;
}

/**
 * Compares the contents of the mock server `crm` with `shops`, after all deliveries have finished. Buyers are
 * identified by email address. `laterEmails` maps a changed or merged address to its replacement. `unrelatedEmails`
 * lists the contacts that are not buyers. Set `expectsSubscriptions` if every customer was delivered as a live event.
 */
export function compareCrmWithShops(
  crm,
  shops,
  { laterEmails = new Map(), unrelatedEmails = [], expectsSubscriptions = false } = {},
) {
  const { kind: crmKind } = crm.destination;
  const { contacts, purchases } = crm.getContents();
  const expectedState = computeExpectedState(shops, laterEmails);
  const faults = { missing: [], doubled: [], wrong: [] };

  function compareRecords(expected, actual, findMismatch) {
    const reportMismatch = (kind, key, reason) => faults[kind].push(`${crmKind}, ${key}: ${reason}`);
    for (const [key, { isOptional }] of expected)
      if (!isOptional && !actual.has(key)) reportMismatch('missing', key, 'expected 1 record, found 0');
    for (const [key, copies] of actual) {
      const reason = expected.has(key)
        ? findMismatch(copies[0], expected.get(key))
        : 'no shop has a matching record';
      if (copies.length > 1) reportMismatch('doubled', key, `expected 1 record, found ${copies.length}`);
      else if (reason) reportMismatch('wrong', key, reason);
    }
  }

  const emails = new Map(contacts.map(({ id, email }) => [id, email]));
  const replacementEmails = new Set(laterEmails.values());
  // Salesforce has no opt-in field, and a subscription does not follow a buyer to another address.
  const expectsSubscription = (email) =>
    expectsSubscriptions && crmKind !== 'salesforce' && !replacementEmails.has(email);
  compareRecords(
    expectedState.buyers,
    Map.groupBy(
      contacts.filter(({ email }) => !unrelatedEmails.includes(email)),
      ({ email }) => email,
    ),
    (actual, expected) => findConsentMismatch(actual, expected, expectsSubscription(actual.email)),
  );
  compareRecords(
    expectedState.purchases,
    Map.groupBy(purchases, ({ shop, kind, id }) => `${shop} ${kind} ${id}`),
    (actual, { email, revenue }) => {
      const owner = emails.get(actual.contactId);
      if (owner !== email) return `expected owner ${email}, found ${owner ?? 'no unique contact'}`;
      return revenue && findRevenueMismatch(crmKind, actual, revenue);
    },
  );
  const unsubscribed = contacts.filter(({ consent }) => consent === 'unsubscribed').length;
  const revenue = purchases.reduce((cents, purchase) => cents + toCents(purchase.revenue), 0) / 100;
  return { contacts: contacts.length, purchases: purchases.length, unsubscribed, revenue, faults };
}
