import { parse as parseCsv } from 'csv-parse/sync';
import { parse, validate } from 'graphql';
import { expect, test } from 'vitest';
import { buildCountDocument } from '../../src/shopify/count.ts';
import { RESOURCES } from '../../src/shopify/records.ts';
import { loadShopifySchema } from '../support/shopify-schema.ts';
import { waitForAssertion } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const summarizeLine = ({ resource, differences, ...numbers }) => ({
  ...numbers,
  differenceCounts: Object.fromEntries(differences.map(({ code, count }) => [code, count])),
});

test.for(APIS)("reconciles one day's counts with Shopify's count on %s", async (shopifyApi) => {
  const { api, call, db, clock, getTimeAgo, addShop, addCrm, executeRun, waitForRun } =
    await createTestContext();
  const offsetHours = 12 - clock.now().getUTCHours();
  const zoneAtNoon = `Etc/GMT${offsetHours > 0 ? '-' : '+'}${Math.abs(offsetHours)}`;
  const crm = await addCrm({ events: ['order.created', 'checkout.abandoned'] });
  const shop = await addShop('acme', {
    api: shopifyApi,
    timezone: zoneAtNoon,
    syncFrom: getTimeAgo(3 * 3600),
  });
  for (const ageSeconds of [5 * 3600, 7200, 7100, 7000]) shop.addOrder({ ageSeconds });
  shop.addCustomer({ ageSeconds: 3600 });
  for (const ageSeconds of [7200, 60]) shop.addCheckout({ ageSeconds });
  await executeRun(shop);
  await waitForAssertion(async () =>
    expect(await db.delivery.count({ where: { status: 'delivered' } })).toBe(4),
  );
  const [dead, skipped] = await db.delivery.findMany({ where: { event: { type: 'order.created' } } });
  await db.delivery.update({ where: { id: dead.id }, data: { status: 'dead' } });
  await db.delivery.update({
    where: { id: skipped.id },
    data: { status: 'skipped', skipReason: 'no email' },
  });
  const missed = shop.addOrder({ ageSeconds: 3600 });

  const path = '/shops/acme/counts';
  async function runCount() {
    expect(await waitForRun(await api('POST', path))).toMatchObject({ kind: 'count', status: 'succeeded' });
    return api('GET', path);
  }
  expect(await api('GET', path)).toMatchObject({ outdated: true, countedAt: null });
  await runCount();
  await waitForAssertion(() => expect(crm.events.map(({ data }) => data.id)).toContain(missed.id));
  const { from, through, lines, outdated } = await waitForAssertion(async () => {
    const counts = await api('GET', path);
    expect(counts.lines.map(({ pending }) => pending)).toEqual([0, 0, 0]);
    return counts;
  });
  expect(outdated).toBe(false);
  expect(lines.map(summarizeLine)).toEqual([
    {
      shopify: 2,
      read: 1,
      filtered: 0,
      delivered: 1,
      pending: 0,
      dead: 0,
      caught: 0,
      differenceCounts: { not_abandoned: 1 },
    },
    {
      shopify: 5,
      read: 4,
      filtered: 1,
      delivered: 2,
      pending: 0,
      dead: 1,
      caught: 1,
      differenceCounts: { before_start: 1 },
    },
    { shopify: 1, read: 1, filtered: 1, delivered: 0, pending: 0, dead: 0, caught: 0, differenceCounts: {} },
  ]);
  for (const line of lines) {
    for (const delivery of ['filtered', 'delivered', 'pending', 'dead']) {
      const query = `resource=${line.resource}&delivery=${delivery}&createdFrom=${from}&createdTo=${through}`;
      const { data } = await api('GET', `/events?shop=acme&${query}`);
      expect(data.map((event) => event.delivery)).toEqual(Array(line[delivery]).fill(delivery));
    }
  }

  const hidden = shop.addOrder({ ageSeconds: 3000 });
  shop.behavior.omitRow = ({ id }) => id === hidden.id;
  await db.event.deleteMany({ where: { type: 'customer.created' } });
  const getDifferenceCounts = async () =>
    (await runCount()).lines.slice(1).map((line) => summarizeLine(line).differenceCounts);
  expect(await getDifferenceCounts()).toEqual([{ before_start: 1, unexplained: 1 }, { not_stored: 1 }]);
  const findIncident = () => db.incident.findFirst({ where: { kind: 'count_differs' } });
  await waitForAssertion(async () =>
    expect(await findIncident()).toMatchObject({ count: 1, resources: ['orders'] }),
  );
  shop.behavior.omitRow = undefined;
  expect(await getDifferenceCounts()).toEqual([{ before_start: 1 }, { not_stored: 1 }]);
  await waitForAssertion(async () => expect(await findIncident()).toMatchObject({ resolution: 'recovered' }));

  await db.shop.updateMany({ data: { name: '=HYPERLINK("x"), Ltd' } });
  const download = await call('GET', `${path}/csv`);
  expect(download.headers.get('content-disposition')).toMatch(/^attachment; filename=acme.*csv$/);
  expect(parseCsv(download.text, { columns: true })[1]).toMatchObject({
    Shop: `'=HYPERLINK("x"), Ltd`,
    Records: 'orders',
    'In Shopify': '6',
    Read: '5',
    Difference: expect.stringMatching(/^1 from before/),
  });
});

test('rejects a count range longer than 92 days', async () => {
  const { call, addShop } = await createTestContext({ role: 'web' });
  await addShop('acme');
  const response = await call('GET', '/shops/acme/counts?from=2020-01-01&to=2020-12-31');
  expect(response.body.detail).toBe(
    'to: the range must not exceed 92 days, received 2020-01-01 to 2020-12-31',
  );
});

test('counts an order before syncFrom once if only its milestone event was sent', async () => {
  const { api, clock, getTimeAgo, addShop, executeRun, waitForRun } = await createTestContext();
  const shop = await addShop('acme', { milestones: true, timezone: 'UTC', syncFrom: getTimeAgo(60) });
  const createdAt = getTimeAgo(2 * 86_400);
  const [shipped] = shop.addMany('orders', 2, { createdAt });
  shop.ship(shipped);
  clock.advance(2000);
  await executeRun(shop);
  const from = createdAt.slice(0, 10);
  await waitForRun(await api('POST', '/shops/acme/counts', { from }));
  const { lines } = await api('GET', `/shops/acme/counts?from=${from}`);
  const { shopify, read, differenceCounts } = summarizeLine(lines[1]);
  expect({ shopify, read, differenceCounts }).toEqual({
    shopify: 2,
    read: 1,
    differenceCounts: { before_start: 1 },
  });
});

test("validates the count queries against Shopify's published schema", async () => {
  const schema = await loadShopifySchema();
  expect(RESOURCES.flatMap((resource) => validate(schema, parse(buildCountDocument(resource))))).toEqual([]);
});
