// Tests amounts, currencies and purchase states through the outbox, against each CRM's mock server.
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { createField } from '../../../src/simulator/crms/salesforce/objects.ts';
import { CRM_MOCK_SERVERS } from '../../support/crm-mock-servers.ts';
import { publishRecords } from '../../delivery/outbox.ts';
import { insertShop } from '../../support/rows.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { waitUntil } from '../../support/wait.ts';
import { SHOP, startCrmSender } from './crm-sender.ts';
import { buildBuyer, buildCheckout, buildOrder, getTimestamp } from './records.ts';

const BUYER = buildBuyer(1);
const NO_BUYER = { id: null, email: null, phone: null };
const [SAMPLE_LINE] = buildOrder('0', BUYER, 0).lineItems;

const buildRefund = (id, amount) => ({ id, amount, createdAt: getTimestamp(5), currency: 'USD' });
const buildUpdate = (record, seconds, changes) => ({
  ...record,
  type: record.type.replace(/\..*/, '.updated'),
  updatedAt: getTimestamp(seconds),
  ...changes,
});

async function connectCrm(
  kind,
  { settings = {}, options = {}, shopColumns = {}, configure = (_crm) => {} } = {},
) {
  const { app, api, db } = await startTidemark();
  const crm = await CRM_MOCK_SERVERS[kind](options);
  onTestFinished(() => crm.close());
  configure(crm);
  const shop = await insertShop(db, 'a');
  await db.shop.update({ where: { id: shop.id }, data: { currency: 'USD', ...shopColumns } });
  const destination = await api('POST', '/destinations', { ...crm.destination, shops: null, ...settings });
  const waitForDeliveries = () =>
    waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  return {
    api,
    crm,
    destination,
    async send(...records) {
      await publishRecords(app, shop, records);
      await waitForDeliveries();
    },
    async replay() {
      await api('POST', `/destinations/${destination.id}/replay`, { since: getTimestamp(-86_400) });
      await waitForDeliveries();
    },
    listTotals: () => Object.fromEntries(crm.getContents().purchases.map(({ id, total }) => [id, total])),
    listEvents: (metric) =>
      [...crm.getAccount().profiles.values()]
        .flatMap(({ events }) => [...events.values()])
        .filter((event) => event.metric === metric),
  };
}

describe.each(['klaviyo', 'hubspot', 'salesforce'])('%s', (kind) => {
  test('skips a test order unless includeTestOrders is set', async () => {
    const { api, destination, send, listTotals } = await connectCrm(kind);
    await send(buildOrder('1', BUYER, 0), buildOrder('2', BUYER, 1, { test: true }));
    expect(listTotals()).toEqual({ 1: 40 });
    await api('PATCH', `/destinations/${destination.id}`, { includeTestOrders: true });
    await send(buildOrder('3', BUYER, 2, { test: true }));
    expect(listTotals()).toEqual({ 1: 40, 3: 40 });
  });

  test('counts an open order whose authorization expired as revenue', async () => {
    const { crm, send } = await connectCrm(kind);
    await send(buildOrder('1', BUYER, 0, { financialStatus: 'expired' }));
    expect(crm.getContents().purchases).toMatchObject([{ revenue: 40 }]);
  });

  test('writes the current total of an exchanged order', async () => {
    const { send, listTotals } = await connectCrm(kind);
    await send(
      buildOrder('1', BUYER, 0, {
        totalPrice: '100.00',
        currentTotalPrice: '75.00',
        refunds: [buildRefund('r1', '0.00')],
      }),
    );
    expect(listTotals()).toEqual({ 1: 75 });
  });
});

describe.each(['hubspot', 'salesforce'])('%s', (kind) => {
  const getStates = (crm) =>
    kind === 'hubspot'
      ? [...crm.account.orders, ...crm.account.carts].map(
          ({ properties }) => properties.hs_pipeline_stage ?? properties.hs_external_status,
        )
      : crm.org.table('Opportunity').rows.map(({ StageName }) => StageName);

  test('reduces the amount of a refunded order, and closes a cancelled order with amount 0', async () => {
    const { crm, send, listTotals } = await connectCrm(kind);
    const orders = [buildOrder('1', BUYER, 0), buildOrder('2', BUYER, 1)];
    await send(...orders);
    await send(
      buildUpdate(orders[0], 5, { financialStatus: 'partially_refunded', currentTotalPrice: '20.00' }),
      buildUpdate(orders[1], 5, { cancelledAt: getTimestamp(5) }),
    );
    expect(listTotals()).toEqual({ 1: 20, 2: 0 });
    expect(getStates(crm).sort()).toEqual(
      kind === 'hubspot' ? ['stage-cancelled', 'stage-processed'] : ['Closed Lost', 'Closed Won'],
    );
  });

  test('does not reopen a cart whose buyer ordered in another checkout', async () => {
    const { crm, send } = await connectCrm(kind);
    const cart = buildCheckout('1', BUYER, 0);
    await send(cart);
    await send({ ...cart, type: 'checkout.recovered', order: { id: '2' } });
    await send(buildUpdate(cart, 5, { note: 'edited' }));
    expect(getStates(crm)).toEqual([kind === 'hubspot' ? 'Recovered' : 'Closed Lost']);
  });

  test('writes an order without a buyer, and associates a buyer who is added later', async () => {
    const { crm, send } = await connectCrm(kind);
    await send(buildOrder('1', NO_BUYER, 0));
    expect(crm.getContents()).toMatchObject({ contacts: [], purchases: [{ total: 40, contactId: null }] });
    await send(buildUpdate(buildOrder('1', BUYER, 0), 5, {}));
    const { contacts, purchases } = crm.getContents();
    expect(purchases).toMatchObject([{ contactId: contacts[0].id }]);
  });

  test('reports a missing currency and omits amounts until it is added and the order is replayed', async () => {
    const currencies = ['USD'];
    const { api, crm, destination, send, replay, listTotals } = await connectCrm(kind, {
      options: { currencies },
      shopColumns: { currency: 'JPY' },
    });
    const getWarnings = async () =>
      (await api('GET', '/shops/a.myshopify.com')).warnings.filter(({ code }) => code === 'missing_currency');
    expect(destination).toMatchObject({ currencies: ['USD'], missingCurrencies: ['JPY'] });
    expect(await getWarnings()).toMatchObject([{ message: expect.stringMatching(/JPY.*USD/) }]);
    await send(buildOrder('1', BUYER, 0, { currency: 'JPY', totalPrice: '15000.00' }));
    expect(crm.getContents().purchases.map(({ total }) => total || null)).toEqual([null]);

    currencies.push('JPY');
    await replay();
    expect([listTotals(), await getWarnings()]).toEqual([{ 1: 15_000 }, []]);
  });
});

test("Salesforce omits an amount that is not in a single-currency org's currency", async () => {
  const { crm, send } = await connectCrm('salesforce');
  await send(buildOrder('1', BUYER, 0, { currency: 'JPY', totalPrice: '15000.00' }));
  expect(crm.org.table('Opportunity').rows).toMatchObject([
    { Amount: null, Description: expect.stringContaining('15000.00 JPY') },
  ]);
});

test("Salesforce writes a contact's mapped currency field only in the org's currency", async () => {
  const { crm, send } = await connectCrm('salesforce', {
    settings: { fields: { Last_Total__c: 'data.totalPrice' } },
    configure: ({ org }) => org.objects.Contact.fields.push(createField('Last_Total__c', 'currency')),
  });
  await send(buildOrder('1', BUYER, 0), buildOrder('2', buildBuyer(2), 1, { currency: 'JPY' }));
  expect(crm.org.table('Contact').rows.map((row) => row.Last_Total__c ?? null)).toEqual([40, null]);
});

test("Salesforce's dates are the day of processedAt in the shop's time zone", async () => {
  const { crm, send } = await connectCrm('salesforce', {
    shopColumns: { timezone: 'Asia/Tokyo' },
    configure: ({ org }) => org.objects.Contact.fields.push(createField('Shopify_Last_Order_At__c', 'date')),
  });
  await send(buildOrder('1', BUYER, 0, { processedAt: '2023-03-14T20:00:00Z' }));
  expect(crm.org.table('Opportunity').rows).toMatchObject([{ CloseDate: '2023-03-15' }]);
  expect(crm.org.table('Contact').rows).toMatchObject([{ Shopify_Last_Order_At__c: '2023-03-15' }]);
});

describe('klaviyo', () => {
  test("sends only settled refunds, and the first with the order's unique_id", async () => {
    const { send, replay, listEvents } = await connectCrm('klaviyo');
    const order = buildOrder('1', BUYER, 0, { refunds: [buildRefund('r1', '0.00')] });
    await send(order);
    expect(listEvents('Refunded Order')).toEqual([]);
    await send(buildUpdate(order, 6, { refunds: [buildRefund('r1', '0.00'), buildRefund('r2', '5.00')] }));
    await send(buildUpdate(order, 7, { refunds: [buildRefund('r1', '10.00'), buildRefund('r2', '5.00')] }));
    await replay();
    const [{ uniqueId }] = listEvents('Placed Order');
    expect(listEvents('Refunded Order')).toMatchObject([
      { uniqueId, value: 5 },
      { uniqueId: `${uniqueId}/r1/settled`, value: 10 },
    ]);
  });

  test('includes a pending refund in the value of Placed Order', async () => {
    const { crm, send } = await connectCrm('klaviyo');
    const order = buildOrder('1', BUYER, 0, {
      currentTotalPrice: '30.00',
      totalOutstanding: '-10.00',
      refunds: [buildRefund('r1', '0.00')],
    });
    await send(order);
    await send(buildUpdate(order, 6, { totalOutstanding: '0.00', refunds: [buildRefund('r1', '10.00')] }));
    expect(crm.getContents().purchases).toMatchObject([{ total: 40, revenue: 30 }]);
  });

  test('sends a refund in the presentment currency with that currency', async () => {
    const { send, listEvents } = await connectCrm('klaviyo');
    await send(
      buildOrder('1', BUYER, 0, { refunds: [{ ...buildRefund('r1', '1500.00'), currency: 'JPY' }] }),
    );
    expect([...listEvents('Placed Order'), ...listEvents('Refunded Order')]).toMatchObject([
      { value: 40, currency: 'USD' },
      { value: 1500, currency: 'JPY' },
    ]);
  });

  test('resends only the refunds that version 0.2.0 sent with the value 0', async () => {
    const { crm, send, memory } = await startCrmSender('klaviyo');
    const order = buildOrder('1', BUYER, 0);
    await send([order]);
    const key = `${SHOP}/order/1`;
    const account = crm.getAccount();
    const profile = account.find('email', BUYER.email);
    for (const [id, value] of Object.entries({ r1: 0, r2: 5 }))
      account.recordEvent(profile, {
        metric: 'Refunded Order',
        uniqueId: `${key}/${id}`,
        time: getTimestamp(5),
        value,
        properties: {},
      });
    const state = (await memory.read(z.any(), [key])).get(key);
    await memory.write(
      new Map([[key, { ...state, parts: [...state.parts, 'Refunded Order/r1', 'Refunded Order/r2'] }]]),
    );

    const refunds = [buildRefund('r1', '10.00'), buildRefund('r2', '5.00')];
    for (const seconds of [6, 7]) await send([buildUpdate(order, seconds, { refunds })]);
    expect(crm.getContents().purchases).toMatchObject([{ total: 40, revenue: 25 }]);
  });

  test('sends line values net of discounts, with brand, categories and source', async () => {
    const { send, listEvents } = await connectCrm('klaviyo');
    await send(buildOrder('1', BUYER, 0, { lineItems: [{ ...SAMPLE_LINE, allocatedDiscount: '10.10' }] }));
    expect(listEvents('Ordered Product')).toMatchObject([
      { value: 29.9, currency: 'USD', properties: { ProductBrand: 'Sample Goods', Categories: ['Samples'] } },
    ]);
    expect(listEvents('Placed Order')[0].properties).toMatchObject({
      'Source Name': 'web',
      Categories: ['Samples'],
    });
  });

  test('dates an imported order by processedAt and starts no flow', async () => {
    const { send, listEvents } = await connectCrm('klaviyo');
    await send(buildOrder('1', BUYER, 0, { processedAt: '2023-03-14T12:00:00Z' }));
    expect(listEvents('Placed Order')).toMatchObject([
      { time: expect.stringMatching(/^2023-03-14/), startsFlows: false },
    ]);
  });

  test('reports a shop currency that differs from the preferred currency', async () => {
    const { destination } = await connectCrm('klaviyo', {
      configure: (crm) => (crm.getAccount().preferredCurrency = 'EUR'),
    });
    expect(destination).toMatchObject({ currencies: ['EUR'], missingCurrencies: ['USD'] });
  });

  test("a filter passes only the buyer's first order after a cart that passed", async () => {
    const filter = [{ path: 'data.totalPrice', op: 'gte', value: 100 }];
    const { send, listTotals } = await connectCrm('klaviyo', { settings: { filter } });
    await send(
      buildCheckout('1', BUYER, 10, { totalPrice: '150.00' }),
      buildCheckout('2', buildBuyer(2), 10),
    );
    await send(buildOrder('3', BUYER, 0), buildOrder('4', BUYER, 20), buildOrder('5', buildBuyer(2), 20));
    await send(buildOrder('6', BUYER, 30));
    expect(listTotals()).toEqual({ 1: 150, 4: 40 });
  });
});
