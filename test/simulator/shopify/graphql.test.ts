import { describe, expect, test } from 'vitest';
import { getIds, startSimulatedShop } from './harness.ts';

const PAGE_QUERY = `query ($after: String) {
  orders(first: 100, after: $after, sortKey: CREATED_AT) { nodes { legacyResourceId } pageInfo { hasNextPage endCursor } }
}`;
const listErrorCodes = (response) => response.errors.map((error) => error.extensions?.code);

async function readAllOrderIds(queryGraphql) {
  const found = [];
  for (let after = null; ;) {
    const { data, errors } = await queryGraphql(PAGE_QUERY, { after });
    if (errors) return { found, errors };
    found.push(...data.orders.nodes.map((node) => node.legacyResourceId));
    if (!data.orders.pageInfo.hasNextPage) return { found };
    after = data.orders.pageInfo.endCursor;
  }
}

describe('pagination', () => {
  test('paginates records with equal timestamps and ids above 2^53', async () => {
    const { shop, queryGraphql } = await startSimulatedShop({ firstId: 2n ** 53n });
    shop.addMany('orders', 650);
    expect(await readAllOrderIds(queryGraphql)).toEqual({ found: getIds(...shop.orders).sort() });
  });

  test('stops at pagingCap, with an error unless silentPagingCap is set', async () => {
    const { shop, queryGraphql } = await startSimulatedShop({ behavior: { pagingCap: 200 } });
    const found = getIds(...shop.addMany('orders', 350))
      .sort()
      .slice(0, 200);
    expect(await readAllOrderIds(queryGraphql)).toMatchObject({ found, errors: [{ path: ['orders'] }] });
    shop.behavior.silentPagingCap = true;
    expect(await readAllOrderIds(queryGraphql)).toEqual({ found });
  });

  test('paginates line items in a node query with fragments and directives', async () => {
    const { shop, queryGraphql } = await startSimulatedShop();
    const order = shop.addOrder({ lineItems: [{ price: '199.00' }, { price: '14.50' }, { price: '100' }] });
    const query = `query ($id: ID!, $after: String) { node(id: $id) { __typename id @skip(if: true) ...Lines ... on Customer { note } } }
      fragment Lines on Order { lineItems(first: 2, after: $after) {
        nodes { price: originalUnitPriceSet { shopMoney { amount } } } pageInfo { hasNextPage endCursor } } }`;
    const id = `gid://shopify/Order/${order.id}`;
    const first = (await queryGraphql(query, { id })).data.node;
    const second = (await queryGraphql(query, { id, after: first.lineItems.pageInfo.endCursor })).data.node;

    expect(Object.keys(first)).toEqual(['__typename', 'lineItems']);
    const lines = [...first.lineItems.nodes, ...second.lineItems.nodes];
    expect(lines.map((line) => line.price.shopMoney.amount)).toEqual(['199.0', '14.5', '100']);
    expect([first, second].map((node) => node.lineItems.pageInfo.hasNextPage)).toEqual([true, false]);
  });

  test.each([
    'orders',
    'orders(first: 251)',
    'orders(first: 1, after: "x")',
    'abandonedCheckouts(first: 1, sortKey: UPDATED_AT)',
  ])('rejects %s', async (field) => {
    const response = await (await startSimulatedShop()).queryGraphql(`{ ${field} { nodes { id } } }`);
    expect(response.errors).toHaveLength(1);
    expect(response.data ?? null).toBeNull();
  });
});

describe('search', () => {
  test('compares quoted timestamps by second and unquoted timestamps by day', async () => {
    const { shop, listGraphqlIds } = await startSimulatedShop({ behavior: { ids: 'rising' } });
    const [a, b, c] = [120, 60, 0].map((ageSeconds) => shop.addOrder({ ageSeconds }));
    const searchOrders = (query) => listGraphqlIds(`orders(first: 9, query: "${query}")`);
    expect(
      await searchOrders("created_at:>='2027-01-04T11:59:00Z' AND created_at:<'2027-01-04T12:00:00Z'"),
    ).toEqual(getIds(b));
    expect(await searchOrders('created_at:>=2027-01-04T11:59:00Z')).toEqual(getIds(a, b, c));
    expect(await searchOrders(`id:>${b.id}`)).toEqual(getIds(c));
  });

  test('ignores an unsupported filter, with a warning only if the debug header is set', async () => {
    const { shop, queryGraphql } = await startSimulatedShop();
    shop.addCustomer();
    const query = `{ customers(first: 9, query: "created_at:>='2030-01-01T00:00:00Z'") { nodes { id } } }`;
    const defaultResponse = await queryGraphql(query);
    expect(defaultResponse.data.customers.nodes).toHaveLength(1);
    expect(defaultResponse.extensions.search).toBeUndefined();
    const debugResponse = await queryGraphql(query, {}, { 'shopify-search-query-debug': '1' });
    expect(debugResponse.extensions.search).toMatchObject([
      { path: ['customers'], warnings: [{ field: 'created_at' }] },
    ]);
  });

  test('filters customers by local day if wholeDayCustomerFilter is set', async () => {
    const { shop, listGraphqlIds } = await startSimulatedShop({ behavior: { wholeDayCustomerFilter: true } });
    shop.addCustomer({ createdAt: '2027-01-03T23:59:59-05:00' });
    const today = shop.addCustomer({ createdAt: '2027-01-04T00:00:00-05:00' });
    expect(await listGraphqlIds(`customers(first: 9, query: "updated_at:>='2027-01-04T11:00:00Z'")`)).toEqual(
      getIds(today),
    );
  });

  test('applies indexLagSeconds to searches but not to reads by id', async () => {
    const { shop, listGraphqlIds, queryGraphql, advanceClock } = await startSimulatedShop({
      behavior: { indexLagSeconds: 30 },
    });
    const edited = shop.update(shop.addOrder({ ageSeconds: 600 }), { note: 'edited' });
    const newOrder = shop.addOrder();
    const recentOrdersField = `orders(first: 9, sortKey: UPDATED_AT, query: "updated_at:>='2027-01-04T12:00:00Z'")`;

    expect(await listGraphqlIds(recentOrdersField)).toEqual([]);
    expect(await listGraphqlIds('orders(first: 9)')).toEqual(getIds(edited));
    expect(
      (await queryGraphql(`{ order(id: "gid://shopify/Order/${newOrder.id}") { name } }`)).data.order.name,
    ).toBe('#1002');
    advanceClock(30);
    expect(await listGraphqlIds(recentOrdersField)).toEqual(getIds(edited, newOrder));
  });

  test('ignores or rejects pagination by id according to pagingById', async () => {
    const { shop, queryGraphql, listGraphqlIds, fetchRest, listRestIds } = await startSimulatedShop({
      behavior: { ids: 'text', pagingById: 'ignored' },
    });
    const orders = getIds(...shop.addMany('orders', 5, (index) => ({ ageSeconds: 9 - index })));
    const field = `orders(first: 9, sortKey: ID, query: "id:>=${orders[2]}")`;
    expect(await listGraphqlIds(field)).toEqual(orders);
    expect(await listRestIds(`orders.json?since_id=${orders[2]}`)).toEqual(orders.toReversed());
    shop.behavior.pagingById = 'refused';
    expect(listErrorCodes(await queryGraphql(`{ ${field} { nodes { id } } }`))).toEqual(['BAD_REQUEST']);
    expect((await fetchRest('orders.json?since_id=0')).status).toBe(400);
  });

  test('excludes unlisted, omitted, deleted and expired records', async () => {
    const { shop, listGraphqlIds } = await startSimulatedShop({ behavior: { ids: 'rising' } });
    const [old, unlisted, omitted, removed] = [{ ageSeconds: 61 * 86_400 }, { listed: false }, {}, {}].map(
      (fields) => shop.addOrder(fields),
    );
    shop.remove(removed);
    shop.behavior.omitRow = (record, sortKey) => record === omitted && sortKey === 'UPDATED_AT';
    expect(await listGraphqlIds('orders(first: 9, sortKey: UPDATED_AT)')).toEqual([]);

    unlisted.listed = true;
    shop.scopes.push('read_all_orders');
    expect(await listGraphqlIds('orders(first: 9, sortKey: ID, reverse: true)')).toEqual(
      getIds(omitted, unlisted, old),
    );
  });
});

describe('cost', () => {
  const QUERY = `{ orders(first: 250) { pageInfo { hasNextPage } nodes {
    totalPriceSet { shopMoney { amount } } customer { id } lineItems(first: 10) { nodes { id } } } } }`;
  const REQUESTED_COST = 2 + 11 * (1 + 1 + (2 + 4));

  test('computes actualQueryCost from the returned data', async () => {
    const { shop, queryGraphql } = await startSimulatedShop();
    expect((await queryGraphql(QUERY)).extensions.cost).toMatchObject({
      requestedQueryCost: REQUESTED_COST,
      actualQueryCost: 2,
    });
    shop.addMany('orders', 250, { lineItems: 10 });
    expect((await queryGraphql(QUERY)).extensions.cost.actualQueryCost).toBe(REQUESTED_COST);
    expect(shop.counters.points).toBe(2 + REQUESTED_COST);
  });

  test('returns THROTTLED until the requested cost is available in the bucket', async () => {
    const { shop, queryGraphql, advanceClock } = await startSimulatedShop({
      behavior: { rateLimits: { graphql: { size: 100, perSecond: 0.01 } } },
    });
    shop.buckets.graphql.spend(50);
    const throttledResponse = await queryGraphql(QUERY);
    expect(listErrorCodes(throttledResponse)).toEqual(['THROTTLED']);
    expect(throttledResponse.extensions.cost.throttleStatus).toEqual({
      maximumAvailable: 100,
      currentlyAvailable: 50,
      restoreRate: 0.01,
    });
    shop.behavior.costWhenThrottled = false;
    expect((await queryGraphql(QUERY)).extensions).toBeUndefined();
    advanceClock(4000);
    expect((await queryGraphql(QUERY)).errors).toBeUndefined();
    expect(shop.counters.throttled).toBe(2);
  });

  test('rejects a query above maxQueryCost', async () => {
    const { queryGraphql } = await startSimulatedShop({ behavior: { maxQueryCost: 50 } });
    expect((await queryGraphql(QUERY)).errors[0].extensions).toEqual({
      code: 'MAX_COST_EXCEEDED',
      cost: REQUESTED_COST,
      maxCost: 50,
    });
  });
});

describe('access', () => {
  test('returns ACCESS_DENIED for a resource whose scope is missing', async () => {
    const { queryGraphql } = await startSimulatedShop({ scopes: ['read_orders'] });
    expect(listErrorCodes(await queryGraphql('{ customers(first: 1) { nodes { id } } }'))).toEqual([
      'ACCESS_DENIED',
    ]);
    expect((await queryGraphql('{ abandonedCheckouts(first: 1) { nodes { id } } }')).errors).toBeUndefined();
  });

  test('returns null and an error for a withheld field', async () => {
    const { shop, queryGraphql } = await startSimulatedShop({ behavior: { withheld: ['email'] } });
    shop.addOrder();
    const response = await queryGraphql(
      '{ orders(first: 1) { nodes { name email customer { defaultEmailAddress { emailAddress } } } } }',
    );
    expect(response.data.orders.nodes).toEqual([
      { name: '#1001', email: null, customer: { defaultEmailAddress: null } },
    ]);
    expect(response.errors[0].path).toEqual(['orders', 'nodes', 0, 'email']);
  });

  test('returns null data if the non-null recovery URL is withheld', async () => {
    const { shop, queryGraphql } = await startSimulatedShop({ behavior: { withheld: ['recoveryUrl'] } });
    shop.addCheckout();
    expect(
      (
        await queryGraphql(
          '{ shop { name } abandonedCheckouts(first: 1) { nodes { abandonedCheckoutUrl } } }',
        )
      ).data,
    ).toBeNull();
  });
});
