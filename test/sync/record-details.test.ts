import { describe, expect, test } from 'vitest';
import { orderData } from '../../src/shopify/records.ts';
import { waitForAssertion } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const SAME_SECOND = { bump: false };
const ALL_EXTRAS = { extras: ['company', 'visits'], metafields: ['custom.tier', 'custom.unset'] };
const LINE = { productId: '81', variantId: '91', vendor: 'Acme', quantity: 3, price: '10.00' };

describe.each(APIS)('record details via %s', (api) => {
  test('maps the detail fields of orders and customers', async () => {
    const { addShop, executeRun, listEvents, getTimeAgo } = await createTestContext();
    const shop = await addShop('acme', { api, ...ALL_EXTRAS });
    const timing = { ageSeconds: 30 };
    const metafields = { 'custom.tier': 'gold', 'custom.other': 'not requested' };
    const order = shop.addOrder({
      ageSeconds: 60,
      financialStatus: 'pending',
      discountCodes: ['ALL10'],
      lineItems: [{ ...LINE, discount: '1.50', properties: [{ key: 'Engraving', value: 'For Ada' }] }],
      company: { id: '7', name: 'Globex' },
      metafields,
    });
    shop.removeLine(shop.pay(order, timing), 0, 1, timing);
    shop.ship(order, { trackingNumbers: ['A1', 'B2'], shipmentStatus: 'in_transit' }, timing);
    shop.refund(shop.refund(order, '2.25', timing), '4.50', timing);
    const cancelled = shop.cancel(shop.addOrder({ ageSeconds: 50, visits: null }), 'staff', timing);
    const updatedAt = getTimeAgo(3600).replace(/\.\d+/, '');
    const emailConsent = { updatedAt, optInLevel: 'confirmed_opt_in' };
    const customer = shop.addCustomer({ ageSeconds: 60, acceptsMarketing: false, emailConsent, metafields });
    await executeRun(shop);

    const data = Object.fromEntries((await listEvents(shop)).map((event) => [event.data.id, event.data]));
    expect(orderData.parse(data[order.id])).toEqual(data[order.id]);
    expect(data[order.id]).toMatchObject({
      lineItems: [
        {
          quantity: 3,
          currentQuantity: 2,
          vendor: 'Acme',
          totalDiscount: '1.50',
          properties: [{ name: 'Engraving', value: 'For Ada' }],
        },
      ],
      requiresFulfillment: true,
      fulfillments: [
        {
          status: 'success',
          shipmentStatus: 'in_transit',
          tracking: ['A1', 'B2'].map((number) => ({ number, url: expect.stringContaining(number) })),
        },
      ],
      refunds: ['2.25', '4.50'].map((amount) => ({ amount, currency: 'USD', createdAt: order.updatedAt })),
      totalRefunded: '6.75',
      shippingMethod: 'Standard',
      paymentGateways: ['shopify_payments'],
      checkoutToken: order.details.checkoutToken,
      firstVisit: { source: 'email', utm: { source: 'newsletter', campaign: 'spring', term: null } },
      lastVisit: { source: 'direct', utm: { source: null } },
      company: { id: '7', name: 'Globex' },
    });
    expect(data[cancelled.id]).toMatchObject({
      fulfillmentStatus: 'unfulfilled',
      requiresFulfillment: false,
      firstVisit: null,
      company: null,
    });
    expect(data[customer.id]).toMatchObject({
      emailMarketing: 'unsubscribed',
      emailMarketingUpdatedAt: updatedAt,
      emailMarketingOptInLevel: 'confirmed_opt_in',
      smsMarketingUpdatedAt: null,
    });
    for (const { id } of [order, customer])
      expect(data[id].metafields).toEqual({ custom: { tier: 'gold', unset: null } });
  });

  test('emits order.updated for a same-second edit but not for additionally fetched fields', async () => {
    const { addShop, executeRun, listEvents, updateShop, db } = await createTestContext();
    const shop = await addShop('acme', { api, track: 'changes' });
    const order = shop.addOrder({ ageSeconds: 60, lineItems: [LINE], metafields: { 'custom.tier': 'gold' } });
    let knownEventCount = 0;
    async function pollNewEventTypes() {
      await executeRun(shop);
      const events = (await listEvents(shop)).slice(knownEventCount);
      knownEventCount += events.length;
      return events.map(({ type }) => type).join();
    }
    const downgradeLedgerHashes = () =>
      db.$executeRaw`UPDATE ledger SET digests = regexp_replace(digests, ' \\S+\\+\\S*', '', 'g')`;
    expect(await pollNewEventTypes()).toBe('order.created');

    expect(await downgradeLedgerHashes()).toBe(1);
    expect(await pollNewEventTypes()).toBe('');
    await downgradeLedgerHashes();
    shop.update(order, { note: 'edited as Tidemark was upgraded' }, SAME_SECOND);
    expect(await pollNewEventTypes()).toBe('order.updated');

    shop.scopes.push('read_products');
    await updateShop(shop, ALL_EXTRAS);
    shop.update(order, { lineItems: [{ ...LINE, productId: null }] }, SAME_SECOND);
    expect(await pollNewEventTypes()).toBe('');

    const [fulfillment] = shop.ship(order, {}, SAME_SECOND).details.fulfillments;
    for (const edit of [
      {},
      { fulfillments: [{ ...fulfillment, trackingNumbers: ['corrected'] }] },
      { metafields: { 'custom.tier': 'silver' } },
    ]) {
      shop.update(order, edit, SAME_SECOND);
      expect(await pollNewEventTypes()).toBe('order.updated');
    }
    await updateShop(shop, { extras: [], metafields: ['custom.tier'] });
    expect(await pollNewEventTypes()).toBe('');
  });
});

test('REST reports a refund in the presentment currency if it has no shop currency amount', async () => {
  const { addShop, executeRun, listEvents } = await createTestContext();
  const shop = await addShop('acme', { api: 'rest' });
  shop.refund(
    shop.addOrder({ ageSeconds: 60, presentment: { currency: 'EUR', rate: 2 } }),
    '5.00',
    SAME_SECOND,
  );
  await executeRun(shop);
  expect((await listEvents(shop))[0].data).toMatchObject({
    refunds: [{ amount: '10.00', currency: 'EUR' }],
    totalRefunded: null,
  });
});

test('includes product fields only while read_products is granted', async () => {
  const { addShop, executeRun, listEvents, getShop, clock } = await createTestContext();
  const shop = await addShop('acme', { paused: true, resources: ['orders'] });
  async function pollLastLineItem(lines = 1) {
    clock.advance(5000);
    shop.addOrder({ ageSeconds: 2, lineItems: Array(lines).fill(LINE) });
    expect((await executeRun(shop)).counts.requests).toBe(lines > 20 ? 3 : 2);
    expect(await getShop(shop)).toMatchObject({ warnings: [], canRepair: false });
    const { productId, variantId, imageUrl, productUrl } = (await listEvents(shop))
      .at(-1)
      .data.lineItems.at(-1);
    return [productId, variantId, imageUrl, productUrl];
  }
  const nullProductFields = [null, null, null, null];
  const [image, link] = ['https://cdn.example/81.png', 'https://shop.example/products/81'];

  expect(await pollLastLineItem()).toEqual(nullProductFields);
  expect((await getShop(shop)).productsHint).toContain('read_products');

  shop.scopes.push('read_products');
  expect(await pollLastLineItem()).toEqual(['81', '91', image, link]);
  expect((await getShop(shop)).productsHint).toBeNull();

  shop.behavior.deniesImages = true;
  expect(await pollLastLineItem()).toEqual(['81', '91', null, link]);
  expect(await pollLastLineItem(21)).toEqual(['81', '91', null, link]);

  // A sweep uses the scopes that the last poll stored.
  shop.scopes.pop();
  shop.addOrder({ ageSeconds: 600, lineItems: [LINE] });
  await executeRun(shop, { kind: 'sweep' });
  expect((await listEvents(shop)).at(-1).data.lineItems).toMatchObject([{ productId: null }]);
  expect((await getShop(shop)).warnings).toEqual([]);

  const errors = [
    { message: 'Required access: `read_products` access scope.', extensions: { code: 'ACCESS_DENIED' } },
  ];
  shop.fail({ status: 200, body: JSON.stringify({ errors }) });
  const old = shop.addOrder({ ageSeconds: 2 * 86_400 });
  await executeRun(shop, {
    kind: 'backfill',
    from: old.createdAt,
    to: new Date(Date.parse(old.createdAt) + 1000),
  });
  expect((await listEvents(shop)).at(-1).data.id).toBe(old.id);
});

test('sets the backfill flag on historical events, including retried quarantined records', async () => {
  const { addShop, addCrm, executeRun, listEvents, getTimeAgo } = await createTestContext();
  const crms = [await addCrm(), await addCrm({ format: 'flat' })];
  const shop = await addShop('acme');
  shop.addCheckout({ ageSeconds: 7200 });
  shop.addCheckout({ ageSeconds: 5 * 86_400 });
  const invalidOrder = shop.addOrder({ ageSeconds: 5 * 86_400, totalPrice: 'n/a' });
  await executeRun(shop);
  await executeRun(shop, { kind: 'backfill', from: getTimeAgo(7 * 86_400), to: getTimeAgo(0) });
  shop.update(invalidOrder, { totalPrice: '1.00' }, SAME_SECOND);
  await executeRun(shop, { kind: 'retry' });

  const events = await listEvents(shop);
  expect(events.map(({ backfill }) => backfill)).toEqual([false, true, true]);
  const getBackfillFlags = (list) => Object.fromEntries(list.map(({ id, backfill }) => [id, backfill]));
  for (const crm of crms)
    await waitForAssertion(() => expect(getBackfillFlags(crm.events)).toEqual(getBackfillFlags(events)));
});

test('rejects an invalid metafields setting with status 422', async () => {
  const { addShop, call } = await createTestContext();
  const { domain } = await addShop('acme');
  for (const metafields of [['tier'], ['a.b") { id }'], Array.from({ length: 11 }, (_, i) => `a.k${i}`)])
    expect((await call('PATCH', `/shops/${domain}`, { metafields })).status).toBe(422);
});
