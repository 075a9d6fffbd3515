import { expect, test } from 'vitest';
import { createRange } from '../../../delivery/outbox.ts';
import {
  buildCustomer,
  getResultTypes,
  buildLineItem,
  buildOrder,
  startConnectedAccount,
} from './account.ts';

const buildOrders = (count, getBuyerName, from = 0) =>
  createRange(count, from).map((id) =>
    buildOrder(`${id}`, getBuyerName(id), { lineItems: [buildLineItem('a'), buildLineItem('b')] }),
  );

test('a backfill sends the minimum number of batch requests', async () => {
  const { send, takeRequestCounts } = await startConnectedAccount();
  await send([buildCustomer('first')]);
  takeRequestCounts();
  const associations = { 'orders/contacts/associate/default': 1 };

  await send(buildOrders(300, (id) => `buyer${id}`));
  expect(takeRequestCounts()).toEqual({
    'contacts/create': 3,
    'orders/upsert': 3,
    'orders/search': 2,
    'line_items/create': 6,
    ...associations,
  });
  await send(buildOrders(100, (id) => `buyer${id - 300}`, 300));
  expect(takeRequestCounts()).toEqual({
    'orders/upsert': 1,
    'orders/search': 1,
    'line_items/create': 2,
    ...associations,
  });
});

test('stays within the 10-second rate limit of the account', async () => {
  const { crm, account, time, send } = await startConnectedAccount();
  account.plan.requestsPer10s = 10;
  time.ms += 10_000;
  const unsubscribedCustomers = createRange(12).map((id) =>
    buildCustomer(`c${id}`, { emailMarketing: 'unsubscribed' }),
  );
  expect(new Set(getResultTypes(await send(unsubscribedCustomers)))).toEqual(new Set(['delivered']));
  expect(crm.counts.throttled).toBe(0);
});

test('retries a request after one 429 response', async () => {
  const { crm, send } = await startConnectedAccount();
  await send([buildCustomer('first')]);
  crm.fault = () => (crm.counts.throttled === 0 ? 429 : undefined);
  expect(getResultTypes(await send([buildOrder('1', 'ann')]))).toEqual(['delivered']);
});

test('returns slow_down with a 10-second delay after repeated 429 responses', async () => {
  const { crm, send } = await startConnectedAccount();
  crm.fault = () => 429;
  expect(await send([buildOrder('2', 'bob')])).toMatchObject([{ type: 'slow_down', waitMs: 10_000 }]);
});

const buildRevokedResult = (expectedText) => ({
  type: 'revoked',
  fix: expect.stringContaining(expectedText),
});

async function startOrderDelivery() {
  const context = await startConnectedAccount();
  await context.send([buildCustomer('first')]);
  const expectResult = async (expected) =>
    expect(await context.send([buildOrder('1', 'ann')])).toMatchObject([expected]);
  async function expectRecovery() {
    await expectResult({ type: 'delivered' });
    expect(context.account.orders).toMatchObject([{ contacts: [{}], lineItems: [{}] }]);
  }
  return { ...context, expectResult, expectRecovery };
}

test('suspends delivery until the daily quota resets', async () => {
  const { account, time, expectResult, expectRecovery } = await startOrderDelivery();
  account.plan.requestsPerDay = 0;
  const midnightInNewYork = new Date('2027-01-11T05:00:00Z');
  await expectResult({ type: 'quota_spent', until: midnightInNewYork });
  time.ms = midnightInNewYork.getTime();
  await expectResult({ type: 'quota_spent', until: expect.toSatisfy((until) => until - time.ms <= 600_000) });
  account.plan.requestsPerDay = 1000;
  await expectRecovery();
});

test('suspends delivery while the key is revoked', async () => {
  const { crm, expectResult, expectRecovery } = await startOrderDelivery();
  crm.isRevoked = true;
  await expectResult(buildRevokedResult('Create a new key'));
  crm.isRevoked = false;
  await expectRecovery();
});

test('suspends delivery while a scope is missing', async () => {
  const { account, expectResult, expectRecovery } = await startOrderDelivery();
  account.scopes.delete('crm.objects.orders.write');
  await expectResult(buildRevokedResult('crm.objects.orders.write'));
  account.scopes.add('crm.objects.orders.write');
  await expectRecovery();
});

test('suspends delivery while the tidemark_key property is missing', async () => {
  const { account, expectResult, expectRecovery } = await startOrderDelivery();
  const { properties } = account.tables.orders;
  const key = properties.get('tidemark_key');
  properties.delete(key.name);
  await expectResult(buildRevokedResult('Restore the property tidemark_key of orders'));
  properties.set(key.name, key);
  await expectRecovery();
});

test('retries a write 2 seconds after HTTP 423', async () => {
  const { account, time, send } = await startConnectedAccount();
  account.lockedUntil = Infinity;
  expect(await send([buildOrder('1', 'ann')])).toMatchObject([{ type: 'slow_down', waitMs: 2000 }]);
  account.lockedUntil = time.ms + 4000;
  expect(await send([buildOrder('1', 'ann')])).toMatchObject([{ type: 'delivered' }]);
});

test('suspends delivery while the account requires a contact property', async () => {
  const { account, send } = await startConnectedAccount();
  account.tables.contacts.requiredProperties.add('jobtitle');
  expect(await send([buildOrder('1', 'ann')])).toMatchObject([
    { type: 'revoked', fix: expect.stringContaining('Make jobtitle optional for contacts') },
  ]);
  account.tables.contacts.requiredProperties.clear();
  expect(await send([buildOrder('1', 'ann')])).toMatchObject([{ type: 'delivered' }]);
});
