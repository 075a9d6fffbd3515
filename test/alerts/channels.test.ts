import { Webhook } from 'standardwebhooks';
import { expect, test } from 'vitest';
import { insertShop } from '../support/rows.ts';
import { insertDestination, insertShops, createAlertingContext, startReceiver } from './fixture.ts';

test("never exposes a channel's secret URL during create, test, update and delete", async () => {
  const { api, call, db, clock, getLogOutput } = await createAlertingContext();
  const { origin, requests, responses } = await startReceiver();
  const channel = await api('POST', '/alert-channels', { kind: 'slack', name: 'Ops', url: `${origin}/hush` });
  const path = `/alert-channels/${channel.id}`;
  expect(channel).toMatchObject({ shops: null, editable: true, settings: { origin }, lastResult: null });

  responses.push({ status: 404, body: 'no such path: /hush' });
  expect(await api('POST', `${path}/test`)).toMatchObject({
    ok: false,
    error: expect.stringContaining('404'),
  });
  const list = await call('GET', '/alert-channels');
  const { encryptedSettings } = await db.alertChannel.findUnique({ where: { id: channel.id } });
  expect(list.text + getLogOutput() + Buffer.from(encryptedSettings)).not.toMatch(/hush|services\/sample/);
  expect(list.body.data).toHaveLength(2);

  await api('PATCH', path, { url: `${origin}/new` });
  clock.advance(1000);
  await api('POST', `${path}/test`);
  expect(requests.map(({ url }) => url.pathname)).toEqual(['/hush', '/new']);
  expect(await api('GET', path)).toMatchObject({ name: 'Ops', lastResult: { ok: true } });
  await api('DELETE', path);
  expect((await call('GET', path)).status).toBe(404);
});

test('returns 409 for an update or deletion of the environment channel', async () => {
  const { call } = await createAlertingContext();
  for (const method of ['PATCH', 'DELETE']) {
    expect((await call(method, '/alert-channels/chan_environment', {})).status).toBe(409);
  }
});

test('rejects invalid channel settings with 422 and the field name', async () => {
  const { api, call } = await createAlertingContext();
  const { origin } = await startReceiver();
  const telegram = { kind: 'telegram', botToken: '1:abc', chatId: 5, apiOrigin: origin };
  const { id } = await api('POST', '/alert-channels', telegram);
  for (const [path, body, detail] of [
    ['', { kind: 'pager' }, /^kind: expected one of slack/],
    ['', { kind: 'slack' }, /^url: required/],
    ['', { kind: 'slack', url: origin, shops: ['typo'] }, /^shops: shop typo\S* not found/],
    ['', { kind: 'slack', url: origin, shops: [] }, /^shops: /],
    ['', { ...telegram, botToken: '1:a/../b' }, /^botToken: /],
    [`/${id}`, { url: origin }, /^url: unknown field/],
    [`/${id}`, { kind: 'slack' }, /^kind: cannot be changed/],
    [`/${id}`, { apiOrigin: `${origin}/proxy` }, /^botToken: required when apiOrigin changes/],
  ]) {
    const response = await call(path ? 'PATCH' : 'POST', `/alert-channels${path}`, body);
    expect([response.status, response.body.detail]).toEqual([422, expect.stringMatching(detail)]);
  }
});

test('rejects a private address that is not in TIDEMARK_ALLOW_NETWORKS', async () => {
  const { call } = await createAlertingContext({ TIDEMARK_ALLOW_NETWORKS: '' });
  const { origin } = await startReceiver();
  const response = await call('POST', '/alert-channels', { kind: 'discord', url: origin });
  expect(response.body.detail).toMatch(/^url: .*TIDEMARK_ALLOW_NETWORKS/);
});

test('sends a shop-scoped channel only the incidents of that shop and its destinations', async () => {
  const { app, api, db, runReview, drainAlerts } = await createAlertingContext();
  const { origin, requests } = await startReceiver();
  const scopedShop = await insertShop(db, 'mine', { throttledAt: new Date() });
  await insertShop(db, 'other', { uninstalledAt: new Date() });
  await insertDestination(app, {
    name: 'Own',
    ownerShopId: scopedShop.id,
    shops: [scopedShop.domain],
    failures: 3,
  });
  await insertDestination(app, { name: 'Shared', failures: 3 });
  const limited = await api('POST', '/alert-channels', { kind: 'slack', url: origin, shops: ['Mine'] });
  await runReview();
  await drainAlerts(limited.id);
  expect(requests.map(({ body }) => JSON.parse(body).text.split('\n')[0])).toEqual([
    '*Throttled by Shopify: mine.myshopify.com*',
    '*Destination failing: "Own" of mine.myshopify.com*',
  ]);
});

test('enqueues no alerts for a disabled channel', async () => {
  const { api, db, runReview } = await createAlertingContext();
  const { origin } = await startReceiver();
  await insertShop(db, 'acme', { throttledAt: new Date() });
  const disabled = await api('POST', '/alert-channels', { kind: 'slack', url: origin, disabled: true });
  await runReview();
  expect((await api('GET', '/alert-channels/chan_environment')).waiting).toBe(1);
  expect((await api('GET', `/alert-channels/${disabled.id}`)).waiting).toBe(0);
});

test('formats a grouped alert within the message constraints of Discord and Telegram', async () => {
  const { api, db, runReview, drainAlerts } = await createAlertingContext();
  const { origin, requests } = await startReceiver();
  await insertShops(db, 300);
  await db.shop.updateMany({ data: { unauthorizedAt: new Date() } });
  const channels = [
    await api('POST', '/alert-channels', { kind: 'discord', url: origin }),
    await api('POST', '/alert-channels', {
      kind: 'telegram',
      botToken: '12:ab',
      chatId: '-100',
      apiOrigin: origin,
    }),
  ];
  await runReview();
  for (const { id } of channels) await drainAlerts(id);

  const [discord, telegram] = requests.map(({ body }) => JSON.parse(body));
  expect(requests.map(({ url }) => url.pathname)).toEqual(['/', '/bot12:ab/sendMessage']);
  expect(discord.allowed_mentions).toEqual({ parse: [] });
  expect(telegram.chat_id).toBe('-100');
  expect(telegram).not.toHaveProperty('parse_mode');
  for (const [text, limit] of [
    [discord.content, 2000],
    [telegram.text, 4096],
  ]) {
    expect(text.length).toBeLessThanOrEqual(limit);
    expect(text.match(/shop-\d+/g).length + Number(/and (\d+) more/.exec(text)[1])).toBe(300);
    expect(text).toContain('https://tidemark.test/incidents');
  }
});

test('retries a signed webhook message with the same id and alerts', async () => {
  const { api, db, clock, runReview, sendMessage, drainAlerts } = await createAlertingContext();
  const { origin, requests, responses } = await startReceiver();
  const { id, secret } = await api('POST', '/alert-channels', { kind: 'webhook', url: origin });
  expect(await api('GET', `/alert-channels/${id}`)).not.toHaveProperty('secret');
  responses.push({ status: 503 });
  for (const name of ['first', 'second']) {
    await insertShop(db, name, { unauthorizedAt: clock.now() });
    await runReview();
    clock.advance(2000);
    await sendMessage(id);
  }
  await drainAlerts(id);

  const [failed, retried, next] = requests.map(({ body, headers }) =>
    new Webhook(secret).verify(body, headers),
  );
  expect(retried).toEqual(failed);
  expect(retried.id).toBe(requests[0].headers['webhook-id']);
  expect(next.id).not.toBe(retried.id);
  expect(next.alerts).toMatchObject([
    { type: 'incident.opened', shop: 'second.myshopify.com', incident: { kind: 'unauthorized' } },
  ]);
});

test('applies a narrowed scope to the alerts that are already queued', async () => {
  const { app, api, db, runReview, drainAlerts } = await createAlertingContext();
  const { origin, requests } = await startReceiver();
  const shops = [await insertShop(db, 'mine'), await insertShop(db, 'other', { throttledAt: new Date() })];
  await insertDestination(app, { name: 'Other CRM', shops: shops.map(({ domain }) => domain), failures: 3 });
  const { id } = await api('POST', '/alert-channels', { kind: 'slack', url: origin });
  await runReview();
  await api('PATCH', `/alert-channels/${id}`, { shops: ['mine'] });
  await drainAlerts(id);
  const text = requests.map(({ body }) => JSON.parse(body).text).join();
  expect(text).toContain('Shops left without records: mine.myshopify.com');
  expect(text).toContain('a shared destination');
  expect(text).not.toMatch(/other\.myshopify\.com|Other CRM/);
});
