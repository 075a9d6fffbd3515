import { expect, test } from 'vitest';
import { MINUTE } from '../../src/platform/time.ts';
import { publishRecords } from '../delivery/outbox.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

test('records the actor, action and target of each change and distinct view, without field values', async () => {
  const { app, api, call, db, clock } = await startTidemark({ role: 'web' });
  await publishRecords(app, await insertShop(db, 'acme'), [{ id: 1, eventId: 'evt_1' }]);
  const key = await api('POST', '/api-keys', { name: 'CI' });
  const apiKeyHeaders = { authorization: `Bearer ${key.token}` };
  await call('PATCH', '/shops/Acme', { overlapSeconds: 4242, track: 'changes' }, apiKeyHeaders);
  await call('PATCH', '/shops/acme', { overlapSeconds: -1 }, apiKeyHeaders);
  const searchEvents = (text) => api('GET', `/events?search=${text}`);
  for (const text of ['ada@example.com', 'ada@example.com', 'bob@example.com']) await searchEvents(text);
  await api('GET', '/events/evt_1');
  await api('GET', '/events/evt_1');
  clock.advance(5 * MINUTE);
  await api('GET', '/events/evt_1');
  await api('DELETE', '/shops/acme');

  const shop = 'acme.myshopify.com';
  const { data } = await api('GET', '/audit');
  expect(data.toReversed()).toMatchObject([
    { actor: 'admin token', action: 'api_key.created', shop: null, target: key.id },
    { actor: `CI (${key.id})`, action: 'shop.updated', shop, detail: 'overlapSeconds, track' },
    { action: 'events.viewed' },
    { action: 'events.viewed' },
    { action: 'event.viewed', shop, target: 'evt_1' },
    { action: 'event.viewed', shop, target: 'evt_1' },
    { action: 'shop.removed', shop },
  ]);
  expect(JSON.stringify(data)).not.toMatch(/example\.com|tmk_/);
  expect((await api('GET', '/audit?shop=acme&action=event.viewed')).data).toHaveLength(2);
});
