import { onTestFinished } from 'vitest';
import type { ShopOptions } from '../../../src/simulator/shopify/shop.ts';
import { startSimulator } from '../../../src/simulator/shopify/simulator.ts';

/** Starts a simulator with one shop and a manual clock. Returns request helpers for the shop's endpoints. */
export async function startSimulatedShop(options: ShopOptions = {}) {
  const clock = { now: Date.parse('2027-01-04T12:00:00Z') };
  const simulator = await startSimulator({ now: () => clock.now });
  onTestFinished(simulator.close);
  const shop = simulator.addShop('acme', {
    ...options,
    behavior: { rateLimits: 'unlimited', ...options.behavior },
  });

  const fetchShopPath = (path: string, init: RequestInit = {}) =>
    fetch(`${simulator.origin}/${shop.domain}${path}`, {
      redirect: 'manual',
      ...init,
      headers: { 'x-shopify-access-token': shop.accessToken, ...init.headers },
    });
  const fetchRest = (path: string, init?: RequestInit) => fetchShopPath(`/admin/api/2026-10/${path}`, init);
  const queryGraphql = async (query: string, variables = {}, headers = {}) =>
    (
      await fetchRest('graphql.json', { method: 'POST', body: JSON.stringify({ query, variables }), headers })
    ).json();

  return {
    simulator,
    shop,
    fetchShopPath,
    fetchRest,
    queryGraphql,
    advanceClock: (seconds: number) => (clock.now += seconds * 1000),
    /** Returns the ids from one GraphQL connection field, such as `orders(first: 5)`. */
    listGraphqlIds: async (field: string) =>
      (await queryGraphql(`{ list: ${field} { nodes { id } } }`)).data.list.nodes.map(({ id }) =>
        id.split('/').at(-1),
      ),
    listRestIds: async (path: string) =>
      Object.values(await (await fetchRest(path)).json())
        .flat()
        .map(({ id }) => String(id)),
  };
}

export const getIds = (...records: { id: string }[]) => records.map(({ id }) => id);
