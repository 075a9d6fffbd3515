import { describe, expect, test } from 'vitest';
import { fillReportEntries } from '../../src/upgrades/fill-report-entries.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const DAY_MS = 86_400_000;
const ABANDONED = { ageSeconds: 7200, email: 'ann@example.com' };

async function createShopContext(settings = {}) {
  const context = await createTestContext();
  const shop = await context.addShop('acme', settings);
  async function runAndListCheckoutEvents(kind = 'poll') {
    context.clock.advance(2000);
    await context.executeRun(shop, { kind });
    return (await context.listEvents(shop)).filter(({ type }) => type.startsWith('checkout.'));
  }
  return { ...context, shop, runAndListCheckoutEvents };
}

const failOrderSearch = (shop) =>
  shop.fail(503, { times: Infinity, when: ({ body }) => body.includes('query OrderSummaries') });

const getTypes = (events) => events.map(({ type }) => type);

describe.each(APIS)('checkout rules via %s', (api) => {
  test('emits checkout.abandoned only if the buyer has placed no order since the checkout was created', async () => {
    const { shop, runAndListCheckoutEvents, executeRun } = await createShopContext({
      api,
      resources: ['checkouts'],
    });
    const customer = shop.addCustomer({ ageSeconds: 9000 });
    shop.addCheckout({ ageSeconds: 7200, customer });
    shop.addOrder({ ageSeconds: 3600, customer, email: 'other.address@example.com' });
    shop.addCheckout(ABANDONED);
    shop.addOrder({ ageSeconds: 3600, customer: null, email: 'Ann@example.com' });
    const orderedEarlier = shop.addCheckout({ ageSeconds: 7200, email: 'ben@example.com' });
    shop.addOrder({ ageSeconds: 8000, email: 'ben@example.com' });
    shop.addOrder({ ageSeconds: 60, email: 'ben@example.com', processedAt: '2020-01-01T00:00:00Z' });

    expect((await runAndListCheckoutEvents()).map(({ data }) => data.id)).toEqual([orderedEarlier.id]);
    expect((await executeRun(shop, { kind: 'sweep' })).counts).toMatchObject({ duplicate: 3 });
  });

  test.each([[['checkouts', 'orders']], [['checkouts']]])(
    "emits checkout.recovered once, with the buyer's first order, if resources is %j",
    async (resources) => {
      const { shop, runAndListCheckoutEvents, clock, db } = await createShopContext({
        api,
        resources,
        milestones: true,
      });
      const checkout = shop.addCheckout({ ...ABANDONED, totalPrice: '80.00' });
      await runAndListCheckoutEvents();
      clock.advance(DAY_MS);
      const order = shop.addOrder({ ageSeconds: 60, email: ABANDONED.email, totalPrice: '55.00' });
      shop.addOrder({ ageSeconds: 30, email: ABANDONED.email });
      expect(getTypes(await runAndListCheckoutEvents())).toEqual([
        'checkout.abandoned',
        'checkout.recovered',
      ]);
      shop.complete(checkout);

      const events = await runAndListCheckoutEvents();
      expect(events).toHaveLength(2);
      expect(events[1].data).toMatchObject({
        id: checkout.id,
        completedAt: order.createdAt,
        order: { id: order.id, name: order.details.name, totalPrice: '55.00', currency: 'USD' },
      });
      expect(await db.abandonment.findMany()).toMatchObject([
        { amount: '80.00', orderId: order.id, buyerKeys: [], isEventDue: false },
      ]);
    },
  );

  test("prefers a completed checkout's own order, and reports null without one", async () => {
    const { shop, runAndListCheckoutEvents, clock } = await createShopContext({ api, track: 'changes' });
    const [checkout, withoutOrder] = [shop.addCheckout(ABANDONED), shop.addCheckout({ ageSeconds: 7200 })];
    await runAndListCheckoutEvents();
    clock.advance(600_000);
    shop.addOrder({ ageSeconds: 300, email: ABANDONED.email });
    const ownOrder = shop.addOrder({ email: ABANDONED.email, checkoutToken: checkout.details.token });
    for (const record of [checkout, withoutOrder]) shop.complete(record);

    const recovered = (await runAndListCheckoutEvents()).filter(({ type }) => type === 'checkout.recovered');
    expect(recovered.map(({ data }) => [data.id, data.order?.id ?? data.order]).sort()).toEqual([
      [checkout.id, ownOrder.id],
      [withoutOrder.id, null],
    ]);
  });

  test('uses stored orders if the order search fails', async () => {
    const { shop, runAndListCheckoutEvents, clock } = await createShopContext({ api });
    shop.addCheckout({ ageSeconds: 1200, email: 'ben@example.com' });
    shop.addOrder({ ageSeconds: 60, customer: null, email: 'ben@example.com' });
    shop.addCheckout({ ageSeconds: 1200, email: 'cem@example.com' });
    await runAndListCheckoutEvents();
    failOrderSearch(shop);
    clock.advance(700_000);
    expect((await runAndListCheckoutEvents()).map(({ data }) => data.email)).toEqual(['cem@example.com']);
  });

  test('forwards a checkout that was open at syncFrom, but not one that was already abandoned', async () => {
    const { addShop, executeRun, listEvents, getTimeAgo, clock } = await createTestContext();
    const shop = await addShop('acme', { api, syncFrom: getTimeAgo(0) });
    const openCheckout = shop.addCheckout({ ageSeconds: 1200 });
    shop.addCheckout({ ageSeconds: 1900 });
    await executeRun(shop);
    clock.advance(700_000);
    await executeRun(shop);
    expect(await listEvents(shop)).toMatchObject([{ backfill: false, data: { id: openCheckout.id } }]);
  });

  test('emits order.refunded when a pending refund succeeds, and never for an even exchange', async () => {
    const { shop, executeRun, listEvents, clock } = await createShopContext({ api, milestones: true });
    const order = shop.addOrder({ ageSeconds: 60 });
    async function sweepAndListRefundAmounts() {
      clock.advance(2000);
      await executeRun(shop, { kind: 'sweep' });
      return (await listEvents(shop)).flatMap(({ data }) => data.refund?.amount ?? []);
    }
    shop.addPendingRefund(shop.exchangeLine(order, 0), '5.00');
    expect(await sweepAndListRefundAmounts()).toEqual([]);
    shop.settleRefunds(order, { bump: false });
    expect(await sweepAndListRefundAmounts()).toEqual(['5.00']);
    expect(await sweepAndListRefundAmounts()).toEqual(['5.00']);
  });

  test("maps each line's share of an order-wide discount, and the embedded customer's consent", async () => {
    const { shop, executeRun, listEvents } = await createShopContext({
      api,
      resources: ['checkouts', 'orders'],
    });
    const customer = shop.setConsent(shop.addCustomer({ tags: ['vip'] }), false);
    const lineItems = [
      { price: '10.00', quantity: 3, discount: '5.00' },
      { price: '75.00', quantity: 1 },
    ];
    shop.addOrder({ ageSeconds: 9000, customer, lineItems, discountCodes: ['ALL10'] });
    shop.addCheckout({ ageSeconds: 7200, customer, lineItems, discountCodes: ['ALL10'] });
    await executeRun(shop);
    const expected = {
      data: {
        lineItems: [{ allocatedDiscount: '7.50' }, { allocatedDiscount: '7.50' }],
        customer: {
          tags: ['vip'],
          emailMarketing: 'unsubscribed',
          emailMarketingUpdatedAt: customer.updatedAt,
        },
      },
    };
    expect(await listEvents(shop)).toMatchObject([expected, expected]);
  });
});

test('an order placed more than 14 days after the abandonment does not recover it', async () => {
  const { shop, runAndListCheckoutEvents, clock } = await createShopContext({ milestones: true });
  shop.addCheckout(ABANDONED);
  await runAndListCheckoutEvents();
  clock.advance(14 * DAY_MS);
  shop.addOrder({ email: ABANDONED.email });
  expect(getTypes(await runAndListCheckoutEvents())).toEqual(['checkout.abandoned']);
});

test('without milestones, links the recovering order and emits no event', async () => {
  const { shop, runAndListCheckoutEvents, db } = await createShopContext();
  shop.addCheckout(ABANDONED);
  await runAndListCheckoutEvents();
  const order = shop.addOrder({ email: ABANDONED.email });
  expect(getTypes(await runAndListCheckoutEvents())).toEqual(['checkout.abandoned']);
  expect(await db.abandonment.findMany()).toMatchObject([{ orderId: order.id }]);
});

test('emits checkout.recovered from the stored event if Shopify has deleted the checkout', async () => {
  const { shop, runAndListCheckoutEvents } = await createShopContext({ track: 'changes' });
  const checkout = shop.addCheckout(ABANDONED);
  await runAndListCheckoutEvents();
  shop.remove(checkout);
  shop.addOrder({ email: ABANDONED.email });
  expect(getTypes(await runAndListCheckoutEvents())).toEqual(['checkout.abandoned', 'checkout.recovered']);
});

test("uses the customer's lastOrderAt while the order is missing from the search index", async () => {
  const { shop, runAndListCheckoutEvents } = await createShopContext();
  const customer = shop.addCustomer({ ageSeconds: 9000 });
  shop.addCheckout({ ageSeconds: 7200, customer });
  shop.addOrder({ customer }).listed = false;
  expect(await runAndListCheckoutEvents()).toEqual([]);
});

test('a shop that forwards no orders defers its checkouts until the order search succeeds', async () => {
  const { shop, runAndListCheckoutEvents, executeRun } = await createShopContext({
    resources: ['checkouts'],
  });
  shop.addCheckout(ABANDONED);
  shop.addOrder({ ageSeconds: 60, customer: null, email: ABANDONED.email });
  const otherCheckout = shop.addCheckout({ ageSeconds: 7200, email: 'ben@example.com' });
  const clearFault = failOrderSearch(shop);
  await executeRun(shop, undefined, 'failed');
  clearFault();
  expect((await runAndListCheckoutEvents()).map(({ data }) => data.id)).toEqual([otherCheckout.id]);
});

test('an order after the upgrade recovers a checkout that was abandoned before it', async () => {
  const { app, db, shop, runAndListCheckoutEvents, clock } = await createShopContext({ milestones: true });
  shop.addCheckout(ABANDONED);
  await runAndListCheckoutEvents();
  await db.abandonment.deleteMany();
  await fillReportEntries(app);
  clock.advance(DAY_MS);
  shop.addOrder({ email: ABANDONED.email });
  expect(getTypes(await runAndListCheckoutEvents())).toEqual(['checkout.abandoned', 'checkout.recovered']);
});
