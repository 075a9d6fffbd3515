const listBuyerKeys = ({ customer, email }) => [customer?.id, email].filter(Boolean);

/**
 * Returns a predicate that is true if a checkout's buyer placed an order in `shop`, including one that was deleted,
 * at or after the checkout's creation.
 */
export function createLaterOrderCheck(shop) {
  const lastOrderSeconds = new Map();
  const deletedOrders = shop.removals.flatMap(({ record }) => (record.resource === 'orders' ? record : []));
  // Generating the details of every order is slow in a large shop, and unnecessary without checkouts.
  for (const { details, createdSecond } of shop.checkouts.length > 0
    ? [...shop.orders, ...deletedOrders]
    : [])
    for (const key of listBuyerKeys(details))
      lastOrderSeconds.set(key, Math.max(createdSecond, lastOrderSeconds.get(key) ?? 0));
  return ({ details, createdSecond }) =>
    listBuyerKeys(details).some((key) => lastOrderSeconds.get(key) >= createdSecond);
}
