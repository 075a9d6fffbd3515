import { expect, test } from 'vitest';
import { getIds, startSimulatedShop } from './harness.ts';

const getPageInfo = (response, rel) =>
  new RegExp(`page_info=([^>]+)>; rel="${rel}"`).exec(response.headers.get('link'))?.[1];

test("serializes ids as JSON numbers and timestamps with the shop's UTC offset", async () => {
  const { shop, fetchRest } = await startSimulatedShop({ timezone: 'Asia/Kathmandu' });
  shop.addOrder({ id: '9007199254740993', totalPrice: 'n/a' });
  expect(await (await fetchRest('orders.json?fields=id,created_at,total_price')).text()).toBe(
    '{"orders":[{"id":9007199254740993,"created_at":"2027-01-04T17:45:00+05:45","total_price":"n/a"}]}',
  );
});

test('paginates in both directions by Link header with the original filters', async () => {
  const { shop, fetchRest, listRestIds } = await startSimulatedShop();
  const orders = getIds(...shop.addMany('orders', 6, (index) => ({ ageSeconds: index })));
  const first = await fetchRest('orders.json?limit=2&created_at_min=2027-01-04T11:59:56Z');
  const second = await fetchRest(`orders.json?limit=2&page_info=${getPageInfo(first, 'next')}`);

  expect(second.headers.get('link')).toMatch(
    /^<https:\/\/acme\.myshopify\.com\/admin\/.+"previous", <.+"next"$/,
  );
  expect(await listRestIds(`orders.json?limit=2&page_info=${getPageInfo(second, 'previous')}`)).toEqual(
    orders.slice(0, 2),
  );
  expect(await listRestIds(`orders.json?limit=2&page_info=${getPageInfo(second, 'next')}`)).toEqual([
    orders[4],
  ]);
  expect((await fetchRest(`orders.json?status=any&page_info=${getPageInfo(first, 'next')}`)).status).toBe(
    400,
  );
});

test('sorts newest first unless since_id or a supported order parameter is set', async () => {
  const { shop, listRestIds } = await startSimulatedShop({ behavior: { ids: 'rising' } });
  const [a, b, c] = [20, 10, 30].map((ageSeconds) => shop.addCustomer({ ageSeconds }));
  shop.update(c, { note: 'edited' });
  expect(await listRestIds('customers.json')).toEqual(getIds(b, a, c));
  expect(await listRestIds(`customers.json?since_id=${a.id}`)).toEqual(getIds(b, c));
  expect(await listRestIds('customers.json?order=updated_at+asc')).toEqual(getIds(a, b, c));
  shop.behavior.ignoreRestOrder = true;
  expect(await listRestIds('customers.json?order=updated_at+asc')).toEqual(getIds(b, a, c));
});

test('filters records by status', async () => {
  const { shop, listRestIds } = await startSimulatedShop();
  const cancelled = shop.addOrder({ cancelledAt: shop.now() });
  shop.addOrder({ listed: false });
  const recovered = shop.complete(shop.addCheckout());

  expect(await listRestIds('orders.json')).toEqual([]);
  expect(await listRestIds('orders.json?status=any')).toEqual(getIds(cancelled));
  expect(await listRestIds('checkouts.json')).toEqual([]);
  expect(await listRestIds('checkouts.json?status=closed')).toEqual(getIds(recovered));
  shop.behavior.recoveredCheckoutsUnder = 'open';
  expect(await listRestIds('checkouts.json')).toEqual(getIds(recovered));
});

test('returns unlisted records for the ids parameter', async () => {
  const { shop, listRestIds } = await startSimulatedShop();
  shop.addOrder();
  const unlisted = shop.addOrder({ listed: false });
  expect(await listRestIds(`orders.json?ids=${unlisted.id},7`)).toEqual(getIds(unlisted));
});

test.each([
  ['checkouts.json?status=any', 'status'],
  ['orders.json?limit=251', 'limit'],
  ['orders.json?created_at_min=yesterday', 'created_at_min'],
  ['orders.json?page_info=x', 'page_info'],
])('rejects %s with 400', async (path, parameter) => {
  const response = await (await startSimulatedShop()).fetchRest(path);
  expect([response.status, Object.keys((await response.json()).errors)]).toEqual([400, [parameter]]);
});

test('returns 429 once the call limit header reaches the bucket size', async () => {
  const { fetchRest } = await startSimulatedShop({
    behavior: { rateLimits: { rest: { size: 2, perSecond: 0.001 } } },
  });
  const responses = [
    await fetchRest('shop.json'),
    await fetchRest('shop.json'),
    await fetchRest('shop.json'),
  ];
  expect(
    responses.map(({ status, headers }) => [
      status,
      headers.get('x-shopify-shop-api-call-limit'),
      headers.get('retry-after'),
    ]),
  ).toEqual([
    [200, '1/2', null],
    [200, '2/2', null],
    [429, '2/2', '2.0'],
  ]);
});

test('returns 403 for a resource whose scope is missing', async () => {
  const { fetchRest } = await startSimulatedShop({ scopes: ['read_orders'] });
  expect((await fetchRest('customers.json')).status).toBe(403);
});

test('nulls or omits a withheld field according to withheldOnRest', async () => {
  const { shop, fetchRest } = await startSimulatedShop({
    scopes: ['read_orders'],
    behavior: { withheld: ['email'] },
  });
  shop.addOrder({ email: 'ada@example.com' });
  const text = await (await fetchRest('orders.json')).text();
  expect(JSON.parse(text).orders[0].email).toBeNull();
  expect(text).not.toContain('ada@example.com');
  shop.behavior.withheldOnRest = 'absent';
  expect((await (await fetchRest('orders.json')).json()).orders[0]).not.toHaveProperty('email');
});
