import { Random } from './random.ts';
import type { SimulatedCheckout, SimulatedCustomer, SimulatedOrder } from './shopify/records/record.ts';
import type { SimulatedShop } from './shopify/shop.ts';

const TICK_INTERVAL_MS = 100;
/** Most actions pick among this many latest records, so an older checkout stays unmodified and becomes abandoned. */
const RECENT_RECORD_COUNT = 5;

interface Activity {
  shop: SimulatedShop;
  action: keyof typeof ACTIONS;
  record: SimulatedOrder | SimulatedCustomer | SimulatedCheckout;
}

/** Returns the affected record, or undefined if the shop has no eligible record. */
type Action = (shop: SimulatedShop, random: Random) => Activity['record'] | undefined;

const ACTIONS = {
  'customer signs up': (shop) => shop.addCustomer(),
  'checkout starts': (shop, random) => shop.addCheckout(pickBuyer(shop, random)),
  'order is placed': (shop, random) =>
    shop.addOrder({ ...pickBuyer(shop, random), financialStatus: random.chance(0.3) ? 'pending' : 'paid' }),
  'checkout is edited': (shop, random) => {
    const checkout = pickOpenCheckout(shop, random);
    return checkout && shop.update(checkout, { lineItems: checkout.details.lineItems.length + 1 });
  },
  'checkout is completed': (shop, random) => {
    const checkout = pickOpenCheckout(shop, random);
    if (!checkout) return undefined;
    const { customer, email, phone, lineItems, discountCodes } = checkout.details;
    shop.addOrder({ customer, email, phone, lineItems, discountCodes });
    return shop.complete(checkout);
  },
  'order is paid': (shop, random) => {
    const order = pickRecentItem(shop.orders, random, ({ details }) => details.financialStatus === 'pending');
    return order && shop.pay(order);
  },
  'order is shipped': (shop, random) => {
    const order = pickRecentItem(
      shop.orders,
      random,
      (candidate) => isOpen(candidate) && candidate.details.financialStatus === 'paid',
    );
    return order && shop.ship(order);
  },
  'order is refunded': (shop, random) => {
    const order = pickItemOfAnyAge(shop.orders, random, ({ details }) =>
      /^(paid|partially_refunded)$/.test(details.financialStatus),
    );
    return order && shop.refund(order, random.chance(0.5) ? '1.00' : undefined);
  },
  'order is cancelled': (shop, random) => {
    const order = pickRecentItem(shop.orders, random, isOpen);
    return order && shop.cancel(order);
  },
  'order is deleted': (shop, random) =>
    removeRecord(
      shop,
      pickItemOfAnyAge(shop.orders, random, ({ details }) => details.cancelledAt !== null),
    ),
  'customer changes consent': (shop, random) => {
    const customer = pickRecentItem(shop.customers, random);
    return customer && shop.setConsent(customer, !customer.details.acceptsMarketing);
  },
  'customer is deleted': (shop, random) =>
    removeRecord(
      shop,
      pickItemOfAnyAge(shop.customers, random, ({ details }) => details.ordersCount === 0),
    ),
} satisfies Record<string, Action>;

const WEIGHTS: Record<Activity['action'], number> = {
  'customer signs up': 6,
  'checkout starts': 9,
  'order is placed': 8,
  'checkout is edited': 2,
  'checkout is completed': 4,
  'order is paid': 2,
  'order is shipped': 3,
  'order is refunded': 2,
  'order is cancelled': 1,
  'order is deleted': 2,
  'customer changes consent': 2,
  'customer is deleted': 1,
};
const WEIGHTED_ACTIONS = (Object.keys(ACTIONS) as Activity['action'][]).flatMap((action) =>
  Array.from({ length: WEIGHTS[action] }, () => action),
);

interface Traffic {
  /** Performs one random action in one shop. */
  step: () => Activity;
  /** Performs `perSecond` actions per second across all shops until `stop` is called. */
  start: (perSecond: number, onActivity?: (activity: Activity) => void) => void;
  stop: () => void;
}

/** Creates a generator of buyer and staff actions in `shops`. The sequence is deterministic for a given `seed`. */
export function createTraffic(shops: readonly SimulatedShop[], seed = 1): Traffic {
  const random = new Random(seed);
  let timer: NodeJS.Timeout | undefined;

  function performAction(): Activity {
    const shop = random.pick(shops);
    for (;;) {
      const action = random.pick(WEIGHTED_ACTIONS);
      const record = ACTIONS[action](shop, random);
      if (record) return { shop, action, record };
    }
  }

  function stopTraffic(): void {
    clearInterval(timer);
  }

  function startTraffic(perSecond: number, onActivity?: (activity: Activity) => void): void {
    stopTraffic();
    let pendingActions = 0;
    timer = setInterval(() => {
      for (pendingActions += (perSecond * TICK_INTERVAL_MS) / 1000; pendingActions >= 1; pendingActions--) {
        const activity = performAction();
        onActivity?.(activity);
      }
    }, TICK_INTERVAL_MS);
  }

  return { step: performAction, start: startTraffic, stop: stopTraffic };
}

function pickRecentItem<Item>(
  items: readonly Item[],
  random: Random,
  predicate?: (item: Item) => boolean,
): Item | undefined {
  const candidates = items.slice(-RECENT_RECORD_COUNT).filter((item) => predicate?.(item) ?? true);
  return candidates.length > 0 ? random.pick(candidates) : undefined;
}

/** Picks an item of any age, for actions that can occur long after a record was forwarded. */
function pickItemOfAnyAge<Item>(
  items: readonly Item[],
  random: Random,
  predicate: (item: Item) => boolean,
): Item | undefined {
  const start = random.between(0, Math.max(0, items.length - RECENT_RECORD_COUNT));
  return pickRecentItem(items.slice(start, start + RECENT_RECORD_COUNT), random, predicate);
}

function isOpen({ details }: SimulatedOrder): boolean {
  return details.fulfillmentStatus === 'unfulfilled' && details.cancelledAt === null;
}

function removeRecord(
  shop: SimulatedShop,
  record: SimulatedOrder | SimulatedCustomer | undefined,
): ReturnType<Action> {
  if (record) shop.remove<'orders' | 'customers'>(record);
  return record;
}

function pickOpenCheckout(shop: SimulatedShop, random: Random): SimulatedCheckout | undefined {
  return pickRecentItem(shop.checkouts, random, ({ details }) => details.completedAt === null);
}

function pickBuyer(shop: SimulatedShop, random: Random): { customer?: SimulatedCustomer } {
  const customer = random.chance(0.5) ? pickRecentItem(shop.customers, random) : undefined;
  return customer ? { customer } : {};
}
