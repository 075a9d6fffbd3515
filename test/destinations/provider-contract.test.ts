// Tests the contract between the drain and a provider, using a minimal CRM provider.
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { reviewIncidents } from '../../src/alerts/incidents/review.ts';
import { DeliveryAbortError } from '../../src/delivery/delivery-result.ts';
import { DESTINATION_PROVIDERS } from '../../src/destinations/providers/providers.ts';
import { classifyFailure } from '../../src/destinations/providers/classify-failure.ts';
import { defineProvider } from '../../src/destinations/providers/provider.ts';
import { originInput } from '../../src/destinations/providers/setting-inputs.ts';
import { createDestination, updateDestination } from '../../src/destinations/save.ts';
import { createDestinationSchemas } from '../../src/destinations/settings.ts';
import { parseInput } from '../../src/platform/parse-input.ts';
import { HOUR } from '../../src/platform/time.ts';
import { Lease } from '../../src/platform/jobs/lease.ts';
import { publishRecords, createRange } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';

const KEY = 'key-hush-hush';
const FIX = 'Make a new key under Settings';

async function postJson({ apiOrigin, apiKey }, request, path, json = {}) {
  const outcome = await request({
    url: apiOrigin + path,
    method: 'POST',
    headers: { 'x-key': apiKey },
    body: JSON.stringify(json),
    timeoutMs: 5000,
    maxResponseBytes: 500_000,
  });
  if (outcome.status === 200) return JSON.parse(outcome.body);
  if (outcome.status === 401) throw new DeliveryAbortError({ type: 'revoked', reason: 'HTTP 401', fix: FIX });
  if (outcome.status !== 403) throw new DeliveryAbortError(classifyFailure(outcome));
  throw new DeliveryAbortError({
    type: 'quota_spent',
    reason: 'HTTP 403',
    until: new Date(Date.now() + 9 * HOUR),
  });
}

const notebookProvider = defineProvider({
  label: 'Notebook',
  settings: z.strictObject({ apiKey: z.string().meta({ title: 'API key' }), apiOrigin: originInput }),
  addresses: ['apiOrigin'],
  secrets: ['apiKey'],
  limits: () => ({ batchSize: 10, batchBytes: 100_000, ratePerSecond: 20, concurrency: 1 }),
  connect: async (settings, request) => ({
    account: (await postJson(settings, request, '/me')).account,
    currencies: [],
  }),
  open: (settings, { memory }) => ({
    async send({ events, request, setEventResult }) {
      const storedPages = await memory.read(
        z.string(),
        events.map(({ id }) => id),
      );
      for (const event of events) {
        const { id, result } = JSON.parse(event.data);
        if (result) {
          setEventResult(event, result);
          continue;
        }
        const { isReplay, backfill } = event;
        const { page } = await postJson(settings, request, '/pages', {
          id,
          isReplay,
          backfill,
          page: storedPages.get(event.id),
        });
        await memory.write(new Map([[event.id, page]]));
        setEventResult(event, {
          type: 'delivered',
          note: 'Wrote a page',
          link: `https://notebook.test/${page}`,
        });
      }
      return { type: 'delivered' };
    },
    async test(_sample, request) {
      await postJson(settings, request, '/me');
      return { type: 'delivered', note: 'The key works' };
    },
  }),
});

async function startNotebook() {
  DESTINATION_PROVIDERS.notebook = notebookProvider;
  onTestFinished(() => void delete DESTINATION_PROVIDERS.notebook);
  const respondNormally = ({ headers, json }) =>
    headers['x-key'].startsWith('key-')
      ? {
          status: 200,
          body: JSON.stringify({
            pad: 'x'.repeat(100_000),
            account: headers['x-key'].at(-1),
            page: `p${json.id}`,
          }),
        }
      : 401;
  const crm = await startReceiver(respondNormally);
  const tidemark = await startTidemark({ env: { TIDEMARK_RETRY_SCHEDULE: '1h' } });
  const { app, db } = tidemark;
  const shop = await insertShop(db, 'acme');
  const { creation } = createDestinationSchemas((fields) => fields);
  const addDestination = async (settings) =>
    createDestination(
      app,
      parseInput(creation, { shops: null, kind: 'notebook', apiOrigin: crm.url, ...settings }),
    );
  const destination = await addDestination({ apiKey: KEY });
  return {
    ...tidemark,
    crm,
    respondNormally,
    addDestination,
    destination,
    path: `/destinations/${destination.id}`,
    listPages: () =>
      crm.requests.filter(({ url, status }) => url === '/pages' && status === 200).map(({ json }) => json),
    sendRecords: (records, options?) => publishRecords(app, shop, records, options),
    waitForDeliveries: (status, count) =>
      waitUntil(async () => (await db.delivery.count({ where: { status } })) === count),
  };
}

test('rejects invalid credentials on create and update', async () => {
  const { app, addDestination, destination } = await startNotebook();
  const message = `apiKey: Notebook rejected the credentials (HTTP 401). ${FIX}`;
  await expect(addDestination({ apiKey: 'wrong' })).rejects.toThrow(message);
  await expect(updateDestination(app, destination.id, { apiKey: 'wrong' })).rejects.toThrow(message);
});

test('validates settings against the schema of the provider', async () => {
  const { addDestination } = await startNotebook();
  await expect(addDestination({ apiKey: KEY, format: 'flat' })).rejects.toThrow('format: unknown field');
  await expect(addDestination({ kind: 'pager' })).rejects.toThrow(/^kind: expected one of webhook/);
});

test('requires the credentials when apiOrigin changes', async () => {
  const { app, crm, destination } = await startNotebook();
  const updateSettings = (changes) => updateDestination(app, destination.id, changes);
  await expect(updateSettings({ apiOrigin: `http://localhost:${crm.port}` })).rejects.toThrow(
    'apiKey: required when apiOrigin changes',
  );
});

test('exposes no credentials in API responses or database rows', async () => {
  const { api, db, crm, destination, path } = await startNotebook();

  const testResult = await api('POST', `${path}/test`);
  expect(testResult).toMatchObject({
    ok: true,
    note: 'The key works',
    request: { headers: { 'x-key': '***' } },
  });
  expect(destination).toMatchObject({ kind: 'notebook', url: `${crm.url}/`, batchSize: 10, secret: null });
  const rows = await db.$queryRaw`SELECT d::text, encode(sealed_settings, 'escape') FROM destinations d`;
  expect(rows).toHaveLength(1);
  expect(JSON.stringify([rows, testResult, await api('GET', path)])).not.toContain('hush');
});

test('rotate-secret returns 409 for a provider without a signing secret', async () => {
  const { call, path } = await startNotebook();
  expect((await call('POST', `${path}/rotate-secret`)).status).toBe(409);
});

test('GET /destination-kinds lists the fields of a provider', async () => {
  const { api } = await startNotebook();
  expect((await api('GET', '/destination-kinds')).data.at(-1).fields).toMatchObject([
    { name: 'apiKey', label: 'API key', type: 'string', required: true, secret: true },
    { name: 'apiOrigin', secret: false },
  ]);
});

test('records a separate result for each event of a batch', async () => {
  const { api, sendRecords, waitForDeliveries } = await startNotebook();
  await sendRecords(
    [
      1,
      { id: 2, result: { type: 'skipped', reason: 'no email' } },
      { id: 3, result: { type: 'rejected', reason: 'bad name', responseBody: `no ${KEY}` } },
    ],
    { backfill: true },
  );
  await waitForDeliveries('delivered', 1);
  const [rejected, skipped, written] = await Promise.all(
    (await api('GET', '/deliveries')).data.map(({ id }) => api('GET', `/deliveries/${id}`)),
  );
  expect(written.log).toMatchObject([{ note: 'Wrote a page', link: 'https://notebook.test/p1' }]);
  expect(skipped).toMatchObject({
    status: 'skipped',
    skipReason: 'no email',
    log: [{ error: null, note: 'Skipped: no email' }],
  });
  expect(rejected).toMatchObject({
    status: 'pending',
    batchId: null,
    log: [{ error: 'bad name', reply: 'no ***' }],
  });
  expect((await api('GET', '/deliveries?status=skipped')).data).toMatchObject([{ id: skipped.id }]);
});

test('passes isReplay, backfill and per-account stored state to the provider', async () => {
  const { app, api, sendRecords, waitForDeliveries, listPages, destination } = await startNotebook();
  await sendRecords([1], { backfill: true });
  await waitForDeliveries('delivered', 1);
  const [written] = (await api('GET', '/deliveries')).data;

  async function replayWrittenDelivery() {
    await api('POST', `/deliveries/${written.id}/replay`);
    await waitForDeliveries('delivered', 1);
  }
  await replayWrittenDelivery();
  await updateDestination(app, destination.id, { apiKey: 'key-of-account-2' });
  await replayWrittenDelivery();
  expect(listPages()).toEqual([
    { id: 1, isReplay: false, backfill: true },
    { id: 1, isReplay: true, backfill: true, page: 'p1' },
    { id: 1, isReplay: true, backfill: true },
  ]);
});

test('an exceeded quota or a revoked key suspends delivery with an incident until it is resolved', async () => {
  const {
    app,
    api,
    db,
    crm,
    respondNormally,
    sendRecords,
    waitForDeliveries,
    listPages,
    path,
    destination,
    clock,
  } = await startNotebook();
  const lease = await Lease.acquire(db, 'test', 'alerts');
  onTestFinished(() => lease.release());
  const expectIncident = (incident) =>
    waitForAssertion(async () => {
      await reviewIncidents(app, lease);
      expect((await api('GET', '/incidents?status=open')).data).toContainEqual(
        expect.objectContaining(incident),
      );
    });

  crm.respond = (request) => (request.json.id >= 2 ? 403 : respondNormally(request));
  await sendRecords(createRange(4));
  await waitForDeliveries('delivered', 2);
  expect(await api('GET', path)).toMatchObject({ status: 'failing', hold: { cause: 'quota_spent' } });
  await expectIncident({ title: 'Daily quota spent' });

  crm.respond = () => 401;
  clock.advance(9 * HOUR);
  await sendRecords([4]);
  await expectIncident({ title: 'CRM credentials or setup need fixing', fix: expect.stringContaining(FIX) });
  expect(await db.delivery.count({ where: { status: 'pending', attempts: 0 } })).toBe(3);

  crm.respond = respondNormally;
  await updateDestination(app, destination.id, { apiKey: KEY });
  await waitForDeliveries('delivered', 5);
  expect(
    listPages()
      .map(({ id }) => id)
      .sort(),
  ).toEqual(createRange(5));
});
