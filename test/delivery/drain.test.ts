import { Webhook } from 'standardwebhooks';
import { expect, test } from 'vitest';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';
import { publishRecords, createRange, getRecordIds, startOutbox } from './outbox.ts';

test('two processes deliver each event exactly once within the concurrency limit', async () => {
  const { crm, sendRecords, waitForDeliveries, env, shop } = await startOutbox({
    settings: { concurrency: 3 },
  });
  const second = await startTidemark({ env });
  await Promise.all([sendRecords(createRange(300)), publishRecords(second.app, shop, createRange(300, 300))]);
  await waitForDeliveries('delivered', 600);

  expect(getRecordIds(crm.getAcceptedEvents()).sort((a, b) => a - b)).toEqual(createRange(600));
  expect(crm.maxOpen).toBeLessThanOrEqual(3);
});

test('signs each request with the destination secret', async () => {
  const { crm, sendRecords, waitForDeliveries, shop, destination } = await startOutbox();
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);
  const [{ body, headers }] = crm.requests;
  expect(new Webhook(destination.secret).verify(body, headers)).toMatchObject({
    id: headers['webhook-id'],
    type: 'order.created',
    shop: shop.domain,
  });
});

test.each([1, 4])(
  'preserves the event order of each record across rejections with batchSize %i',
  async (batchSize) => {
    const { crm, sendRecords, waitForDeliveries } = await startOutbox({
      settings: { batchSize },
      schedule: '20ms,'.repeat(20),
    });
    crm.respond = () => (crm.requests.length % 4 === 1 ? 422 : 200);
    await sendRecords(createRange(40).map((version) => ({ id: version % 8, version })));
    await waitForDeliveries('delivered', 40);

    for (const [id, events] of Map.groupBy(crm.getAcceptedEvents(), ({ data }) => data.id)) {
      expect(events.map(({ data }) => data.version)).toEqual(createRange(5).map((step) => id + 8 * step));
    }
  },
);

test('unblocks the next event of a record when the previous delivery is dead', async () => {
  const respond = ({ json }) => (json.data.refused ? 400 : 200);
  const { crm, sendRecords, waitForDeliveries } = await startOutbox({ respond, schedule: '20ms,20ms' });
  await sendRecords([{ id: 1, refused: true }, { id: 1 }]);
  await waitForDeliveries('delivered', 1);
  expect(crm.requests.map(({ status }) => status)).toEqual([400, 400, 400, 200]);
});

test('a new event is delivered ahead of a bulk backlog that has an unresponsive request', async () => {
  const release = Promise.withResolvers();
  const respond = ({ json }) => (json.data.id === 0 ? release.promise : 200);
  const { crm, sendRecords, db } = await startOutbox({ respond, settings: { ratePerSecond: 40 } });
  await sendRecords(createRange(3000), { bulk: true });
  await waitUntil(() => crm.getAcceptedEvents().length > 8);
  await sendRecords(['new']);
  await waitUntil(() => getRecordIds(crm.getAcceptedEvents()).includes('new'));
  expect(await db.delivery.count({ where: { status: 'pending' } })).toBeGreaterThan(2000);
  release.resolve(200);
});

test('enforces ratePerSecond across a restart', async () => {
  const { crm, sendRecords, waitForDeliveries, stop, env, clock, db } = await startOutbox({
    settings: { ratePerSecond: 0.001 },
  });
  await sendRecords([1, 2, 3]);
  await waitForDeliveries('delivered', 1);
  await waitUntil(() => db.lease.count({ where: { name: 'drain', holder: null } }));
  await stop();

  clock.advance(1_000_000);
  const next = await startTidemark({ env, clock });
  await next.db.lease.updateMany({ where: { name: 'drain' }, data: { dueAt: new Date(0) } });
  await waitUntil(() =>
    next.db.lease.count({
      where: { name: 'drain', holder: null, dueAt: { gt: new Date(Date.now() + 50_000) } },
    }),
  );
  expect(getRecordIds(crm.getAcceptedEvents())).toEqual([1, 2]);
});

test('a graceful restart completes in-flight requests without duplicates', async () => {
  const release = Promise.withResolvers();
  const { crm, sendRecords, app, stop, env } = await startOutbox({ respond: () => release.promise });
  await sendRecords(createRange(50));
  await waitUntil(() => crm.open === 8);
  const stopped = app.stopWorkers();
  await waitUntil(() => app.isStopping());
  release.resolve(200);
  await stopped.then(stop);

  const { db } = await startTidemark({ env });
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'delivered' } })) === 50);
  expect(crm.requests).toHaveLength(50);
});

test('sends prefetched but unsent batches after a restart', async () => {
  const release = Promise.withResolvers();
  const { crm, sendRecords, app, stop, env } = await startOutbox({
    respond: () => release.promise,
    settings: { concurrency: 1 },
  });
  await sendRecords(createRange(4));
  await waitUntil(() => crm.open === 1);
  const stopped = app.stopWorkers();
  await waitUntil(() => app.isStopping());
  release.resolve(200);
  await stopped.then(stop);
  expect(crm.requests).toHaveLength(1);

  await startTidemark({ env });
  await waitUntil(() => crm.getAcceptedEvents().length === 4);
  expect(getRecordIds(crm.getAcceptedEvents())).toEqual(createRange(4));
});

test('stopWorking during startWorking releases every lease', async () => {
  const { app, db } = await startTidemark({ role: 'web' });
  await Promise.all([app.startWorkers(), app.stopWorkers()]);
  expect(await db.lease.count({ where: { holder: { not: null } } })).toBe(0);
});

test('retains uncommitted results when the lease is lost during a database failure', async () => {
  const { crm, sendRecords, waitForDeliveries, db, getLogOutput } = await startOutbox();
  await db.$executeRaw`ALTER TABLE deliveries ADD CONSTRAINT away CHECK (status = 'pending')`;
  await sendRecords(createRange(600));
  await waitUntil(() => getLogOutput().includes('failed to commit delivery results'));
  await db.lease.updateMany({ where: { name: 'drain' }, data: { holder: null, dueAt: new Date(0) } });
  await waitUntil(() => db.lease.count({ where: { name: 'drain', holder: { not: null } } }));
  expect(crm.requests.length).toBeLessThanOrEqual(500);

  await db.$executeRaw`ALTER TABLE deliveries DROP CONSTRAINT away`;
  await waitForDeliveries('delivered', 600);
  // Detecting the lost lease aborts the in-flight requests (at most 8), which are then resent.
  expect(crm.requests.length).toBeLessThanOrEqual(608);
});

test('a retried batch keeps its id and members when batchSize changes', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path, db } = await startOutbox({
    respond: () => 500,
    settings: { batchSize: 3 },
    schedule: '1h',
  });
  await sendRecords(createRange(3));
  await waitUntil(() => db.deliveryAttempt.count());
  crm.respond = () => 200;
  await api('PATCH', path, { batchSize: 1, url: crm.url });
  await sendRecords([3]);
  await waitForDeliveries('delivered', 4);

  const [first, retry] = crm.requests.filter(({ json }) => Array.isArray(json));
  expect(getRecordIds(first.json)).toEqual([0, 1, 2]);
  expect([retry.headers['webhook-id'], retry.body]).toEqual([first.headers['webhook-id'], first.body]);
  expect(crm.requests).toHaveLength(3);
});

test('logs a successful first attempt without an attempt row, and keeps it first after a replay', async () => {
  const { crm, sendRecords, waitForDeliveries, api, db } = await startOutbox({
    respond: () => ({ status: 201, body: 'created' }),
  });
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);
  const [{ id, finishedAt }] = (await api('GET', '/deliveries')).data;
  const firstAttempt = {
    at: finishedAt,
    status: 201,
    error: null,
    note: null,
    link: null,
    durationMs: expect.any(Number),
    reply: 'created',
  };
  expect((await api('GET', `/deliveries/${id}`)).log).toEqual([firstAttempt]);
  expect(await db.deliveryAttempt.count()).toBe(0);

  crm.respond = () => ({ status: 200, body: 'updated' });
  await api('POST', `/deliveries/${id}/replay`);
  await waitForDeliveries('delivered', 1);
  expect((await api('GET', `/deliveries/${id}`)).log).toMatchObject([
    firstAttempt,
    { status: 200, reply: 'updated' },
  ]);
});

test('logs a success after a response that consumed no attempt in second position', async () => {
  const statuses = [429];
  const { sendRecords, waitForDeliveries, api } = await startOutbox({
    respond: () => ({ status: statuses.shift() ?? 200, headers: { 'retry-after': '0' } }),
  });
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);
  const [{ id }] = (await api('GET', '/deliveries')).data;
  expect((await api('GET', `/deliveries/${id}`)).log).toMatchObject([{ status: 429 }, { status: 200 }]);
});

test('splits a batch that exceeds batchBytes', async () => {
  const { crm, sendRecords, waitForDeliveries } = await startOutbox({
    settings: { batchSize: 100, concurrency: 1 },
  });
  await sendRecords([200_000, 200_000, 200_000, 900_000].map((size, id) => ({ id, note: 'x'.repeat(size) })));
  await waitForDeliveries('delivered', 4);
  expect(crm.requests.map(({ json }) => getRecordIds(json))).toEqual([[0, 1], [2], [3]]);
});

test('delivers the first stored event when an event id is published twice', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path } = await startOutbox({
    settings: { disabled: true },
  });
  await sendRecords([{ id: 1, eventId: 'evt_a' }]);
  await sendRecords([{ id: 2, eventId: 'evt_a' }, { id: 3 }]);
  await api('PATCH', path, { disabled: false });
  await waitForDeliveries('delivered', 2);
  expect(getRecordIds(crm.getAcceptedEvents()).sort()).toEqual([1, 3]);
  const { delivery, ...stored } = await api('GET', '/events/evt_a');
  expect(crm.getAcceptedEvents()).toContainEqual(stored);
});

test('sends the redacted payload of an event that was redacted after publishing', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path, app, db } = await startOutbox({
    settings: { disabled: true },
  });
  await sendRecords([
    { id: 1, eventId: 'gift', to: 'Ada' },
    { id: 2, eventId: 'other' },
  ]);
  await db.event.update({
    where: { id: 'gift' },
    data: { encryptedData: app.encryption.encryptJson({ id: 1 }) },
  });
  await api('PATCH', path, { disabled: false });
  await waitForDeliveries('delivered', 2);
  expect(crm.getAcceptedEvents().find(({ id }) => id === 'gift').data).toEqual({ id: 1 });
});

test('an erased event is not sent and does not block the next event of its record', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path, db } = await startOutbox({
    settings: { disabled: true },
  });
  await sendRecords([{ id: 1, eventId: 'erased' }, { id: 1 }]);
  await db.event.update({ where: { id: 'erased' }, data: { encryptedData: null } });
  await api('PATCH', path, { disabled: false });
  await waitForDeliveries('pending', 0);
  expect(getRecordIds(crm.getAcceptedEvents())).toEqual([1]);
  expect((await api('GET', '/deliveries?status=dead')).data).toEqual([]);
});

test('an event that cannot be decrypted becomes dead without blocking other events', async () => {
  const { crm, sendRecords, waitForDeliveries, api, path, db } = await startOutbox({
    settings: { disabled: true },
    schedule: '10ms',
  });
  await sendRecords([{ id: 2, eventId: 'damaged' }, { id: 1 }]);
  await db.event.update({ where: { id: 'damaged' }, data: { encryptedData: Buffer.alloc(40) } });
  await api('PATCH', path, { disabled: false });
  await waitForDeliveries('pending', 0);
  expect(getRecordIds(crm.getAcceptedEvents())).toEqual([1]);
  expect((await api('GET', '/deliveries?status=dead')).data).toMatchObject([
    { lastError: 'the stored event could not be decrypted' },
  ]);
});
