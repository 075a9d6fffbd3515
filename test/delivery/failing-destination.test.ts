import { expect, test } from 'vitest';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createRange, startOutbox } from './outbox.ts';
import { startReceiver } from './receiver.ts';

test('probes a destination that is down until it recovers and its outbox drains', async () => {
  const { crm, sendRecords, waitForDeliveries, db, api, path } = await startOutbox({
    respond: () => 503,
    schedule: '1h',
  });
  await sendRecords(createRange(300));
  await waitUntil(() => db.destination.count({ where: { probes: { gte: 3 } } }));
  expect(crm.requests.length).toBeLessThan(30);
  expect(await api('GET', path)).toMatchObject({ status: 'down', lastStatus: 503, pending: 300 });

  crm.respond = () => 200;
  await waitForDeliveries('delivered', 300);
  expect(await api('GET', path)).toMatchObject({ status: 'healthy', failures: 0, pending: 0 });
});

test('expires blocked deliveries when the destination is down for the entire retry schedule', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path } = await startOutbox({
    respond: () => 502,
    schedule: '100ms,100ms',
  });
  await sendRecords(createRange(600).map((index) => index % 300));
  await waitForDeliveries('dead', 600);
  expect(crm.requests.length).toBeLessThan(100);

  crm.respond = () => 200;
  expect(await api('POST', `${path}/replay`, { status: 'dead' })).toEqual({ queued: 600 });
  await waitForDeliveries('delivered', 600);
});

test.each([422, 500])('48 records rejected with HTTP %i do not block other records', async (status) => {
  const respond = ({ json }) => (json.data.id < 48 ? status : 200);
  const { crm, sendRecords, waitForDeliveries, api, path } = await startOutbox({ respond, schedule: '1h' });
  await sendRecords(createRange(148));
  await waitForDeliveries('delivered', 100);
  await waitUntil(() => crm.requests.length === 148);
  expect((await api('GET', path)).status).not.toBe('down');
});

test('rejected records exhaust their attempts without opening the circuit breaker', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path } = await startOutbox({
    respond: () => 422,
    schedule: '10ms,10ms,10ms',
  });
  await sendRecords(createRange(40));
  await waitForDeliveries('dead', 40);
  expect(crm.requests).toHaveLength(160);
  expect(await api('GET', path)).toMatchObject({ status: 'failing', failures: 40, dead: 40 });
});

test('Retry-After suspends all requests for at most 1 hour', async () => {
  const respond = () => ({ status: 429, headers: { 'retry-after': '999999' } });
  const { crm, sendRecords, waitForDeliveries, db, clock } = await startOutbox({
    respond,
    settings: { concurrency: 1 },
    schedule: '10ms,9h',
  });
  await sendRecords([1, 2]);
  await waitUntil(() => db.lease.count({ where: { name: 'drain', holder: null } }));
  expect(crm.requests).toHaveLength(1);

  crm.respond = () => 200;
  clock.advance(3_600_000);
  await sendRecords([3]);
  await waitForDeliveries('delivered', 3);
});

test('HTTP 410 disables the destination until its URL is updated', async () => {
  const respond = ({ url }) => (url === '/new' ? 200 : 410);
  const { crm, sendRecords, waitForDeliveries, api, path } = await startOutbox({ respond, schedule: '1h' });
  await sendRecords([1]);
  await waitUntil(async () => (await api('GET', path)).disabled);
  await sendRecords([2]);
  expect(await api('GET', path)).toMatchObject({ status: 'gone', pending: 2 });

  await api('PATCH', path, { url: `${crm.url}/new` });
  await waitForDeliveries('delivered', 2);
  expect(crm.requests.map(({ status }) => status)).toEqual([410, 200, 200]);
});

test('logs each attempt with its status, error and masked response body', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path, getLogOutput } = await startOutbox({
    schedule: '10ms,10ms',
  });
  const responses = [
    { status: 302 },
    { status: 200, body: 'no /hook/path-secret for header-secret' },
    { status: 409 },
  ];
  crm.respond = () => responses.shift();
  await api('PATCH', path, {
    url: `${crm.url}/hook/path-secret`,
    headers: { Authorization: 'Bearer header-secret' },
    expectedStatuses: [201, 409],
  });
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);

  const [{ id }] = (await api('GET', '/deliveries')).data;
  expect((await api('GET', `/deliveries/${id}`)).log).toMatchObject([
    { status: 302, error: expect.stringContaining('redirect'), reply: null },
    { status: 200, error: expect.stringContaining('not in expectedStatuses'), reply: 'no *** for ***' },
    { status: 409, error: null },
  ]);
  expect(getLogOutput()).not.toMatch(/path-secret|header-secret/);
});

test('a 429 response consumes no attempt', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path } = await startOutbox({ schedule: '10ms' });
  crm.respond = () => (crm.requests.length <= 11 ? 429 : 200);
  await sendRecords(createRange(8));
  await waitForDeliveries('delivered', 8);
  expect((await api('GET', '/deliveries')).data.map(({ attempts }) => attempts)).toEqual(Array(8).fill(1));
  expect(await api('GET', path)).toMatchObject({ status: 'healthy', hold: null });
});

test('early retries after settings changes do not expire a delivery before the retry schedule elapses', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path, db, clock } = await startOutbox({
    respond: () => 422,
    schedule: '1h',
  });
  const waitForAttemptCount = (attempts) => waitUntil(() => db.delivery.count({ where: { attempts } }));
  await sendRecords([1]);
  await waitForAttemptCount(1);
  await api('PATCH', path, { url: crm.url });
  await waitForAttemptCount(2);
  await waitForDeliveries('pending', 1);
  clock.advance(3_600_000);
  await api('PATCH', path, { url: crm.url });
  await waitForDeliveries('dead', 1);
});

test('splits a batch after HTTP 413 until only the oversized event fails', async () => {
  const { crm, sendRecords, waitForDeliveries, api } = await startOutbox({
    respond: ({ body }) => (body.length > 10_000 ? 413 : 200),
    settings: { batchSize: 100 },
    schedule: '1h',
  });
  await sendRecords(createRange(60).map((id) => ({ id, note: 'x'.repeat(id === 7 ? 20_000 : 1000) })));
  await waitForDeliveries('delivered', 59);
  await waitForAssertion(async () =>
    expect((await api('GET', '/deliveries?status=pending')).data).toMatchObject([
      { recordId: '7', attempts: 1, lastError: 'HTTP 413' },
    ]),
  );
  expect(crm.getAcceptedEvents()).toHaveLength(59);
  expect(crm.requests.length).toBeLessThan(40);
});

test('treats a redirect in expectedStatuses as delivered without following it', async () => {
  const { crm, sendRecords, waitForDeliveries } = await startOutbox({
    respond: () => ({ status: 302, headers: { location: '/echo' } }),
    settings: { expectedStatuses: [302] },
  });
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);
  expect(crm.requests).toHaveLength(1);
});

test('540 unresponsive requests do not reduce the concurrency of another destination', async () => {
  const release = Promise.withResolvers();
  const unresponsive = await startReceiver(() => release.promise);
  const { crm, sendRecords, api, path } = await startOutbox({
    respond: () => release.promise,
    settings: { disabled: true, concurrency: 32 },
  });
  await Promise.all(
    createRange(6).map((index) =>
      api('POST', '/destinations', { shops: null, url: `${unresponsive.url}?n=${index}`, concurrency: 100 }),
    ),
  );
  await sendRecords(createRange(90));
  await waitUntil(() => unresponsive.open === 540);
  await api('PATCH', path, { disabled: false });
  await waitUntil(() => crm.open === 32);
  release.resolve(200);
  await waitUntil(() => crm.getAcceptedEvents().length === 90);
});
