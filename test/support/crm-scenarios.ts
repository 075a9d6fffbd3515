import { Random } from '../../src/simulator/random.ts';
import { addCrmContact } from './crm-mock-servers.ts';

const STEP_PROBABILITY = 0.7;
const ORDER = {
  financialStatus: 'paid',
  discountCodes: [],
  lineItems: [
    { price: '25.00', quantity: 1 },
    { price: '50.00', quantity: 1 },
  ],
};

/** Returns true if concurrent traffic has not refunded, cancelled or deleted `order`. */
const isEditable = (shop, order) =>
  shop.orders.includes(order) && order.details.financialStatus === 'paid' && !order.details.cancelledAt;

// Each scenario is a generator, and a poll may run at each `yield`.
const SCENARIOS = {
  *exchangeLine({ shop }) {
    const order = shop.addOrder(ORDER);
    yield;
    if (isEditable(shop, order)) shop.exchangeLine(order, 0);
  },
  *exchangeLineBeforeFirstPoll({ shop }) {
    const order = shop.exchangeLine(shop.addOrder(ORDER), 0);
    yield;
    if (isEditable(shop, order)) shop.refund(order);
  },
  *returnLine({ shop }) {
    const order = shop.addOrder(ORDER);
    yield;
    if (!isEditable(shop, order)) return;
    shop.addPendingRefund(shop.removeLine(order, 0), '25.00');
    yield;
    if (shop.orders.includes(order)) shop.settleRefunds(order);
  },
  *returnLineBeforeFirstPoll({ shop }) {
    const order = shop.addPendingRefund(shop.removeLine(shop.addOrder(ORDER), 0), '25.00');
    yield;
    if (shop.orders.includes(order)) shop.settleRefunds(order);
  },
  *placeTestOrder({ shop, addCustomer }) {
    const customer = addCustomer('tester');
    yield;
    shop.addOrder({ ...ORDER, customer, test: true });
  },
  *reuseEmail({ shop, addCustomer, buildEmail }) {
    const previousOwner = addCustomer('reused', { acceptsMarketing: true });
    shop.addOrder({ customer: previousOwner });
    yield;
    shop.update(previousOwner, { email: buildEmail('changed') });
    shop.setConsent(previousOwner, false);
    shop.addOrder({ customer: addCustomer('reused') });
  },
  *orderAsExistingContact({ shop, addCustomer, addContact }) {
    addContact('existing', { isBuyer: true });
    yield;
    const customer = addCustomer('existing', { acceptsMarketing: true });
    shop.addOrder({ customer });
    yield;
    shop.setConsent(customer, false);
  },
  *mistypeEmail({ shop, addCustomer, addContact, buildEmail }) {
    addContact('lead', { isBuyer: false });
    const customer = addCustomer('initial');
    shop.addOrder({ customer });
    yield;
    shop.update(customer, { email: buildEmail('lead') });
    yield;
    shop.update(customer, { email: buildEmail('corrected') });
  },
};

/**
 * Starts every scenario in each of `shops` and runs its first step. The scenarios cover order edits, pending refunds,
 * test orders, reused email addresses and contacts that `crms` had before.
 */
export function createCrmScenarios(shops, crms, seed) {
  const random = new Random(seed);
  const unrelatedEmails = [];
  const expectedContacts = new Map(crms.map((crm) => [crm, []]));

  const generators = shops.flatMap((shop) => {
    const buildEmail = (name) => `${name}.${shop.handle}@example.com`;
    // `ordersCount: 1` prevents deletion by the traffic generator.
    const addCustomer = (name, details = {}) =>
      shop.addCustomer({ email: buildEmail(name), ordersCount: 1, acceptsMarketing: false, ...details });
    function addContact(name, { isBuyer }) {
      const email = buildEmail(name);
      if (!isBuyer) unrelatedEmails.push(email);
      for (const crm of crms) {
        const { id, Id } = addCrmContact(crm, { email, firstName: 'Lead' });
        expectedContacts.get(crm).push({ id: id ?? Id, email, ...(!isBuyer && { firstName: 'Lead' }) });
      }
    }
    return Object.values(SCENARIOS).map((startScenario) =>
      startScenario({ shop, addCustomer, addContact, buildEmail }),
    );
  });
  for (const generator of generators) generator.next();

  return {
    unrelatedEmails,
    /** Returns the values that the contacts which `crm` had before must retain. */
    listExpectedContacts: (crm) => expectedContacts.get(crm),
    /** Runs the next step of a random subset of the scenarios. */
    advance() {
      for (const generator of generators) if (random.chance(STEP_PROBABILITY)) generator.next();
    },
    /** Runs all remaining steps. */
    finish() {
      for (const generator of generators) generator.toArray();
    },
  };
}
