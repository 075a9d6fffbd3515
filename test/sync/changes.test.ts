import { describe, expect, test } from 'vitest';
import { APIS, createTestContext } from '../support/test-context.ts';

const MINUTE = 60_000;
const listEventActions = (events, typePrefix, record) =>
  events
    .filter(({ type, data }) => type.startsWith(typePrefix) && data.id === record.id)
    .map(({ type }) => type.split('.')[1]);

describe.each(APIS)('change tracking via %s', (api) => {
  test('emits each version once, even after api or track changes', async () => {
    const { addShop, executeRun, listEvents, updateShop, clock } = await createTestContext();
    const shop = await addShop('acme', { api, track: 'changes' });
    const customer = shop.addCustomer({ ageSeconds: 100 });
    const order = shop.addOrder({ ageSeconds: 100, customer });
    const oldOrder = shop.addOrder({ ageSeconds: 200_000 });
    await executeRun(shop);

    shop.update(order, { note: 'first' });
    shop.update(oldOrder, { note: 'refund' });
    clock.advance(2000);
    await executeRun(shop);
    shop.update(order, { note: 'same second' }, { bump: false });
    await executeRun(shop);
    shop.update(order, { note: 'first' }, { bump: false });
    shop.update(customer, { firstName: 'Renamed' });
    clock.advance(2000);
    await executeRun(shop);
    for (const settings of [
      { api: APIS.find((other) => other !== api) },
      { track: 'new' },
      { api, track: 'changes' },
    ]) {
      await updateShop(shop, settings);
      await executeRun(shop);
      await executeRun(shop, { kind: 'sweep' });
    }

    const events = await listEvents(shop);
    expect(listEventActions(events, 'order', order)).toEqual(['created', 'updated', 'updated']);
    expect(listEventActions(events, 'order', oldOrder)).toEqual(['updated']);
    expect(listEventActions(events, 'customer', customer)).toEqual(['created', 'updated']);
  });

  test.each(['new', 'changes'])(
    'emits checkout.abandoned only after abandonAfterSeconds without an update (track: %s)',
    async (track) => {
      const { addShop, executeRun, listEvents, clock } = await createTestContext();
      const recoveredCheckoutsUnder = track === 'new' ? 'open' : 'closed';
      const shop = await addShop(
        'acme',
        { api, track, overlapSeconds: 0 },
        { behavior: { recoveredCheckoutsUnder } },
      );
      const [abandonedCheckout, activeCheckout, completedCheckout] = shop.addMany('checkouts', 3);
      const pollAfterMinutes = (minutes) => (clock.advance(minutes * MINUTE), executeRun(shop));

      await pollAfterMinutes(20);
      expect(await listEvents(shop)).toEqual([]);
      shop.update(activeCheckout, { note: 'still here' });
      shop.complete(completedCheckout);
      await pollAfterMinutes(20);
      expect((await listEvents(shop)).map(({ data }) => data.id)).toEqual([abandonedCheckout.id]);
      shop.complete(abandonedCheckout);
      await pollAfterMinutes(20);
      await pollAfterMinutes(60);

      const events = await listEvents(shop);
      expect(
        [abandonedCheckout, activeCheckout, completedCheckout].map((checkout) =>
          listEventActions(events, 'checkout', checkout),
        ),
      ).toEqual([track === 'changes' ? ['abandoned', 'recovered'] : ['abandoned'], ['abandoned'], []]);
    },
  );

  test('a sweep fetches only the records that were indexed too late for the polls', async () => {
    const { addShop, executeRun, listEvents, getShop } = await createTestContext();
    const shop = await addShop('acme', { api });
    shop.addMany('orders', 260, { ageSeconds: 7200 });
    const lateRecords = ['orders', 'customers', 'checkouts'].flatMap((resource) =>
      shop.addMany(resource, 2, { ageSeconds: 9000, listed: false }),
    );
    await executeRun(shop);
    for (const record of lateRecords) record.listed = true;
    expect((await executeRun(shop)).counts.new).toBe(0);

    const sweep = await executeRun(shop, { kind: 'sweep' });
    expect(sweep.counts).toMatchObject({ new: 6, caught: 6, duplicate: 260 });
    expect(await listEvents(shop)).toHaveLength(266);
    expect((await getShop(shop)).streams.orders.verifiedThrough).toBe(sweep.window.to);
  });
});

test("a sweep finds rows that the poll's sort order omits", async () => {
  const { addShop, executeRun, listEvents } = await createTestContext();
  const shop = await addShop(
    'acme',
    { track: 'changes' },
    {
      behavior: {
        omitRow: ({ resource }, sortKey) =>
          sortKey === (resource === 'checkouts' ? 'CREATED_AT' : 'UPDATED_AT'),
      },
    },
  );
  shop.addOrder({ ageSeconds: 60 });
  shop.addCheckout({ ageSeconds: 7200 });
  await executeRun(shop);
  expect(await listEvents(shop)).toHaveLength(0);
  await executeRun(shop, { kind: 'sweep' });
  expect(await listEvents(shop)).toHaveLength(2);
});
