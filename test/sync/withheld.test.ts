import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withStandaloneTransaction } from '../../src/platform/database/standalone-transaction.ts';
import { applyMigrations } from '../../src/platform/database/migrations/migrate.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { createCliRunner } from '../cli/command.ts';
import { createTestDatabase } from '../support/database.ts';
import { addSimulatedShop } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const ALL_PROTECTED_FIELDS = ['name', 'email', 'phone', 'address', 'recoveryUrl'];
const REPAIR = { kind: 'repair' };

const getWarningCodes = ({ warnings }) => warnings.map(({ code }) => code);
const listUpdateEvents = async (context, shop) =>
  (await context.listEvents(shop)).filter(({ type }) => type.endsWith('.updated'));

test('returns a warning with the cause of withheld data when a shop is added', async () => {
  const context = await createTestContext();
  for (const [api, withheldBy, code, fix] of [
    ['graphql', 'plan', 'plan_limit', /does not help/],
    ['rest', 'plan', 'plan_limit', /does not help/],
    ['rest', 'approval', 'protected_data', /Request access/],
  ]) {
    const shop = addSimulatedShop(context, `${api}-${withheldBy}`, {
      behavior: { withheld: ALL_PROTECTED_FIELDS, withheldBy },
    });
    shop.addOrder({ createdAt: context.getTimeAgo(60) });
    const { domain, accessToken } = shop;
    const settings = { api, paused: true, syncFrom: context.getTimeAgo(600) };
    const addedShop = await context.api('POST', '/shops', { domain, accessToken, ...settings });
    expect(addedShop.warnings).toEqual([
      { code, message: expect.any(String), fix: expect.stringMatching(fix) },
    ]);
    await context.executeRun(shop);
    expect(getWarningCodes(await context.getShop(shop))).toEqual([code]);

    shop.behavior.withheld = [];
    await context.api('POST', `/shops/${domain}/check`);
    expect(await context.getShop(shop)).toMatchObject({ warnings: [], canRepair: true });
  }
});

test('does not report null buyer fields as withheld data', async () => {
  const context = await createTestContext();
  const shop = await context.addShop('till', { api: 'rest' });
  shop.addMany('orders', 3, { createdAt: context.getTimeAgo(60), email: null, customer: null });
  shop.addCustomer({ createdAt: context.getTimeAgo(60), email: null, firstName: null });
  await context.executeRun(shop);
  expect(await context.getShop(shop)).toMatchObject({ warnings: [], canRepair: false });
});

test('a repair resends only records with newly available fields whose buyer was not erased', async () => {
  const context = await createTestContext();
  for (const [api, track] of [
    [APIS[0], 'new'],
    [APIS[1], 'changes'],
  ]) {
    const shop = await context.addShop(api, { api, track }, { behavior: { withheld: ['email', 'name'] } });
    const addOrder = (details) => shop.addOrder({ createdAt: context.getTimeAgo(60), ...details });
    const [retainedOrder] = [
      addOrder({ email: 'kept@example.com' }),
      addOrder({ email: 'erased@example.com' }),
    ];
    addOrder({ email: null, customer: null, billingAddress: null, shippingAddress: null });
    const checkout = shop.addCheckout({ createdAt: context.getTimeAgo(7200) });
    await context.executeRun(shop);
    expect((await context.executeRun(shop, REPAIR)).counts.new).toBe(0);
    expect((await context.getShop(shop)).canRepair).toBe(false);

    await context.api('POST', '/privacy-requests', {
      shop: shop.domain,
      kind: 'erase_buyer',
      email: 'erased@example.com',
    });
    await waitUntil(() => context.db.erasure.count({ where: { shop: { domain: shop.domain } } }));

    shop.behavior.withheld = ['email'];
    expect((await context.executeRun(shop, REPAIR)).counts.new).toBe(0);

    shop.behavior.withheld = ['name'];
    await context.executeRun(shop, REPAIR);
    await context.executeRun(shop, REPAIR);
    const listRepairedIds = async () =>
      (await listUpdateEvents(context, shop)).map(({ data }) => data.id).sort();
    expect(await listRepairedIds()).toEqual([retainedOrder.id, checkout.id].sort());

    shop.behavior.withheld = [];
    await context.api('POST', `/shops/${shop.domain}/check`);
    expect((await context.getShop(shop)).canRepair).toBe(true);
    await context.executeRun(shop, REPAIR);
    expect((await context.executeRun(shop, REPAIR)).counts.new).toBe(0);
    expect((await context.executeRun(shop)).counts.new).toBe(0);
    expect(await listRepairedIds()).toEqual(
      [retainedOrder.id, retainedOrder.id, checkout.id, checkout.id].sort(),
    );
    expect(
      (await listUpdateEvents(context, shop)).findLast(({ data }) => data.id === retainedOrder.id).data,
    ).toMatchObject({
      email: 'kept@example.com',
      customer: { firstName: expect.any(String) },
    });
    expect(JSON.stringify(await context.listEvents(shop))).not.toContain('erased@');
    expect((await context.getShop(shop)).canRepair).toBe(false);
  }
});

test('a repair finds withheld records that lack a stored event or a withheld mapping tag', async () => {
  const context = await createTestContext();
  const shop = await context.addShop('acme', { api: 'rest' }, { behavior: { withheld: ['email'] } });
  const [purged, unnoticed, edited] = shop.addMany('orders', 3, { createdAt: context.getTimeAgo(60) });
  await context.executeRun(shop);
  await context.db.event.deleteMany({ where: { recordId: purged.id } });
  await context.db
    .$executeRaw`UPDATE ledger SET digests = replace(digests, 'w:', ':') WHERE record_id <> ${purged.id}`;

  shop.behavior.withheld = [];
  shop.update(edited, { email: 'added-later@example.com' });
  const cli = createCliRunner(context.env);
  expect((await cli.run(['doctor'])).stdout).toMatch(/tidemark repair acme.*Webhooks cannot be verified/s);
  expect((await cli.runJson(['repair', 'acme'])).run).toMatchObject({ kind: 'repair', counts: { new: 2 } });
  await context.executeRun(shop, REPAIR);
  expect((await listUpdateEvents(context, shop)).map(({ data }) => data.id).sort()).toEqual(
    [purged.id, unnoticed.id].sort(),
  );
});

test("a repair emits the missing update with the record's backfill flag, even after a milestone event", async () => {
  const context = await createTestContext();
  const shop = await context.addShop('acme', { milestones: true }, { behavior: { withheld: ['email'] } });
  const old = shop.addCustomer({ createdAt: context.getTimeAgo(200_000) });
  const order = shop.addOrder({ createdAt: context.getTimeAgo(60) });
  await context.executeRun(shop, {
    kind: 'backfill',
    from: context.getTimeAgo(300_000),
    to: context.getTimeAgo(100_000),
  });
  await context.executeRun(shop);

  shop.behavior.withheld = [];
  context.clock.advance(2000);
  shop.cancel(order);
  context.clock.advance(2000);
  await context.executeRun(shop);
  expect((await context.listEvents(shop)).at(-1).type).toBe('order.cancelled');
  await context.executeRun(shop, REPAIR);
  const repairedEvents = (await listUpdateEvents(context, shop)).map(({ data, backfill }) => [
    data.id,
    backfill,
  ]);
  expect(repairedEvents.sort()).toEqual(
    [
      [old.id, true],
      [order.id, false],
    ].sort(),
  );
});

test('a migration sets sent_withheld for streams that the first release forwarded with withheld fields', async () => {
  const url = await createTestDatabase({ empty: true });
  const { rows } = await withStandaloneTransaction(url, createLogger('silent'), async (client) => {
    await applyMigrations(client, ['0001_initial']);
    await client.query(readFileSync(new URL('../platform/format-1/rows.sql', import.meta.url), 'utf8'));
    await client.query(
      `UPDATE ledger SET digests = 'g1w:a g1:b' WHERE shop_id = 1 AND resource = 'customers'`,
    );
    await client.query(`UPDATE ledger SET digests = 'r1:w r1w:b' WHERE shop_id = 2`);
    await applyMigrations(client);
    return client.query('SELECT shop_id, resource FROM streams WHERE sent_withheld');
  });
  expect(rows).toEqual([{ shop_id: 1, resource: 'customers' }]);
});
