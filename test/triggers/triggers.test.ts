import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { triggerDueJobs } from '../../src/triggers/trigger.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { createTestContext } from '../support/test-context.ts';

const TOKEN = 'cron-5f1d0c7a9b';
const env = { TIDEMARK_CRON_TOKEN: TOKEN, TIDEMARK_SCHEDULER: 'off', TIDEMARK_CRON_RATE_LIMIT: '100' };
const buildBearerHeader = (token) => ({ authorization: `Bearer ${token}` });
const buildSignedQuery = (expires, key = TOKEN) =>
  `expires=${expires}&signature=${createHmac('sha256', key).update(String(expires)).digest('hex')}`;

async function sendTrigger(url, path, headers = {}) {
  const response = await fetch(url + path, {
    method: /cron/i.test(path.split('?')[0]) ? 'GET' : 'POST',
    headers,
  });
  return { status: response.status, headers: response.headers, text: await response.text() };
}

test('a trigger responds with a per-job report after its deliveries and alerts are sent', async () => {
  const [crm, slack] = [await startReceiver(), await startReceiver()];
  const { url, api, clock, addShop, db } = await createTestContext({
    env: { ...env, SLACK_WEBHOOK_URL: slack.url },
  });
  await api('POST', '/destinations', { shops: null, url: crm.url });
  await api('POST', '/calls', { name: 'Two\nlines', url: crm.url, schedule: '* * * * *' });
  const [acme, frozen] = [
    await addShop('acme', { paused: false }),
    await addShop('frozen', { paused: false }),
  ];
  acme.addOrder({ ageSeconds: 100 });
  frozen.behavior.status = 'frozen';
  clock.advance(61_000);
  expect(await db.run.count()).toBe(0);

  const response = await sendTrigger(url, '/system/cron', buildBearerHeader(TOKEN));
  expect(crm.requests).toHaveLength(2);
  expect(slack.requests, "the frozen shop's alert").toHaveLength(1);
  expect(response.status).toBe(200);
  expect(response.headers.get('content-type')).toMatch(/^text\/plain/);
  expect(response.text.split('\n')).toEqual([
    '2 succeeded, 1 failed, 0 still queued.',
    expect.stringMatching(/^poll frozen.myshopify.com: failed, .*402/),
    'poll acme.myshopify.com: succeeded, 1 new',
    'call "Two\\nlines": succeeded',
    'Deliveries pending: 0',
    '',
  ]);

  acme.addOrder({ ageSeconds: 5 });
  expect((await sendTrigger(url, `/poll-shop/Acme?token=${TOKEN}`)).text).toContain(
    'acme.myshopify.com: succeeded, 1 new',
  );
  expect(crm.requests).toHaveLength(3);
});

test('reports jobs as queued when the wait times out', async () => {
  const { app, db, clock } = await startTidemark({ role: 'web', env });
  await insertShop(db, 'acme', { paused: false, nextRunAt: clock.now() });
  let checkCount = 0;
  expect(await triggerDueJobs(app, () => ++checkCount < 2)).toEqual({
    finished: false,
    report:
      '0 succeeded, 0 failed, 1 still queued.\npoll acme.myshopify.com: still queued\nDeliveries pending: 0\n',
  });
});

test('accepts only the cron token or an unexpired signed URL', async () => {
  const { url, app, clock, getLogOutput } = await startTidemark({ role: 'web', env });
  const expiresAt = Math.floor(clock.now().getTime() / 1000) + 600;
  const getStatus = async (query, headers?) =>
    (await sendTrigger(url, `/system/cron?${query}`, headers)).status;
  expect(await getStatus(`token=${TOKEN}`, buildBearerHeader('of-the-scheduler'))).toBe(200);
  expect(await getStatus(buildSignedQuery(expiresAt))).toBe(200);
  const tamperedQuery = buildSignedQuery(expiresAt).replace(String(expiresAt), String(expiresAt + 1));
  for (const query of [
    '',
    'token=',
    'token=wrong',
    'token=a&token=b',
    buildSignedQuery(expiresAt, 'wrong'),
    buildSignedQuery('Infinity'),
    buildSignedQuery(''),
    tamperedQuery,
  ])
    expect(await getStatus(query), query).toBe(401);
  expect(await getStatus('', buildBearerHeader(app.adminToken))).toBe(401);
  clock.advance(601_000);
  expect(await getStatus(buildSignedQuery(expiresAt))).toBe(401);

  const rejectedResponse = await sendTrigger(url, '/poll-shop/nobody');
  expect([rejectedResponse.status, rejectedResponse.headers.get('cache-control')]).toEqual([401, 'no-store']);
  expect((await sendTrigger(url, `/poll-shop/nobody?token=${TOKEN}`)).status).toBe(404);
  expect(getLogOutput()).not.toContain(TOKEN);
});

test('GET /triggers returns the settings without the cron token', async () => {
  const { call, getLogOutput } = await startTidemark({ role: 'web', env });
  const settings = await call('GET', '/triggers');
  expect(settings.body).toMatchObject({ schedulerOn: false, tokenConfigured: true, networks: [] });
  expect(settings.text + getLogOutput()).not.toContain(TOKEN);
});

const startServer = async (extraEnv) =>
  (await startTidemark({ role: 'web', env: { ...env, ...extraEnv } })).url;

test('rejects every trigger if TIDEMARK_CRON_TOKEN is not set', async () => {
  const tokenlessUrl = await startServer({ TIDEMARK_CRON_TOKEN: '' });
  expect((await sendTrigger(tokenlessUrl, `/system/cron?token=&${buildSignedQuery(9e9, '')}`)).status).toBe(
    403,
  );
});

test('uses X-Forwarded-For only from a trusted proxy', async () => {
  const allowlistEnv = { TIDEMARK_CRON_NETWORKS: '203.0.113.0/24' };
  const [directUrl, proxiedUrl] = [
    await startServer(allowlistEnv),
    await startServer({ ...allowlistEnv, TIDEMARK_TRUSTED_PROXIES: '127.0.0.1' }),
  ];
  const getStatusFromAddress = async (url, forwardedFor) =>
    (await sendTrigger(url, '/system/cron', { ...buildBearerHeader(TOKEN), 'x-forwarded-for': forwardedFor }))
      .status;
  expect(await getStatusFromAddress(directUrl, '203.0.113.5')).toBe(403);
  expect(await getStatusFromAddress(proxiedUrl, '203.0.113.5')).toBe(200);
  expect(await getStatusFromAddress(proxiedUrl, '203.0.113.5, 198.51.100.1')).toBe(403);
});

test('rate-limits unauthorized requests per client and normalized path', async () => {
  const { url } = await startTidemark({
    role: 'web',
    env: { ...env, TIDEMARK_CRON_RATE_LIMIT: '3', TIDEMARK_TRUSTED_PROXIES: '127.0.0.1' },
  });
  for (const pathVariants of [
    ['/system/cron', '/SYSTEM/Cron/', '/system/cron?a=1'],
    ['/poll-shop/acme', '/poll-shop/ACME.myshopify.com/', '/Poll-Shop/%61cme'],
  ]) {
    for (const path of pathVariants) expect((await sendTrigger(url, path)).status, path).toBe(401);
    const { status, headers } = await sendTrigger(url, pathVariants[0], buildBearerHeader(TOKEN));
    expect(status).toBe(429);
    expect(Number(headers.get('retry-after'))).toBeGreaterThan(0);
  }
  expect((await sendTrigger(url, '/poll-shop/other')).status).toBe(401);
  expect((await sendTrigger(url, '/system/cron', { 'x-forwarded-for': '203.0.113.5' })).status).toBe(401);
});
