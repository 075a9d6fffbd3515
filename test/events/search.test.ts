import { expect, test } from 'vitest';
import { createTestContext } from '../support/test-context.ts';

test("a search returns the buyer's events that match the other filters, newest first", async () => {
  const { addShop, executeRun, api } = await createTestContext();
  const email = 'ada@example.com';
  const [acme, other] = [await addShop('acme'), await addShop('other')];
  const orders = [300, 200, 100].map((ageSeconds) => acme.addOrder({ ageSeconds, email }).id);
  acme.addOrder({ ageSeconds: 50, email: 'bob@example.com' });
  await executeRun(acme);
  const customer = other.addCustomer({ ageSeconds: 50, email });
  await executeRun(other);
  const searchEvents = (filters) => api('GET', `/events?search=ADA@example.com&${filters}`);
  const getRecordIds = ({ data }) => data.map((event) => event.data.id);

  expect(getRecordIds(await searchEvents('type=customer.created'))).toEqual([customer.id]);
  const first = await searchEvents('shop=acme&limit=2');
  const second = await searchEvents(`shop=acme&limit=2&cursor=${first.nextCursor}`);
  expect([...getRecordIds(first), ...getRecordIds(second)]).toEqual(orders.toReversed());
  expect(second.nextCursor).toBeNull();
});
