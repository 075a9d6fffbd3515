import { onTestFinished } from 'vitest';
import { reviewIncidents } from '../../src/alerts/incidents/review.ts';
import { sendNextMessage } from '../../src/alerts/messages/send-next.ts';
import { startLoopbackServer } from '../../src/simulator/loopback-server.ts';
import { startSampleSlack } from '../../src/simulator/sample-slack.ts';
import { generateId } from '../../src/platform/ids.ts';
import { Lease } from '../../src/platform/jobs/lease.ts';
import { createTestClock } from '../support/clock.ts';
import { startTidemark } from '../support/tidemark.ts';
import { toScopeCreateData } from '../../src/shops/scope.ts';

/** Starts a mock server that records requests and returns the queued `responses`, then HTTP 200. */
export async function startReceiver() {
  const requests = [];
  const responses = [];
  const server = await startLoopbackServer(0, (request) => {
    requests.push(request);
    return responses.shift() ?? { status: 200 };
  });
  onTestFinished(server.close);
  return { origin: server.origin, requests, responses };
}

export async function startMockSlack(now = Date.now) {
  const slack = await startSampleSlack({ rateLimited: true, now });
  onTestFinished(slack.close);
  return slack;
}

/**
 * Starts Tidemark with a Slack channel and no workers. Tests run the worker steps directly and advance the clock
 * between them.
 */
export async function createAlertingContext(env = {}) {
  const clock = createTestClock();
  const slack = await startMockSlack(clock.now);
  const tidemark = await startTidemark({
    role: 'web',
    clock,
    env: { SLACK_WEBHOOK_URL: slack.url, TIDEMARK_PUBLIC_URL: 'https://tidemark.test', ...env },
  });
  const { app, db } = tidemark;
  const lease = await Lease.acquire(db, 'test', 'alerts');
  onTestFinished(() => lease.release());

  const runReview = () => reviewIncidents(app, lease);
  const sendMessage = (key = 'chan_environment') => sendNextMessage(app, { key, lease, signal: lease.lost });
  async function drainAlerts(id?) {
    for (let next = await sendMessage(id); next; next = await sendMessage(id))
      clock.advance(Math.max(0, next.resumeInMs));
  }
  /** Runs a review, sends all pending alerts, and returns the texts of the new Slack messages. */
  async function collectAlertTexts() {
    await runReview();
    const previousCount = slack.messages.length;
    await drainAlerts();
    return slack.messages.slice(previousCount).map(({ text }) => text);
  }

  return {
    ...tidemark,
    slack,
    runReview,
    sendMessage,
    drainAlerts,
    collectAlertTexts,
    collectAlertTitles: async () =>
      (await collectAlertTexts()).map((text) => text.split('\n')[0].slice(1, -1)),
    updateShop: (shop, data) => db.shop.update({ where: { id: shop.id }, data }),
    updateStreams: (shop, data, resource?) =>
      db.stream.updateMany({ where: { shopId: shop.id, resource }, data }),
  };
}

export function insertDestination({ db, encryption }, { shops = null, ...fields } = {}) {
  return db.destination.create({
    data: {
      ...toScopeCreateData(shops),
      id: generateId('dest'),
      name: 'CRM',
      origin: 'http://127.0.0.1',
      encryptedUrl: encryption.encrypt('http://127.0.0.1/'),
      encryptedHeaders: encryption.encryptJson({}),
      encryptedSecret: encryption.encrypt('unused'),
      createdAt: new Date(),
      ...fields,
    },
  });
}

export async function insertDelivery(db, destination, fields) {
  const event = await db.event.create({
    data: { id: generateId('evt'), type: 'order.created', lookupKeys: [], createdAt: new Date() },
  });
  return db.delivery.create({ data: { destinationId: destination.id, eventSeq: event.seq, ...fields } });
}

export async function insertShops(db, count) {
  await db.$executeRaw`
    INSERT INTO shops (domain, name, credential_kind, api, track, resources, schedule, timezone, timezone_pinned,
      overlap_seconds, abandon_after_seconds, sync_from, paused, created_at)
    SELECT 'shop-' || n || '.myshopify.com', n::text, 'access_token', 'graphql', 'new', enum_range(NULL::resource),
      '*/10 * * * *', 'UTC', false, 300, 1800, now(), true, now()
    FROM generate_series(1, ${count}::int) n`;
  await db.$executeRaw`INSERT INTO streams (shop_id, resource) SELECT id, unnest(resources) FROM shops`;
}
