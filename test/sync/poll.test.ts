import { describe, expect, test } from 'vitest';
import { checkoutData, customerData, orderData } from '../../src/shopify/records.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const SCHEMAS = { order: orderData, checkout: checkoutData, customer: customerData };
const getSortedIds = (records) => records.map((record) => (record.data ?? record).id).sort();

describe.each(APIS)('a poll via %s', (api) => {
  test('forwards each record since syncFrom exactly once, across pages and resources', async () => {
    const { addShop, executeRun, listEvents, getShop } = await createTestContext();
    const shop = await addShop('acme', { api });
    shop.addOrder({ ageSeconds: 90_000 });
    shop.update(shop.addCustomer({ ageSeconds: 90_000 }), { note: 'touched today' }, { ageSeconds: 60 });
    const expectedRecords = [
      ...shop.addMany('orders', 520, (i) => ({ ageSeconds: 10 + i })),
      ...shop.addMany('customers', 260, { ageSeconds: 60 }),
      ...shop.addMany('checkouts', 260, { ageSeconds: 7200 }),
    ];

    const firstRun = await executeRun(shop);
    const secondRun = await executeRun(shop);

    const events = await listEvents(shop);
    expect(getSortedIds(events)).toEqual(getSortedIds(expectedRecords));
    for (const { type, data } of events) expect(SCHEMAS[type.split('.')[0]].parse(data)).toEqual(data);
    expect(firstRun.counts).toMatchObject({ read: 1040, new: 1040, duplicate: 0 });
    expect(firstRun.cost).toBeGreaterThan(0);
    expect(secondRun.counts.new).toBe(0);
    expect(secondRun.counts.duplicate).toBeGreaterThan(250);
    expect((await getShop(shop)).streams.orders.watermark).toBe(secondRun.window.to);
  });

  test('finds a record that was indexed late but within overlapSeconds', async () => {
    const { addShop, executeRun, listEvents, clock } = await createTestContext();
    const shop = await addShop('acme', { api }, { behavior: { indexLagSeconds: 120 } });
    const order = shop.addOrder({ ageSeconds: 30 });
    await executeRun(shop);
    expect(await listEvents(shop)).toEqual([]);

    clock.advance(600_000);
    await executeRun(shop);
    expect(getSortedIds(await listEvents(shop))).toEqual([order.id]);
  });

  test.each([-3600, 3600])("uses Shopify's clock when it is skewed by %i s", async (clockSkewSeconds) => {
    const { addShop, executeRun, listEvents, getShop, clock } = await createTestContext();
    const shop = await addShop('acme', { api, overlapSeconds: 0 });
    shop.behavior.clockSkewSeconds = clockSkewSeconds;
    await executeRun(shop);
    expect(Date.parse((await getShop(shop)).streams.orders.watermark)).toBeLessThanOrEqual(shop.now());

    const order = shop.addOrder();
    clock.advance(5000);
    await executeRun(shop);
    expect(getSortedIds(await listEvents(shop))).toEqual([order.id]);
  });

  test('forwards records with edge-case values unchanged', async () => {
    const { addShop, executeRun, listEvents } = await createTestContext();
    const shop = await addShop('acme', { api }, { firstId: 2n ** 53n });
    const note = 'a\u0000b \udc00 🎁 "q" \\ \u2028';
    const longOrder = shop.addOrder({ ageSeconds: 60, lineItems: 600 });
    const guestOrder = shop.addOrder({ ageSeconds: 60, customer: null, email: null, note });
    const emptyCheckout = shop.addCheckout({
      id: '18446744073709551615',
      ageSeconds: 7200,
      customer: null,
      lineItems: [],
      note: '',
    });
    await executeRun(shop);

    const data = Object.fromEntries((await listEvents(shop)).map((event) => [event.data.id, event.data]));
    expect(Object.keys(data).sort()).toEqual(getSortedIds([longOrder, guestOrder, emptyCheckout]));
    expect(data[longOrder.id].lineItems).toHaveLength(600);
    expect(data[guestOrder.id]).toMatchObject({ customer: null, email: null, note });
    expect(data[emptyCheckout.id]).toMatchObject({ customer: null, lineItems: [], note: null });
  });

  test('quarantines an invalid record until a retry can map it', async () => {
    const { addShop, executeRun, listEvents, getShop, api: call } = await createTestContext();
    const shop = await addShop('acme', { api });
    const validOrder = shop.addOrder({ ageSeconds: 4000 });
    const invalidRecords = ['addOrder', 'addCheckout'].map((add) =>
      shop[add]({ ageSeconds: 4000, totalPrice: 'n/a' }),
    );
    const deleted = shop.addOrder({ ageSeconds: 4000, totalPrice: 'n/a' });
    expect((await executeRun(shop)).counts).toMatchObject({ new: 1, setAside: 3 });
    const { data: quarantinedRecords } = await call('GET', `/set-aside?shop=${shop.domain}`);
    expect(quarantinedRecords.map(({ recordId }) => recordId).sort()).toEqual(
      getSortedIds([...invalidRecords, deleted]),
    );
    expect(quarantinedRecords[0].reason).toMatch(/total_?price.*not an amount/i);
    expect((await getShop(shop)).warnings).toMatchObject([{ code: 'set_aside' }]);

    await executeRun(shop, { kind: 'retry' });
    expect((await call('GET', '/set-aside')).data).toHaveLength(3);

    for (const record of invalidRecords) shop.update(record, { totalPrice: '5.00' }, { bump: false });
    shop.remove(deleted);
    await executeRun(shop, { kind: 'retry' });
    expect(getSortedIds(await listEvents(shop))).toEqual(getSortedIds([validOrder, ...invalidRecords]));
    expect((await call('GET', '/set-aside')).data).toEqual([]);
  });

  test('forwards only the older records after syncFrom is moved earlier', async () => {
    const { addShop, executeRun, listEvents, updateShop, getTimeAgo } = await createTestContext();
    const shop = await addShop('acme', { api });
    const orders = [60, 20 * 86_400].map((ageSeconds) => shop.addOrder({ ageSeconds }));
    await executeRun(shop);
    await updateShop(shop, { syncFrom: getTimeAgo(30 * 86_400) });
    await executeRun(shop);
    expect(getSortedIds(await listEvents(shop))).toEqual(getSortedIds(orders));
  });
});

test('GraphQL and REST produce the same data for the same record', async () => {
  const { addShop, executeRun, listEvents, api } = await createTestContext();
  const shop = await addShop('acme');
  shop.scopes.push('read_products');
  for (const resource of ['orders', 'customers', 'checkouts'])
    shop.addMany(resource, 40, { ageSeconds: 7200 });
  const [shipped, cancelled, edited] = shop.orders;
  const timing = { bump: false };
  const lineItems = [
    { discount: '2.50', properties: [{ key: 'Engraving', value: 'For Ada' }] },
    { productId: null, variantId: null, vendor: null },
  ];
  const consent = { updatedAt: shipped.createdAt, optInLevel: 'confirmed_opt_in' };
  shop.refund(
    shop.ship(shipped, { trackingNumbers: ['A', 'B'], shipmentStatus: 'delivered' }, timing),
    '2.25',
    timing,
  );
  shop.cancel(cancelled, 'staff', timing);
  for (const sale of [edited, shop.checkouts[0]])
    shop.update(sale, { lineItems, discountCodes: ['ALL10'] }, timing);
  shop.removeLine(edited, 1, 1, timing);
  shop.update(
    shop.customers[0],
    { acceptsMarketing: false, emailConsent: consent, smsConsent: consent },
    timing,
  );
  const readings = [];
  for (const apiName of APIS) {
    const { syncFrom } = await api('GET', `/shops/${shop.domain}`);
    await api('DELETE', `/shops/${shop.domain}`);
    await api('POST', '/shops', {
      domain: shop.domain,
      accessToken: shop.accessToken,
      paused: true,
      syncFrom,
      api: apiName,
    });
    await executeRun(shop);
    // REST has no locale or lastOrderAt for a customer, and GraphQL takes a checkout's contact details from its customer.
    const apiSpecificFields = {
      customer: ['locale', 'lastOrderAt'],
      checkout: ['email', 'phone', 'locale', 'acceptsMarketing'],
      order: [],
    };
    // REST returns no imageUrl, productUrl or productType for a line item. GraphQL returns no discount allocations for
    // a checkout, so the derived shares are rounded differently.
    const normalizeLineItems = (data) =>
      data.lineItems?.map((line) => ({
        ...line,
        imageUrl: null,
        productUrl: null,
        productType: null,
        ...('completedAt' in data && { allocatedDiscount: null }),
      }));
    // REST returns no spend for an embedded customer.
    const normalizeCustomer = ({ customer }) =>
      customer && { ...customer, ordersCount: null, totalSpent: null };
    const getComparableFields = ({ type, data }) =>
      Object.entries({
        ...data,
        lineItems: normalizeLineItems(data),
        customer: normalizeCustomer(data),
      }).filter(([name]) => !apiSpecificFields[type.split('.')[0]].includes(name));
    readings.push(
      Object.fromEntries(
        (await listEvents(shop)).map((event) => [event.id, Object.fromEntries(getComparableFields(event))]),
      ),
    );
  }
  expect(Object.keys(readings[0])).toHaveLength(120);
  expect(readings[1]).toEqual(readings[0]);
});

test('polls an idle shop with one GraphQL request even if the overlap contains records', async () => {
  const { addShop, executeRun } = await createTestContext();
  const shop = await addShop('acme');
  shop.addOrder({ ageSeconds: 60 });
  await executeRun(shop);
  expect((await executeRun(shop)).counts).toMatchObject({ requests: 1, duplicate: 1 });
});
