import { Random } from '../../src/simulator/random.ts';

const MAX_WEBHOOK_ATTEMPTS = 9;

/**
 * Sends the `customers/merge` webhook and retries until it is accepted, as Shopify does. Polling cannot detect a
 * merge.
 */
async function sendMergeWebhook(target, source, tidemarkUrl) {
  const body = {
    status: 'completed',
    admin_graphql_api_customer_kept_id: `gid://shopify/Customer/${target.customer.id}`,
    admin_graphql_api_customer_deleted_id: `gid://shopify/Customer/${source.customer.id}`,
  };
  for (let attempt = 0; attempt < MAX_WEBHOOK_ATTEMPTS; attempt++) {
    const response = await target.shop.sendWebhook(tidemarkUrl, 'customers/merge', body).catch(() => null);
    if (response?.status === 200) return;
  }
  throw new Error(`The customers/merge webhook did not return HTTP 200 in ${MAX_WEBHOOK_ATTEMPTS} attempts`);
}

/**
 * Creates buyers whose actions can cause duplicate CRM contacts: email changes, guest orders, accounts in a second
 * shop and merges. `shops` is a list of `{ shop }`, each with a webhook secret. A
 * buyer acts only after `confirmDeliveries` has confirmed its delivery, because an address that was never synced cannot be
 * linked.
 */
export function createReturningBuyers(shops, seed) {
  const random = new Random(seed);
  const laterEmails = new Map();
  const counts = { emailChanges: 0, secondShops: 0, guestOrders: 0, merges: 0 };
  let [waiting, admitted, emailCount, stepCount] = [[], [], 0, 0];
  const generateEmail = () => `returning.${++emailCount}@example.com`;
  const getEmail = ({ customer }) => customer.details.email;
  // `ordersCount: 1` prevents deletion by the traffic generator, which deletes only customers without orders.
  const addCustomer = (shop, details) => shop.addCustomer({ ...details, ordersCount: 1 });
  const pickAccount = (buyer) => random.pick([buyer, buyer.second ?? buyer]);

  const actions = [
    (buyer) => {
      const { shop, customer } = pickAccount(buyer);
      shop[random.pick(['addOrder', 'addCheckout'])]({ customer, email: customer.details.email });
    },
    (buyer) => {
      const { shop, customer } = pickAccount(buyer);
      shop.setConsent(customer, !customer.details.acceptsMarketing);
    },
    (buyer) => {
      random.pick(shops).shop.addOrder({ customer: null, email: getEmail(buyer) });
      counts.guestOrders++;
    },
    (buyer) => {
      if (buyer.second) return;
      const { shop } = random.pick(shops.filter((other) => other.shop !== buyer.shop));
      buyer.second = { shop, customer: addCustomer(shop, { email: getEmail(buyer) }) };
      shop.addOrder({ customer: buyer.second.customer });
      counts.secondShops++;
    },
    (buyer) => {
      if (buyer.hasMoved) return;
      const email = generateEmail();
      laterEmails.set(getEmail(buyer), email);
      buyer.shop.update(buyer.customer, { email });
      buyer.hasMoved = true;
      counts.emailChanges++;
    },
    async (target, tidemarkUrl) => {
      const { shop } = target;
      const source = admitted.find(
        (candidate) =>
          candidate !== target && candidate.shop === shop && !candidate.second && !candidate.hasMoved,
      );
      if (!source) return;
      admitted = admitted.filter((candidate) => candidate !== source);
      laterEmails.set(getEmail(source), getEmail(target));
      for (const order of shop.orders.filter(({ overrides }) => overrides?.customer === source.customer))
        shop.update(order, { customer: target.customer });
      shop.remove(source.customer);
      await sendMergeWebhook(target, source, tidemarkUrl);
      counts.merges++;
    },
  ];

  return {
    laterEmails,
    counts,
    signUp(countPerShop) {
      for (const { shop } of shops)
        for (let i = 0; i < countPerShop; i++)
          waiting.push({
            shop,
            customer: addCustomer(shop, { email: generateEmail(), acceptsMarketing: true }),
          });
    },
    /**
     * Activates the buyers that are present in `receipts` and in all `crms`. Returns true if no buyer is still
     * waiting.
     */
    confirmDeliveries(crms, receipts) {
      const crmEmails = crms.map((crm) => new Set(crm.getContents().contacts.map(({ email }) => email)));
      const isDelivered = (buyer) =>
        receipts.has(buyer.shop, buyer.customer) && crmEmails.every((emails) => emails.has(getEmail(buyer)));
      admitted.push(...waiting.filter(isDelivered));
      waiting = waiting.filter((buyer) => !isDelivered(buyer));
      return waiting.length === 0;
    },
    /** Runs the next action for one of the 20 most recent buyers, so that each buyer receives several actions. */
    async step(tidemarkUrl) {
      if (admitted.length === 0) return;
      await actions[stepCount++ % actions.length](random.pick(admitted.slice(-20)), tidemarkUrl);
    },
  };
}
