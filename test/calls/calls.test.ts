import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { queueDueJobs } from '../../src/triggers/run-due.ts';
import { startMockSlack } from '../alerts/fixture.ts';
import { publishRecords } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';

/**
 * Starts Tidemark without workers or a scheduler. `enqueueDueCallsAt` sets the clock and returns the names of the
 * enqueued calls.
 */
async function createSchedulingContext() {
  const tidemark = await startTidemark({ role: 'web' });
  const { app, api, clock } = tidemark;
  const { url } = await startReceiver();
  clock.set('2030-03-29T12:00:00Z');
  return {
    ...tidemark,
    receiverUrl: url,
    addCall: (name, settings) => api('POST', '/calls', { name, url, ...settings }),
    getNextRunAt: async ({ id }) => (await api('GET', `/calls/${id}`)).nextRunAt,
    async enqueueDueCallsAt(time) {
      clock.set(time);
      const rounds = await Promise.all([app, app, app].map(queueDueJobs));
      return rounds.flatMap(({ calls }) => calls.map(({ name }) => name)).sort();
    },
  };
}

test('sends one signed request per run of a call across two processes', async () => {
  const { app, api, call, db, clock, env, getLogOutput } = await startTidemark();
  await startTidemark({ env, clock });
  const job = await startReceiver();
  const body = '{ "job" :\t"dünning-7731" }\n';
  clock.set('2030-01-07T07:00:00Z');
  const { id, secret, nextRunAt } = await api('POST', '/calls', {
    name: 'Dunning',
    url: `${job.url}/jobs?a=1`,
    method: 'PUT',
    headers: { 'X-Key': 'key-88213' },
    body,
    schedule: '0 9 * * *',
    timezone: 'Europe/Berlin',
  });
  expect(nextRunAt).toBe('2030-01-07T08:00:00.000Z');
  await publishRecords(app, await insertShop(db, 'acme'), [1]);
  clock.set(nextRunAt);
  await waitUntil(() => db.delivery.count({ where: { status: 'delivered' } }));

  const computeSignature = ({ headers, body }, key) =>
    `v1,${createHmac('sha256', Buffer.from(key.slice(6), 'base64'))
      .update(`${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`)
      .digest('base64')}`;
  expect(job.requests).toMatchObject([
    {
      method: 'PUT',
      url: '/jobs?a=1',
      body,
      headers: { 'x-key': 'key-88213', 'webhook-signature': computeSignature(job.requests[0], secret) },
    },
  ]);
  expect(await db.delivery.count()).toBe(1);
  expect((await call('GET', '/calls')).text + getLogOutput()).not.toMatch(/7731|88213|whsec_/);

  const rotated = await api('POST', `/calls/${id}/rotate-secret`);
  await api('PATCH', `/calls/${id}`, { method: 'GET', body: null });
  await api('POST', `/calls/${id}/run`);
  const second = await waitUntil(() => job.requests[1]);
  expect([second.method, second.body, second.headers['content-type']]).toEqual(['GET', '', undefined]);
  expect(second.headers['webhook-signature']).toBe(
    `${computeSignature(second, rotated.secret)} ${computeSignature(second, secret)}`,
  );
});

test('isolates calls from the destination routes', async () => {
  const { app, api, call, db, addCall, receiverUrl } = await createSchedulingContext();
  const { id } = await addCall('Dunning', { schedule: '@daily' });
  await publishRecords(app, await insertShop(db, 'acme'), [1]);
  await api('POST', `/calls/${id}/run`);

  expect((await api('GET', '/destinations')).data).toEqual([]);
  expect((await api('GET', '/fleet')).hasDestination).toBe(false);
  const destination = await api('POST', '/destinations', { shops: null, url: receiverUrl });
  expect(await api('POST', `/destinations/${destination.id}/replay`, { since: '2030-01-01' })).toEqual({
    queued: 1,
  });
  for (const path of [`/destinations/${id}`, `/calls/${destination.id}`])
    for (const method of ['GET', 'PATCH', 'DELETE']) expect((await call(method, path)).status).toBe(404);
  await api('DELETE', `/calls/${id}`);
  expect((await api('GET', '/calls')).data).toEqual([]);
});

test('alerts on a call that exhausts its retries and delivers it on replay', async () => {
  const slack = await startMockSlack();
  const { api } = await startTidemark({
    env: { SLACK_WEBHOOK_URL: slack.url, TIDEMARK_RETRY_SCHEDULE: '10ms', TIDEMARK_ALERT_THRESHOLD: '10' },
  });
  const job = await startReceiver(() => 200);
  const { id } = await api('POST', '/calls', {
    name: 'Dunning',
    url: job.url,
    schedule: '@yearly',
    retries: 2,
    expectedStatuses: [202],
  });
  const run = await api('POST', `/calls/${id}/run`);
  const { text } = await waitUntil(() => slack.messages[0]);
  expect(text).toMatch(new RegExp(`Scheduled call given up: "Dunning".*/calls/${id}`, 's'));
  expect((await api('GET', `/deliveries/${run.id}`)).log.map(({ status }) => status)).toEqual([
    200, 200, 200,
  ]);

  job.respond = () => 202;
  await api('POST', `/calls/${id}/replay`, { status: 'dead' });
  await waitUntil(
    async () => (await api('GET', `/deliveries?destination=${id}&status=delivered`)).data.length,
  );
  expect(job.requests.map(({ headers }) => headers['webhook-id'])).toEqual(Array(4).fill(run.eventId));
});

test('enqueues one run for missed due times after startsAt', async () => {
  const { addCall, enqueueDueCallsAt, getNextRunAt } = await createSchedulingContext();
  const hourly = await addCall('hourly', {
    schedule: '@hourly',
    startsAt: '2030-03-30T00:00:00Z',
    endsAt: '2030-04-02T00:00:00Z',
  });
  const once = await addCall('once', { runAt: '2030-03-30T05:30:00Z' });
  expect(await enqueueDueCallsAt('2030-03-29T23:58:00Z')).toEqual([]);
  expect(await enqueueDueCallsAt('2030-03-30T00:00:00Z')).toEqual(['hourly']);
  expect(await enqueueDueCallsAt('2030-03-30T09:10:00Z')).toEqual(['hourly', 'once']);
  expect([await getNextRunAt(hourly), await getNextRunAt(once)]).toEqual(['2030-03-30T10:00:00.000Z', null]);
});

test('skips the due times that pass while a call is disabled', async () => {
  const { api, call, db, addCall, enqueueDueCallsAt } = await createSchedulingContext();
  const hourly = await addCall('hourly', { schedule: '@hourly' });
  expect(await enqueueDueCallsAt('2030-03-30T09:10:00Z')).toEqual(['hourly']);

  await api('PATCH', `/calls/${hourly.id}`, { disabled: true });
  expect((await call('POST', `/calls/${hourly.id}/run`)).status).toBe(409);
  expect(await enqueueDueCallsAt('2030-03-31T09:10:00Z')).toEqual([]);
  await api('PATCH', `/calls/${hourly.id}`, { disabled: false });
  expect(await enqueueDueCallsAt('2030-03-31T09:11:00Z')).toEqual([]);
  expect(await db.delivery.count({ where: { destinationId: hourly.id } })).toBe(0);
});

test('enqueues no run at or after endsAt', async () => {
  const { addCall, enqueueDueCallsAt, getNextRunAt } = await createSchedulingContext();
  const hourly = await addCall('hourly', { schedule: '@hourly', endsAt: '2030-04-02T00:00:00Z' });
  expect(await enqueueDueCallsAt('2030-04-02T00:00:00Z')).toEqual([]);
  expect(await getNextRunAt(hourly)).toBeNull();
});

test('preserves a due run when an update leaves the timing unchanged', async () => {
  const { api, db, clock, addCall, enqueueDueCallsAt, getNextRunAt } = await createSchedulingContext();
  await insertShop(db, 'acme', { timezone: 'Europe/Berlin' });
  const daily = await addCall('daily', { schedule: '0 9 * * *', shop: 'acme' });
  clock.set('2030-03-30T08:00:00Z');
  await api('PATCH', `/calls/${daily.id}`, { name: 'renamed while due', schedule: '0 9 * * *' });
  expect(await enqueueDueCallsAt('2030-03-30T08:00:01Z')).toEqual(['renamed while due']);
  expect(await getNextRunAt(daily)).toBe('2030-03-31T07:00:00.000Z');
});

test("uses the shop's latest time zone for a call, even after the shop is removed", async () => {
  const { api, db, clock, addCall, enqueueDueCallsAt } = await createSchedulingContext();
  await insertShop(db, 'acme', { timezone: 'Europe/Berlin' });
  clock.set('2030-03-30T08:00:01Z');
  const daily = await addCall('daily', { schedule: '0 9 * * *', shop: 'acme' });

  await api('PATCH', '/shops/acme', { timezone: 'Asia/Tokyo' });
  expect(await enqueueDueCallsAt('2030-03-30T09:00:00Z')).toEqual([]);
  await api('DELETE', '/shops/acme');
  expect(await api('GET', `/calls/${daily.id}`)).toMatchObject({
    shop: null,
    timezone: 'Asia/Tokyo',
    nextRunAt: '2030-03-31T00:00:00.000Z',
  });
});

test('rejects invalid call settings with 422 and the field name', async () => {
  const { call, db, receiverUrl } = await createSchedulingContext();
  for (const [settings, cause] of [
    [{ schedule: null }, 'schedule, runAt'],
    [{ runAt: '2031-01-01' }, 'schedule, runAt'],
    [{ schedule: null, runAt: '2030-01-01' }, 'runAt: must be in the future'],
    [{ schedule: null, runAt: '2031-01-01', endsAt: '2031-01-01' }, 'runAt: must be between'],
    [{ startsAt: '2031-01-02', endsAt: '2031-01-01' }, 'endsAt'],
    [{ shop: 'nobody' }, 'shop: nobody.myshopify.com not found'],
    [{ shop: 'acme', timezone: 'UTC' }, 'shop, timezone'],
    [{ method: 'GET', body: 'x' }, 'body'],
    [{ url: 'not a URL' }, 'url'],
    [{ retries: -1 }, 'retries'],
  ]) {
    const { status, body } = await call('POST', '/calls', {
      name: 'Job',
      url: receiverUrl,
      schedule: '@daily',
      ...settings,
    });
    expect([status, body.detail]).toEqual([422, expect.stringContaining(cause)]);
  }
  expect(await db.destination.count()).toBe(0);
});
