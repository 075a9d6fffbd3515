import { getTimeAgo } from './waiting.ts';

/** Returns every query string that sets each parameter in `choices` to one of its values or omits it. */
const buildQueryCombinations = (choices) =>
  Object.entries(choices).reduce(
    (queries, [name, values]) =>
      queries.flatMap((query) => [query, ...values.map((value) => `${query}&${name}=${value}`)]),
    ['limit=50'],
  );

/** Returns the request paths for the shop, event and delivery lists, matching the data that `addHistory` inserts. */
export function buildListRequests(destination) {
  const recordFilters = {
    shop: ['shop-0', 'shop-7'],
    type: ['order.created', 'order.updated'],
    to: [getTimeAgo(20 * 86_400)],
  };
  const lists = {
    shops: { order: ['worst'], search: ['shop-77', 'nobody'], overall: ['healthy', 'failing,late'] },
    events: { ...recordFilters, delivery: ['delivered', 'pending', 'dead', 'filtered'] },
    deliveries: {
      ...recordFilters,
      status: ['delivered', 'skipped', 'pending', 'dead'],
      destination: [destination.id],
    },
  };
  const extraQueries = {
    shops: ['delivery=failing', 'status=paused'],
    events: [
      'search=nobody@example.com',
      'resource=orders',
      `from=${getTimeAgo(86_400)}`,
      ...buildQueryCombinations({
        shop: recordFilters.shop,
        createdFrom: [getTimeAgo(15 * 86_400)],
        createdTo: [getTimeAgo(14 * 86_400)],
      }).filter((query) => query.includes('created')),
    ],
    deliveries: ['search=nobody@example.com', 'skipped=true', 'skipped=false', 'skipped=true&shop=shop-0'],
  };
  return Object.entries(lists).map(([list, choices]) => ({
    list,
    paths: [...buildQueryCombinations(choices), ...extraQueries[list]].map((query) => `/${list}?${query}`),
  }));
}
