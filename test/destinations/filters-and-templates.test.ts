import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { DESTINATION_PROVIDERS } from '../../src/destinations/providers/providers.ts';
import { createCrmSender } from '../../src/destinations/providers/crm/send.ts';
import { apiOriginInput, crmSettings } from '../../src/destinations/providers/crm/settings.ts';
import { defineProvider } from '../../src/destinations/providers/provider.ts';
import { createSampleEvent } from '../../src/destinations/sample-event.ts';
import { createDestination } from '../../src/destinations/save.ts';
import { PRESET_FILTERS } from '../../src/destinations/transforms/choices.ts';
import { createCliRunner } from '../cli/command.ts';
import { createRange, startOutbox } from '../delivery/outbox.ts';
import { waitUntil } from '../support/wait.ts';

const MIN_TOTAL_RULE = { path: 'data.totalPrice', op: 'gte', value: 100 };

async function startWithFilter() {
  const filter = [MIN_TOTAL_RULE, { path: 'data.email', op: 'ne', value: 'hush@example.com' }];
  return { ...(await startOutbox({ settings: { filter, ratePerSecond: 0.001 } })), filter };
}

test('skips filtered events with a skipReason and without consuming the rate limit', async () => {
  const { api, crm, sendRecords, waitForDeliveries } = await startWithFilter();
  await sendRecords([
    ...createRange(4).map((id) => ({ id, totalPrice: '99.99' })),
    { id: 4, totalPrice: '100.00' },
  ]);
  await waitForDeliveries('skipped', 4);
  await waitForDeliveries('delivered', 1);
  expect(crm.requests.map(({ json }) => json.data.id)).toEqual([4]);
  const skipped = (await api('GET', '/deliveries?skipped=true')).data;
  expect(skipped.map(({ skipReason }) => skipReason)).toEqual(
    Array(4).fill('filtered out by rule 1: data.totalPrice gte 100'),
  );
  expect((await api('GET', '/events?delivery=filtered')).data).toHaveLength(4);
});

test('stores the filter encrypted', async () => {
  const { db, destination, filter } = await startWithFilter();
  expect(destination.filter).toEqual(filter);
  expect(
    JSON.stringify(await db.$queryRaw`SELECT encode(sealed_filter, 'escape') FROM destinations`),
  ).not.toContain('hush');
});

test('rejects a filter with an unknown path', async () => {
  const { call, path } = await startWithFilter();

  const rejected = await call('PATCH', path, { filter: [{ ...MIN_TOTAL_RULE, path: 'data.total' }] });
  expect(rejected.body.detail).toBe('filter.0.path: unknown event path "data.total"');
});

test('a replay of a skipped delivery uses the current filter', async () => {
  const { api, crm, path, sendRecords, waitForDeliveries, filter } = await startWithFilter();
  await sendRecords([{ id: 0, totalPrice: '99.99' }]);
  await waitForDeliveries('skipped', 1);
  const skipped = (await api('GET', '/deliveries?status=skipped')).data;
  expect((await api('PATCH', path, { ratePerSecond: null })).filter).toEqual(filter);
  expect((await api('PATCH', path, { filter: null })).filter).toBeNull();
  await api('POST', `/deliveries/${skipped[0].id}/replay`);
  await waitForDeliveries('delivered', 1);
  expect(crm.requests).toHaveLength(1);
});

const template = { order: '{{data.id}}', notes: ['{{data.note}}', '{{data.note}}', '{{data.note}}'] };

const startWithTemplate = () =>
  startOutbox({
    settings: { template, batchSize: 10, filter: [{ path: 'data.test', op: 'ne', value: true }] },
    schedule: '1h',
  });

test('renders each event of a batch with the template', async () => {
  const { crm, destination, sendRecords, waitForDeliveries } = await startWithTemplate();
  await sendRecords([{ id: 1, note: 'a' }, { id: 2, test: true }, { id: 3 }]);
  await waitForDeliveries('delivered', 2);
  const [{ body, headers }] = crm.requests;
  const first = { order: 1, notes: ['a', 'a', 'a'] };
  expect(new Webhook(destination.secret).verify(body, headers)).toEqual([
    first,
    { order: 3, notes: [null, null, null] },
  ]);
});

test('previews a stored event with a template and a filter', async () => {
  const { api, db, sendRecords } = await startWithTemplate();
  await sendRecords([{ id: 1, note: 'a' }]);
  const first = { order: 1, notes: ['a', 'a', 'a'] };

  const { id } = (await api('GET', '/events')).data.at(-1);
  for (const filter of [null, [MIN_TOTAL_RULE]])
    expect(await api('POST', `/events/${id}/preview`, { template, filter })).toMatchObject({
      body: first,
      filteredOut: filter && 'filtered out by rule 1: data.totalPrice gte 100',
    });
  expect(await db.auditEntry.findMany({ where: { action: 'event.viewed' } })).toMatchObject([
    { target: id, shop: 'acme.myshopify.com' },
  ]);
});

test('the sample event preview matches the body of a test send', async () => {
  const { api, path } = await startWithTemplate();
  const sample = await api('POST', '/sample-event/preview', {
    template,
    fields: { 'order.sum': 'data.totalPrice' },
  });
  expect(sample.fields).toEqual({ contact: {}, order: { sum: '40.00' } });
  expect(JSON.parse((await api('POST', `${path}/test`)).request.body)).toEqual([sample.body]);
});

test('rejects an oversized rendered body without blocking other events', async () => {
  const { db, crm, sendRecords, waitForDeliveries } = await startWithTemplate();
  await sendRecords(
    [200_000, 200_000, 400_000].map((length, index) => ({ id: 4 + index, note: 'x'.repeat(length) })),
  );
  await waitForDeliveries('delivered', 2);
  expect(crm.requests.map(({ json }) => json.length)).toEqual([1, 1]);
  const rejected = await waitUntil(() =>
    db.delivery.findFirst({ where: { status: 'pending', attempts: 1 } }),
  );
  expect(rejected.lastError).toBe('the rendered template exceeds the body size limit of 1 MiB');
});

test('destinations preview applies the filter and template from destinations add to the latest event', async () => {
  const { env, api, crm, sendRecords } = await startOutbox();
  await sendRecords([{ id: 1, test: false, currency: 'USD', email: 'ada@example.com' }]);
  const { run } = createCliRunner(env);
  const options = [
    '--filter',
    'no-history',
    '--filter',
    'data.test ne true',
    '--filter',
    'data.currency in EUR, GBP',
  ];
  await run([
    'destinations',
    'add',
    '--all-shops',
    crm.url,
    '--disabled',
    ...options,
    '--template',
    '{"to": "{{data.email}}"}',
  ]);
  const { id, filter } = (await api('GET', '/destinations')).data.at(-1);
  expect(filter.map(({ value }) => value)).toEqual([false, true, ['EUR', 'GBP']]);
  const { stdout } = await run(['destinations', 'preview', id]);
  expect(stdout).toContain('would be filtered out by rule 3: data.currency in');
  expect(stdout).toContain('"to": "ada@example.com"');
});

test('destinations paths lists each path with its type and event types', async () => {
  const { run } = createCliRunner((await startOutbox()).env);
  expect((await run(['destinations', 'paths'])).stdout).toMatch(
    /data\.tags +list of text +order\.\* customer\.\*/,
  );
});

test('unsubscribes and erasures bypass the filter without other customer data', async () => {
  const filter = [
    ...PRESET_FILTERS.flatMap(({ rules }) => rules),
    { path: 'data.tags', op: 'contains', value: 'vip' },
  ];
  const { app, crm: webhook, sendRecords, waitForDeliveries } = await startOutbox({ settings: { filter } });
  const written = [];
  const crm = {
    identifiesBy: ['email'],
    async write(contacts, { setEventResult }) {
      for (const contact of contacts) {
        const consent = Object.entries(contact.consent);
        const states = consent.map(
          ([channel, { isSubscribed }]) => `${channel} ${isSubscribed ? 'yes' : 'no'}`,
        );
        written.push([contact.email, contact.allValues.firstName, ...states]);
        contact.markWritten(null);
        for (const [channel] of consent) contact.markConsentSent(channel);
        for (const { event } of contact.entries) setEventResult(event, { type: 'delivered' });
      }
    },
    async erase() {
      written.push('erased');
      return { type: 'delivered' };
    },
  };
  DESTINATION_PROVIDERS.list = defineProvider({
    label: 'List',
    settings: z.strictObject({ apiOrigin: apiOriginInput, ...crmSettings }),
    addresses: ['apiOrigin'],
    secrets: [],
    limits: () => ({ batchSize: 10, batchBytes: 100_000, ratePerSecond: null, concurrency: 1 }),
    open: (settings, context) => ({ send: createCrmSender(crm, settings, context) }),
  });
  onTestFinished(() => void delete DESTINATION_PROVIDERS.list);
  await createDestination(app, {
    shops: null,
    kind: 'list',
    apiOrigin: new URL(webhook.url).origin,
    eraseBuyers: true,
    filter,
  });

  let minute = 10;
  async function deliverRecord(record, options?) {
    await sendRecords([record], options);
    await waitForDeliveries('pending', 0);
  }
  function buildCustomerRecord(id, emailMarketing, overrides = {}) {
    const at = `2027-01-04T09:${minute++}:00Z`;
    const { data } = createSampleEvent('customer.updated', new Date());
    const times = { updatedAt: at, emailMarketingUpdatedAt: at };
    return {
      ...data,
      ...times,
      type: 'customer.updated',
      id,
      email: `${id}@example.com`,
      phone: '+12025550143',
      firstName: 'Name',
      emailMarketing,
      ...overrides,
    };
  }
  await deliverRecord(buildCustomerRecord('ada', 'subscribed', { tags: ['vip'] }));
  await deliverRecord(buildCustomerRecord('bob', 'not_subscribed'));
  await deliverRecord(buildCustomerRecord('cy', 'subscribed'));
  await deliverRecord(buildCustomerRecord('ada', 'not_subscribed'));
  await deliverRecord(buildCustomerRecord('dee', 'unsubscribed', { smsMarketing: 'subscribed' }));
  const identity = { customer: 'acme.myshopify.com/customer/ada', email: null, phone: null };
  await deliverRecord(
    { type: 'buyer.erased', id: 'ada', shop: 'acme.myshopify.com', ...identity },
    { backfill: true },
  );
  expect(written).toEqual([
    ['ada@example.com', 'Name', 'email yes'],
    ['ada@example.com', undefined, 'email no'],
    ['dee@example.com', undefined, 'email no'],
    'erased',
  ]);
  const states = webhook.requests.flatMap(({ json }) => json.data.emailMarketing ?? []);
  expect(states).toEqual(['subscribed', 'unsubscribed']);
});
