import { expect, test } from 'vitest';
import { createTraffic } from '../../../src/simulator/traffic.ts';
import { startSimulatedShop } from './harness.ts';

test('update() changes only the given fields', async () => {
  const { shop, advanceClock } = await startSimulatedShop();
  const order = shop.addOrder({ ageSeconds: 60 });
  const before = order.details;
  shop.update(order, { note: 'quiet' }, { bump: false });
  expect(order.updatedAt).toBe('2027-01-04T11:59:00Z');
  advanceClock(5);
  shop.update(order, { tags: ['x'] });
  expect(order.updatedAt).toBe('2027-01-04T12:00:05Z');
  expect(order.details).toEqual({ ...before, note: 'quiet', tags: ['x'] });
});

test('generates a unique email and phone for each buyer', async () => {
  const { shop } = await startSimulatedShop();
  const records = ['orders', 'customers', 'checkouts'].flatMap((resource) => shop.addMany(resource, 200));
  expect(new Set(records.map(({ details }) => details.email)).size).toBe(600);
  expect(new Set(records.map(({ details }) => details.phone)).size).toBe(600);
});

test('rejects a duplicate record id', async () => {
  const { shop } = await startSimulatedShop();
  const { id } = shop.addOrder();
  expect(() => shop.addOrder({ id })).toThrow('already exists');
});

test('generates unordered ids by default', async () => {
  const { shop } = await startSimulatedShop();
  const ids = shop.addMany('orders', 10).map(({ id }) => id);
  expect(ids).not.toEqual(ids.toSorted());
});

async function generateActivity(seed) {
  const traffic = createTraffic([(await startSimulatedShop()).shop], seed);
  return Array.from({ length: 400 }, traffic.step).map(({ action, record }) => [
    action,
    record.details.email,
  ]);
}

test('traffic includes every action type', async () => {
  expect(new Set((await generateActivity(1)).map(([action]) => action)).size).toBe(12);
});

test('traffic is deterministic for a given seed', async () => {
  const activity = await generateActivity(1);
  expect(await generateActivity(1)).toEqual(activity);
  expect(await generateActivity(2)).not.toEqual(activity);
});
