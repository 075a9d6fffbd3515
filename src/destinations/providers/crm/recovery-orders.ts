// A cart that passes a filter starts a flow, which only the buyer's next order stops. That order must pass too.
import { z } from 'zod';
import type { OutgoingEvent } from '../../../delivery/transport.ts';
import { DAY } from '../../../platform/time.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import { type Buyer, parseEvent, type Purchase } from './parse-event.ts';
import { isRecoveredCheckout } from './purchases.ts';
import { getOrderTime } from './revenue.ts';

const RECOVERY_WINDOW_MS = 14 * DAY;

/** A buyer's newest cart that passed the filter. Times are in epoch milliseconds. */
const cartSchema = z.object({
  createdAt: z.number(),
  updatedAt: z.number(),
  /** The key of the buyer's first order since `createdAt`. */
  orderKey: z.string().nullable(),
});

type Cart = z.infer<typeof cartSchema>;

interface PurchaseEvent {
  event: OutgoingEvent;
  purchase: Purchase;
  cartKeys: string[];
}

const buildCartKeys = ({ shop, customerId, email, details: { phone } }: Buyer): string[] =>
  Object.entries({ customerId, email, phone: email ? null : phone }).flatMap(([name, value]) =>
    value ? `cart:${shop}/${name}/${value}` : [],
  );

const parsePurchaseEvents = (events: OutgoingEvent[]): PurchaseEvent[] =>
  events.flatMap((event) => {
    const parsed = parseEvent(event, null);
    return parsed?.purchase
      ? { event, purchase: parsed.purchase, cartKeys: buildCartKeys(parsed.buyer) }
      : [];
  });

/** Stores the `passing` carts, and returns the keys of the orders that are a buyer's first after such a cart. */
async function findRecoveryOrders(
  memory: DestinationStateStore,
  failing: PurchaseEvent[],
  passing: PurchaseEvent[],
): Promise<Set<string>> {
  const purchaseEvents = [...passing, ...failing];
  const carts = await memory.read(
    cartSchema,
    purchaseEvents.flatMap(({ cartKeys }) => cartKeys),
  );
  const changes = new Map<string, Cart>();
  const setCart = (key: string, cart: Cart): void => {
    carts.set(key, cart);
    changes.set(key, cart);
  };

  for (const { purchase, cartKeys } of passing) {
    if (purchase.kind !== 'checkout' || isRecoveredCheckout(purchase)) continue;
    const [createdAt, updatedAt] = [Date.parse(purchase.data.createdAt), Date.parse(purchase.data.updatedAt)];
    for (const key of cartKeys)
      if (updatedAt > (carts.get(key)?.updatedAt ?? 0))
        setCart(key, { createdAt, updatedAt, orderKey: null });
  }

  const orders = purchaseEvents
    .flatMap(({ purchase, cartKeys }) =>
      purchase.kind === 'order'
        ? {
            orderKey: purchase.key,
            cartKeys,
            time: Date.parse(getOrderTime(purchase.data)),
            isTest: purchase.data.test,
          }
        : [],
    )
    .sort((a, b) => a.time - b.time);
  const recoveryOrderKeys = new Set<string>();
  for (const { orderKey, cartKeys, time, isTest } of orders) {
    for (const key of cartKeys) {
      const cart = carts.get(key);
      if (!cart || (cart.orderKey ?? orderKey) !== orderKey) continue;
      if (time < cart.createdAt || time > cart.updatedAt + RECOVERY_WINDOW_MS) continue;
      recoveryOrderKeys.add(orderKey);
      // A test order may be skipped later, so the next order must pass too.
      if (!isTest) setCart(key, { ...cart, orderKey });
    }
  }
  if (changes.size > 0) await memory.write(changes);
  return recoveryOrderKeys;
}

/** Returns the `failing` events of each buyer's first order after a cart that passed, in this batch or earlier. */
export async function selectRecoveryOrders(
  memory: DestinationStateStore,
  failing: OutgoingEvent[],
  passing: OutgoingEvent[],
): Promise<OutgoingEvent[]> {
  const [failingPurchases, passingPurchases] = [parsePurchaseEvents(failing), parsePurchaseEvents(passing)];
  if (failingPurchases.length + passingPurchases.length === 0) return [];
  const orderKeys = await findRecoveryOrders(memory, failingPurchases, passingPurchases);
  return failingPurchases.filter(({ purchase }) => orderKeys.has(purchase.key)).map(({ event }) => event);
}
