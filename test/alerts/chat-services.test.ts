import { expect, test } from 'vitest';
import { queueNotice } from '../../src/alerts/notices.ts';
import { createAlertingContext, startReceiver } from './fixture.ts';

const buildErrorResponse = (status, body, headers = {}) => ({ status, headers, body: JSON.stringify(body) });

async function createChannelContext() {
  const context = await createAlertingContext();
  const receiver = await startReceiver();
  let count = 0;
  const enqueueTestNotice = (channelId) =>
    queueNotice(context.app, context.db, {
      dedupeKey: `n${++count}`,
      title: 'News',
      lines: [],
      link: 'https://a.test',
      channelId,
    });
  return { ...context, ...receiver, enqueueTestNotice };
}

async function createTelegramContext() {
  const context = await createChannelContext();
  const { id } = await context.api('POST', '/alert-channels', {
    kind: 'telegram',
    botToken: '1:a',
    chatId: -5,
    apiOrigin: context.origin,
  });
  return { ...context, id };
}

test('updates chatId and resends when Telegram returns migrate_to_chat_id', async () => {
  const { api, db, id, requests, responses, enqueueTestNotice, drainAlerts } = await createTelegramContext();
  responses.push(
    buildErrorResponse(400, {
      description: 'Bad Request: upgraded',
      parameters: { migrate_to_chat_id: -1005 },
    }),
  );
  await enqueueTestNotice(id);
  await drainAlerts(id);

  expect(requests.map(({ body }) => JSON.parse(body).chat_id)).toEqual([-5, -1005]);
  expect(await db.alert.count({ where: { dropped: false, finishedAt: { not: null } } })).toBe(1);
  expect((await api('GET', `/alert-channels/${id}`)).settings.chatId).toBe(-1005);
  await enqueueTestNotice(id);
  await drainAlerts(id);
  expect(JSON.parse(requests[2].body).chat_id).toBe(-1005);
});

test('retries an alert when Telegram returns "chat not found"', async () => {
  const { db, id, requests, responses, enqueueTestNotice, drainAlerts } = await createTelegramContext();
  responses.push(buildErrorResponse(400, { description: 'Bad Request: chat not found' }));
  await enqueueTestNotice(id);
  await drainAlerts(id);

  expect(requests.map(({ body }) => JSON.parse(body).chat_id)).toEqual([-5, -5]);
  expect(await db.alert.count({ where: { dropped: false, finishedAt: { not: null } } })).toBe(1);
});

test("parses Discord's retry_after in the unit of the URL's API version", async () => {
  const { api, db, origin, responses } = await createChannelContext();
  for (const [path, retryAfter, expectedDelayMs] of [
    ['/api/webhooks/1/a', 43_323, 43_323],
    ['/api/webhooks/1/a', 2.5, 2500],
    ['/api/v10/webhooks/1/a', 90, 90_000],
  ]) {
    const { id } = await api('POST', '/alert-channels', { kind: 'discord', url: origin + path });
    responses.push(
      buildErrorResponse(429, { retry_after: retryAfter }, { 'retry-after': String(Math.ceil(retryAfter)) }),
    );
    await api('POST', `/alert-channels/${id}/test`);
    const { retryAt, lastSendAt } = await db.alertChannel.findUnique({ where: { id } });
    expect(retryAt - lastSendAt).toBe(expectedDelayMs);
  }
});
