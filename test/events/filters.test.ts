import { expect, test } from 'vitest';
import { HOUR } from '../../src/platform/time.ts';
import { insertDestination } from '../alerts/fixture.ts';
import { publishRecords, createRange } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

test('paginates events filtered by outcome and time beyond the scan limit', async () => {
  const { app, api, db, clock } = await startTidemark({ role: 'web' });
  const shop = await insertShop(db, 'acme');
  await insertDestination(app, { events: ['order.created'] });
  await insertDestination(app, { events: ['order.created'] });
  await publishRecords(app, shop, createRange(3));
  clock.advance(HOUR);
  const from = clock.now().toISOString();
  await publishRecords(app, shop, createRange(3, 3));
  await db.delivery.updateMany({ where: { id: { not: 12 } }, data: { status: 'delivered', dueAt: null } });
  await db.delivery.updateMany({ where: { eventSeq: { in: [2, 4] } }, data: { status: 'dead' } });
  clock.advance(HOUR);
  const to = clock.now().toISOString();
  await db.$executeRaw`
    INSERT INTO events (id, shop_id, type, created_at)
    SELECT n, ${shop.id}, 'customer.created', ${to}::timestamptz FROM generate_series(1, 10000) n`;

  async function fetchPages(query) {
    const pages = [];
    for (let cursor = ''; cursor !== null;) {
      const page = await api('GET', `/events?limit=2&${query}${cursor && `&cursor=${cursor}`}`);
      pages.push(page.data.map(({ data }) => data.id));
      cursor = page.nextCursor;
    }
    return pages;
  }
  expect(await fetchPages('delivery=delivered')).toEqual([[], [4, 2], [0]]);
  expect(await fetchPages('delivery=dead')).toEqual([[3, 1]]);
  expect(await fetchPages('delivery=pending&shop=acme')).toEqual([[5]]);
  expect(await fetchPages(`from=${from}&to=${to}`)).toEqual([[5, 4], [3]]);
  expect(await fetchPages(`to=${from}&delivery=dead`)).toEqual([[1]]);
});
