import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { fillReportEntries } from '../../src/upgrades/fill-report-entries.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const BERLIN = { timezone: 'Europe/Berlin', currency: 'EUR' };
const SYNC_FROM = '2030-10-20T00:00:00Z';
const NOON = '2030-10-27T11:00:00Z';
const LINE_ITEMS = [
  { price: '30.00', quantity: 1 },
  { price: '20.00', quantity: 1 },
];

async function createReportContext(settings = {}, profile = {}) {
  const context = await createTestContext();
  context.clock.set('2030-10-28T12:00:00Z');
  const shop = await context.addShop('acme', { syncFrom: SYNC_FROM, ...settings }, { ...BERLIN, ...profile });
  return {
    ...context,
    shop,
    async runSync(request = { kind: 'sweep' }) {
      context.clock.advance(2000);
      await context.executeRun(shop, request);
    },
    getReport: (query = 'from=2030-10-26&to=2030-10-28') =>
      context.api('GET', `/shops/${shop.domain}/report?${query}`),
  };
}

const listRevenues = ({ days }) => days.map(({ revenue }) => revenue);

describe.each(APIS)('a shop with track new, via %s', (api) => {
  test('sweeps follow edits, refunds and cancellations without emitting more events', async () => {
    const { shop, runSync, getReport, listEvents } = await createReportContext({ api });
    const edited = shop.addOrder({ createdAt: NOON, lineItems: LINE_ITEMS, totalPrice: '50.00' });
    const refunded = shop.addOrder({ createdAt: NOON, totalPrice: '0.10' });
    const cancelled = shop.addOrder({ createdAt: NOON, totalPrice: '0.20', financialStatus: 'pending' });
    shop.addOrder({ createdAt: NOON, totalPrice: '999.00', test: true });
    const beforeSyncFrom = shop.addOrder({ createdAt: '2030-10-19T11:00:00Z' });
    await runSync();
    expect(await getReport()).toMatchObject({ currency: 'EUR', orderCount: 3, revenue: '50.30' });
    const events = await listEvents(shop);

    shop.removeLine(edited, 1);
    shop.refund(refunded);
    shop.cancel(cancelled);
    shop.update(beforeSyncFrom, { note: 'edited' });
    await runSync();

    const expected = { orderCount: 1, revenue: '30.00', refundedAmount: '0.10' };
    expect((await getReport()).days[1]).toMatchObject({ date: '2030-10-27', ...expected });
    expect(await getReport('period=this_month')).toMatchObject(expected);
    expect(await listEvents(shop)).toEqual(events);
  });

  test('counts an order that follows two abandonments once, with its current total', async () => {
    const { shop, runSync, getReport } = await createReportContext({ api });
    const email = 'ann@example.com';
    for (const totalPrice of ['10.10', '20.20']) shop.addCheckout({ createdAt: NOON, email, totalPrice });
    await runSync();
    const order = shop.addOrder({ email, lineItems: LINE_ITEMS, totalPrice: '50.00' });
    await runSync();
    shop.removeLine(order, 0);
    await runSync();
    expect((await getReport()).days.slice(1)).toMatchObject([
      { abandonedCount: 2, abandonedAmount: '30.30', recoveredCount: 0 },
      { abandonedCount: 0, recoveredCount: 1, recoveredRevenue: '20.00' },
    ]);

    shop.cancel(order);
    await runSync();
    expect(await getReport()).toMatchObject({ recoveredCount: 0, recoveredRevenue: '0.00' });
  });
});

test('counts the completion of an abandoned checkout that no order can be linked to', async () => {
  const { shop, runSync, getReport, clock } = await createReportContext();
  const checkout = shop.addCheckout({ createdAt: NOON, totalPrice: '19.99' });
  await runSync();
  shop.complete(checkout);
  clock.advance(3_600_000);
  await runSync();
  expect(await getReport()).toMatchObject({ recoveredCount: 1, recoveredRevenue: '19.99' });
});

test("cuts days in the shop's current time zone", async () => {
  const { shop, runSync, getReport, updateShop } = await createReportContext();
  for (const [createdAt, totalPrice] of [
    ['2030-10-26T21:59:59Z', '1.00'],
    ['2030-10-26T22:00:00Z', '2.00'],
    ['2030-10-27T22:59:59Z', '4.00'],
    ['2030-10-27T23:00:00Z', '8.00'],
  ])
    shop.addOrder({ createdAt, totalPrice });
  await runSync();
  expect(listRevenues(await getReport())).toEqual(['1.00', '6.00', '8.00']);
  await updateShop(shop, { timezone: 'UTC' });
  expect(listRevenues(await getReport())).toEqual(['3.00', '12.00', '0.00']);
});

test('sums each currency separately and exactly', async () => {
  const { shop, runSync, getReport } = await createReportContext();
  for (const totalPrice of ['90071992547409.93', '0.01']) shop.addOrder({ createdAt: NOON, totalPrice });
  await runSync();
  shop.currency = 'KWD';
  shop.addOrder({ totalPrice: '1.25' });
  await runSync();
  expect(await getReport()).toMatchObject({
    currency: 'EUR',
    revenue: '90071992547409.94',
    otherCurrencies: [{ currency: 'KWD', orderCount: 1, revenue: '1.25' }],
  });
  expect(await getReport('period=today')).toMatchObject({ currency: 'KWD', otherCurrencies: [] });
});

test('a backfill fills earlier days, and later changes of its orders are followed', async () => {
  const { shop, runSync, getReport } = await createReportContext();
  const order = shop.addOrder({ createdAt: '2030-09-30T11:00:00Z', totalPrice: '12.00' });
  await runSync({ kind: 'backfill', from: new Date('2030-09-15'), to: new Date(SYNC_FROM) });
  expect(await getReport('period=last_month')).toMatchObject({
    from: '2030-09-01',
    to: '2030-09-30',
    firstRecordedDay: '2030-09-30',
    revenue: '12.00',
  });
  shop.cancel(order);
  await runSync();
  expect((await getReport('period=last_month')).revenue).toBe('0.00');
});

test('a backfill for one destination fills earlier days too', async () => {
  const { shop, runSync, getReport, addCrm } = await createReportContext();
  const { id } = await addCrm();
  shop.addOrder({ createdAt: '2030-10-15T11:00:00Z', totalPrice: '12.00' });
  shop.addCheckout({ createdAt: '2030-10-15T11:00:00Z', totalPrice: '3.00' });
  await runSync({ kind: 'poll' });
  await runSync({ kind: 'backfill', destination: id, from: new Date('2030-10-01'), to: new Date(SYNC_FROM) });
  expect(await getReport('period=this_month')).toMatchObject({ revenue: '12.00', abandonedAmount: '3.00' });
});

test.each([false, true])(
  'a backfill counts a checkout whose buyer ordered after its abandonment (with destination: %s)',
  async (hasDestination) => {
    const { shop, runSync, getReport, addCrm, listEvents } = await createReportContext();
    const destination = hasDestination ? (await addCrm()).id : undefined;
    for (const [email, orderTime, totalPrice] of [
      ['ann@example.com', '2030-10-02T11:10:00Z', '1.00'],
      ['ben@example.com', '2030-10-03T11:00:00Z', '2.00'],
      ['cem@example.com', '2030-10-19T11:00:00Z', '4.00'],
    ]) {
      shop.addCheckout({ createdAt: '2030-10-02T11:00:00Z', email, totalPrice });
      shop.addOrder({ createdAt: orderTime, email, totalPrice });
    }
    await runSync({ kind: 'backfill', destination, from: new Date('2030-10-01'), to: new Date(SYNC_FROM) });
    expect(await getReport('period=this_month')).toMatchObject({
      abandonedAmount: '6.00',
      recoveredRevenue: '2.00',
    });
    expect((await listEvents(shop)).filter(({ type }) => type.startsWith('checkout.'))).toEqual([]);
  },
);

test('excludes a deleted order', async () => {
  const { shop, runSync, getReport } = await createReportContext({ milestones: true });
  const [deleted] = ['5.00', '7.00'].map((totalPrice) => shop.addOrder({ createdAt: NOON, totalPrice }));
  await runSync();
  shop.remove(deleted);
  await runSync();
  expect(await getReport()).toMatchObject({ orderCount: 1, revenue: '7.00' });
});

test('totals outlive the events, and are deleted with the shop', async () => {
  const { shop, runSync, getReport, db, api } = await createReportContext();
  shop.addOrder({ createdAt: NOON, totalPrice: '5.00' });
  await runSync();
  await db.event.deleteMany();
  expect((await getReport()).revenue).toBe('5.00');
  await api('DELETE', `/shops/${shop.domain}`);
  expect(await db.reportEntry.count()).toBe(0);
});

test('the upgrade step rebuilds the totals from stored events, and emits nothing', async () => {
  const { app, shop, runSync, getReport, db, listEvents } = await createReportContext({ track: 'changes' });
  for (const email of ['ann@example.com', 'ben@example.com'])
    shop.addCheckout({ createdAt: NOON, email, totalPrice: '9.00' });
  const order = shop.addOrder({ createdAt: NOON, totalPrice: '40.00' });
  await runSync();
  shop.refund(order, '4.00');
  shop.addOrder({ email: 'ann@example.com', totalPrice: '8.00' });
  await runSync();
  const [expected, events] = [await getReport(), await listEvents(shop)];
  expect(expected).toMatchObject({ refundedAmount: '4.00', abandonedCount: 2, recoveredRevenue: '8.00' });
  await db.reportEntry.deleteMany();
  await db.abandonment.deleteMany();

  await fillReportEntries(app);
  await fillReportEntries(app);

  expect(await getReport()).toEqual(expected);
  await runSync();
  expect(await listEvents(shop)).toEqual(events);
});

test.each([
  ['an order', (shop) => shop.addOrder({ createdAt: NOON })],
  ['a checkout', (shop) => shop.addCheckout({ createdAt: NOON })],
  ['a customer', (shop) => shop.addCustomer({ createdAt: NOON })],
])('the upgrade step skips a shop that is removed after %s was read', async (_description, addRecord) => {
  const { app, shop, runSync, db, api } = await createReportContext();
  addRecord(shop);
  await runSync();
  async function removeShopAfterRead({ args, query }) {
    const events = await query(args);
    if (events.length > 0) await api('DELETE', `/shops/${shop.domain}`);
    return events;
  }

  await fillReportEntries({
    ...app,
    db: db.$extends({ query: { event: { findMany: removeShopAfterRead } } }),
  });

  expect([await db.shop.count(), await db.reportEntry.count()]).toEqual([0, 0]);
});

test('the CSV has a row for each day and a total, and escapes formulas', async () => {
  const { shop, runSync, call } = await createReportContext({}, { name: '=1+1' });
  shop.addOrder({ createdAt: NOON, totalPrice: '5.00' });
  await runSync();
  const { body } = await call('GET', `/shops/${shop.domain}/report/csv?period=yesterday`);
  expect(parse(body, { bom: true, columns: true })).toMatchObject([
    { Shop: "'=1+1", Day: '2030-10-27', Currency: 'EUR', Orders: '1', Revenue: '5.00' },
    { Day: 'Total', Revenue: '5.00' },
  ]);
});

test('rejects an invalid range with an error that names the parameter', async () => {
  const { shop, call } = await createReportContext();
  for (const [query, parameter] of [
    ['from=2030-02-30', 'from'],
    ['from=2030-10-02&to=2030-10-01', 'to'],
    ['from=2020-01-01&to=2030-10-01', 'to'],
    ['period=decade', 'period'],
    ['period=today&from=2030-10-01', 'period'],
  ])
    expect((await call('GET', `/shops/${shop.domain}/report?${query}`)).body.detail).toContain(
      `${parameter}: `,
    );
});
