import { expect, test } from 'vitest';
import { expireAlerts } from '../../src/alerts/expiry.ts';
import { queueNotice } from '../../src/alerts/notices.ts';
import { DAY, SECOND } from '../../src/platform/time.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { insertShops, createAlertingContext, startMockSlack } from './fixture.ts';

const buildNotice = (name, fields = {}) => ({
  dedupeKey: name,
  title: name,
  lines: [],
  link: 'https://tidemark.test/',
  ...fields,
});

test('batches a burst of 500 incidents into at most 9 messages without blocking other topics', async () => {
  const { db, clock, runReview, sendMessage, drainAlerts, slack } = await createAlertingContext();
  await insertShops(db, 500);
  for (let failed = 25; failed <= 500; failed += 25) {
    await db.shop.updateMany({
      where: { id: { lte: failed }, unauthorizedAt: null },
      data: { unauthorizedAt: clock.now() },
    });
    await runReview();
    clock.advance(30 * SECOND);
    await sendMessage();
  }
  await insertShop(db, 'lone', { uninstalledAt: clock.now() });
  await runReview();
  clock.advance(2 * SECOND);
  await sendMessage();
  expect(slack.messages.at(-1).text).toContain('App uninstalled: lone.myshopify.com');

  await drainAlerts();
  expect(slack.messages.length).toBeLessThanOrEqual(9);
  expect(slack.counts.rateLimited).toBe(0);
  const listedDomains = slack.messages.flatMap(({ text }) => text.match(/shop-\d+/g) ?? []);
  expect(listedDomains).toHaveLength(500);
  expect(new Set(listedDomains).size).toBe(500);
  expect(slack.messages[0].text).toMatch(/^\*Credentials refused: 25 shops\*\n.*401.*\nWhat to do/);
});

test('sends pending alerts in order after Retry-After has elapsed', async () => {
  const { db, clock, runReview, sendMessage, collectAlertTitles, slack, updateShop, api } =
    await createAlertingContext();
  const shop = await insertShop(db, 'acme');
  for (const unauthorizedAt of [clock.now(), null, clock.now()]) {
    await updateShop(shop, { unauthorizedAt });
    await runReview();
  }
  slack.errorResponse = { status: 429, headers: { 'retry-after': '600' } };
  clock.advance(2 * SECOND);
  await sendMessage();
  clock.advance(300 * SECOND);
  await sendMessage();
  expect(slack.counts.requests).toBe(1);
  expect(await api('GET', '/alert-channels/chan_environment')).toMatchObject({
    waiting: 3,
    lastResult: { ok: false, error: 'HTTP 429' },
  });

  slack.errorResponse = undefined;
  expect((await collectAlertTitles()).map((title) => title.split(':')[0])).toEqual([
    'Credentials refused',
    'Credentials work again',
    'Credentials refused',
  ]);
});

const getPendingCount = async (api) => (await api('GET', '/alert-channels/chan_environment')).waiting;

test('drops a message that the channel rejects with HTTP 400', async () => {
  const { app, db, drainAlerts, slack, api } = await createAlertingContext();
  slack.errorResponse = { status: 400 };
  await queueNotice(app, db, buildNotice('refused'));
  await drainAlerts();
  expect([slack.counts.requests, await getPendingCount(api)]).toEqual([1, 0]);
  await queueNotice(app, db, buildNotice('next'));
  await drainAlerts();
  expect(slack.counts.requests).toBe(2);
});

test('expires the pending alerts of a failing channel after 3 days', async () => {
  const { app, db, clock, sendMessage, slack, api } = await createAlertingContext();
  slack.errorResponse = { status: 404 };
  await queueNotice(app, db, buildNotice('kept'));
  clock.advance(2 * DAY);
  await sendMessage();
  await expireAlerts(app);
  expect([slack.counts.requests, await getPendingCount(api)]).toEqual([1, 1]);
  clock.advance(2 * DAY);
  await expireAlerts(app);
  expect(await getPendingCount(api)).toBe(0);
});

test('discards a notice when its transaction rolls back', async () => {
  const { app, db, collectAlertTexts } = await createAlertingContext();
  const rolledBackTransaction = db.$transaction(async (tx) => {
    await queueNotice(app, tx, buildNotice('undone'));
    throw new Error('rolled back');
  });
  await expect(rolledBackTransaction).rejects.toThrow('rolled back');
  expect(await collectAlertTexts()).toEqual([]);
});

test('concatenates the notices for a channel into one message without aggregating them', async () => {
  const { app, db, collectAlertTexts } = await createAlertingContext();
  const shop = await insertShop(db, 'acme');
  const digest = buildNotice('Digest of acme.myshopify.com', { shop, lines: ['3 orders, 12.50 EUR'] });
  expect(await queueNotice(app, db, digest)).toBe(true);
  await queueNotice(app, db, buildNotice('second'));
  await queueNotice(app, db, buildNotice('elsewhere', { channelId: 'chan_other' }));

  const texts = await collectAlertTexts();
  expect(texts).toEqual([
    expect.stringMatching(/^\*Digest of acme\.myshopify\.com\*\n3 orders, 12\.50 EUR\n.*\n\n\*second\*\n.*$/),
  ]);
});

test('ignores a notice whose dedupeKey was already sent', async () => {
  const { app, db, collectAlertTexts } = await createAlertingContext();
  expect(await queueNotice(app, db, buildNotice('digest'))).toBe(true);
  expect(await collectAlertTexts()).toHaveLength(1);
  expect(await queueNotice(app, db, buildNotice('digest'))).toBe(false);
});

test('sends each incident alert exactly once across two processes and a restart', async () => {
  const slack = await startMockSlack();
  const first = await startTidemark({ env: { SLACK_WEBHOOK_URL: slack.url } });
  const second = await startTidemark({ env: first.env });
  const shop = await insertShop(first.db, 'acme', { unauthorizedAt: new Date() });
  await waitUntil(() => slack.messages.length > 0);
  await Promise.all([first.stop(), second.stop()]);

  const { db } = await startTidemark({ env: first.env });
  await db.shop.update({ where: { id: shop.id }, data: { unauthorizedAt: null } });
  await waitForAssertion(() => expect(slack.messages.at(-1).text).toContain('work again'));
  expect(slack.messages).toHaveLength(2);
});
