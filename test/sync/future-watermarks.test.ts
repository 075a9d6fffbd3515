import { expect, test } from 'vitest';
import { HOUR, addMilliseconds } from '../../src/platform/time.ts';
import { createTestContext } from '../support/test-context.ts';

test("rewinds a watermark only if it is ahead of Shopify's clock", async () => {
  const context = await createTestContext();
  const { db, clock } = context;
  const shop = await context.addShop('acme', { syncFrom: context.getTimeAgo(30 * 86_400) });
  shop.addOrder({ ageSeconds: 60 });
  await context.executeRun(shop);
  const listEventTypes = async () => (await context.listEvents(shop)).map(({ type }) => type).sort();

  const futureTime = addMilliseconds(clock.now(), 5 * HOUR);
  await db.stream.updateMany({ data: { watermark: futureTime, verifiedThrough: clock.now() } });
  await db.stream.updateMany({ where: { resource: 'checkouts' }, data: { cutoff: futureTime } });
  // Without a valid verifiedThrough, the gap can start at any time since syncFrom.
  await db.stream.updateMany({ where: { resource: 'customers' }, data: { verifiedThrough: futureTime } });
  shop.addOrder({ ageSeconds: 3 * 3600 });
  shop.addCheckout({ ageSeconds: 3 * 3600 });
  shop.addCustomer({ ageSeconds: 10 * 86_400 });

  const { warnings } = await context.executeRun(shop);
  expect(warnings).toEqual(Array(3).fill(expect.stringContaining('was in the future')));
  expect(context.getLogOutput()).toMatch(/"level":"warn".*watermark of orders was in the future/);
  expect(await listEventTypes()).toEqual([
    'checkout.abandoned',
    'customer.created',
    'order.created',
    'order.created',
  ]);
  expect(await db.stream.count({ where: { watermark: { gt: clock.now() } } })).toBe(0);

  // A watermark that is ahead only because the stored clock skew is wrong is valid.
  await db.shop.updateMany({ data: { clockSkewSeconds: -600 } });
  expect((await context.executeRun(shop)).warnings).toEqual([]);
  expect(await listEventTypes()).toHaveLength(4);
});
