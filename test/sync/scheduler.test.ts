import { expect, test } from 'vitest';
import { requestWebhookPoll } from '../../src/sync/runs/request-run.ts';
import { queueDueRuns } from '../../src/sync/scheduler.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const MINUTE = 60_000;

test('collapses the polls missed while no worker was running into one run', async () => {
  const { addShop, getShop, api, app, db, clock, env } = await createTestContext({ role: 'web' });
  const shop = await addShop('acme', { paused: false });
  expect((await getShop(shop)).status).toBe('new');
  clock.advance(180 * MINUTE);
  expect((await getShop(shop)).status).toBe('late');

  const queued = await Promise.all([queueDueRuns(app), queueDueRuns(app)]);
  expect(
    queued
      .flat()
      .map(({ kind }) => kind)
      .sort(),
  ).toEqual(['poll', 'sweep']);
  clock.advance(60 * MINUTE);
  await queueDueRuns(app);
  expect((await getShop(shop)).status).toBe('late');
  expect([await db.dueGroup.count(), await db.run.count()], 'no duplicate groups or runs').toEqual([2, 0]);

  await startTidemark({ env: { ...env, TIDEMARK_SCHEDULER: 'off' }, clock, role: 'worker' });
  await waitForAssertion(async () => expect((await getShop(shop)).status).toBe('healthy'));
  expect((await api('GET', '/runs?kind=poll')).data).toMatchObject([
    { trigger: 'schedule', status: 'succeeded', idleCount: 1 },
  ]);
});

test('schedules polls only between startsAt and endsAt', async () => {
  const { addShop, getShop, app, clock, getTimeAgo } = await createTestContext({ role: 'web' });
  const shop = await addShop('acme', {
    paused: false,
    startsAt: getTimeAgo(-3600),
    endsAt: getTimeAgo(-7200),
  });
  const { status, nextRunAt, startsAt } = await getShop(shop);
  expect([status, nextRunAt]).toEqual(['paused', startsAt]);
  expect(await queueDueRuns(app)).toEqual([]);

  clock.advance(61 * MINUTE);
  expect(await queueDueRuns(app)).toContainEqual({ kind: 'poll', domain: shop.domain });
  clock.advance(61 * MINUTE);
  await queueDueRuns(app);
  expect(await getShop(shop)).toMatchObject({ status: 'paused', nextRunAt: null });
});

test('API requests and webhooks reuse the queued poll', async () => {
  const { addShop, startRun, api, app, db } = await createTestContext({ role: 'web' });
  const shop = await addShop('acme', { paused: false });
  const { id } = await db.shop.findFirst();
  const [first, second] = await Promise.all([
    startRun(shop),
    startRun(shop),
    requestWebhookPoll(app, id),
    requestWebhookPoll(app, id),
  ]);
  expect(second.id).toBe(first.id);
  expect((await api('GET', '/runs')).data).toHaveLength(1);
});

test('a stalled process that lost its lease does not advance the watermark', async () => {
  const { addShop, startRun, db, getShop, getLogOutput } = await createTestContext();
  const shop = await addShop('acme', { resources: ['orders'] });
  const response = Promise.withResolvers();
  let isRequestReceived = false;
  shop.fail(async () => void ((isRequestReceived = true), await response.promise));
  await startRun(shop);
  await waitUntil(() => isRequestReceived);

  await db.lease.updateMany({
    where: { name: 'poll' },
    data: { holder: crypto.randomUUID(), dueAt: new Date(Date.now() + 60 * MINUTE) },
  });
  response.resolve();
  await waitUntil(() => getLogOutput().includes('Lease lost'));
  expect((await getShop(shop)).streams.orders.watermark).toBeNull();
});
