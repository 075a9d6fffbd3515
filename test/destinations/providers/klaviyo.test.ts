import { expect, onTestFinished, test } from 'vitest';
import { startKlaviyo } from '../../../src/simulator/crms/klaviyo/klaviyo.ts';
import { createCliRunner } from '../../cli/command.ts';
import { publishRecords, createRange } from '../../delivery/outbox.ts';
import { insertShop } from '../../support/rows.ts';
import { waitUntil } from '../../support/wait.ts';
import { createTestContext } from '../../support/test-context.ts';
import {
  getTimestamp,
  buildBuyer,
  buildCheckout,
  buildConsent,
  buildCustomer,
  buildOrder,
} from './records.ts';

async function createKlaviyoContext(settings = {}, options = {}) {
  const context = await createTestContext();
  const { app, api, db, clock } = context;
  const klaviyo = await startKlaviyo({ now: () => clock.now().getTime(), ...options });
  onTestFinished(() => klaviyo.close());
  klaviyo.getAccount().lists.add('News01');
  const { id } = await api('POST', '/destinations', { shops: null, ...klaviyo.destination, ...settings });
  const shops = { a: await insertShop(db, 'a'), b: await insertShop(db, 'b') };
  const enqueueRecords = (records, { shop = 'a', ...rest } = {}) =>
    publishRecords(app, shops[shop], records, rest);
  const waitForDeliveries = () =>
    waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  const findProfile = (email) => klaviyo.getAccount().find('email', email);
  return {
    ...context,
    klaviyo,
    path: `/destinations/${id}`,
    enqueueRecords,
    waitForDeliveries,
    findProfile,
    listEvents: (email) => [...findProfile(email).events.values()],
    async send(records, publishOptions?) {
      await enqueueRecords(records, publishOptions);
      await waitForDeliveries();
      klaviyo.getAccount();
    },
    getLatestLog: async () =>
      (await api('GET', `/deliveries/${(await api('GET', '/deliveries')).data[0].id}`)).log,
  };
}

test('sends each checkout and order metric exactly once without milestones', async () => {
  const {
    api,
    addShop,
    executeRun,
    getTimeAgo,
    klaviyo,
    waitForDeliveries,
    listEvents,
    getLatestLog,
    findProfile,
    path,
    clock,
    getLogOutput,
  } = await createKlaviyoContext({
    fields: { Shop: 'shop', 'order.Channel': 'data.source' },
  });
  const shop = await addShop(
    'acme',
    { track: 'changes', resources: ['orders', 'checkouts'] },
    { scopes: ['read_orders', 'read_customers', 'read_products'] },
  );
  const cart = shop.addCheckout({ ageSeconds: 7200, email: 'cart@example.com' });
  const shopOrder = shop.addOrder({ ageSeconds: 600, email: 'order@example.com', note: 'Ring twice' });
  await executeRun(shop);
  await waitForDeliveries();
  expect(listEvents('cart@example.com')).toMatchObject([
    {
      metric: 'Started Checkout',
      startsFlows: true,
      properties: { CheckoutId: cart.id, CheckoutURL: expect.stringMatching(/^https:/) },
    },
  ]);
  const [placed, ...products] = listEvents('order@example.com');
  expect(placed).toMatchObject({
    metric: 'Placed Order',
    startsFlows: true,
    properties: { OrderId: shopOrder.id, Channel: 'web' },
  });
  expect(placed.properties.Items[0]).toMatchObject({
    ImageURL: expect.stringMatching(/^https:/),
    RowTotal: products[0].value,
  });
  expect(products.map(({ properties }) => properties.ProductName)).toEqual(placed.properties.ItemNames);
  expect(findProfile('order@example.com').attributes.properties).toMatchObject({ Shop: shop.domain });

  shop.cancel(shop.refund(shop.ship(shopOrder), '1.50'));
  clock.advance(120_000);
  await executeRun(shop);
  await waitForDeliveries();
  const events = listEvents('order@example.com');
  expect(events.slice(1 + products.length)).toMatchObject([
    { metric: 'Refunded Order', value: 1.5, startsFlows: true },
    { metric: 'Fulfilled Order', startsFlows: true },
    { metric: 'Cancelled Order', startsFlows: true },
  ]);
  expect(await getLatestLog()).toMatchObject([
    {
      note: 'Profile, Refunded Order, Fulfilled Order, Cancelled Order',
      link: `https://www.klaviyo.com/profile/${findProfile('order@example.com').id}`,
    },
  ]);

  const before = klaviyo.getContents();
  await api('POST', `${path}/replay`, { since: getTimeAgo(3600) });
  await waitForDeliveries();
  expect(await api('POST', `${path}/test`)).toMatchObject({ ok: true, response: { status: 200 } });
  expect([klaviyo.getContents(), listEvents('order@example.com')]).toEqual([before, events]);
  expect(getLogOutput()).not.toMatch(/pk_stand|@example\.com/);
});

test('imports a backfill in bulk jobs despite lost responses and invalid records', async () => {
  const { api, klaviyo, send, findProfile, listEvents } = await createKlaviyoContext();
  const droppedPaths = new Set();
  klaviyo.fault = ({ url }) =>
    droppedPaths.has(url.pathname) ? undefined : (droppedPaths.add(url.pathname), 'lost-response');
  const phone = '+12025550123';
  const buyerOverrides = {
    1: { phone: '+10025550123' },
    2: { firstName: 'A'.repeat(300) },
    3: { email: 'not an address' },
    4: { phone },
    5: { phone },
    6: { email: null, phone: '+12025550199' },
  };
  await send(
    createRange(600).map((n) => buildOrder(`o${n}`, buildBuyer(n, buyerOverrides[n]), n)),
    { backfill: true },
  );

  const { contacts, purchases } = klaviyo.getContents();
  expect([contacts.length, purchases.length, klaviyo.getAccount().dropped]).toEqual([599, 599, []]);
  expect(contacts.filter(({ lastName }) => !lastName)).toEqual([]);
  expect(contacts.flatMap((contact) => contact.phone ?? []).sort()).toEqual([phone, '+12025550199']);
  expect(findProfile('buyer2@example.com').attributes.first_name).toHaveLength(255);
  expect(listEvents('buyer0@example.com').map(({ startsFlows }) => startsFlows)).toEqual([false, false]);
  expect((await api('GET', '/deliveries?skipped=true')).data).toHaveLength(1);
  expect(klaviyo.counts.throttled).toBe(0);
  expect(klaviyo.counts.requests).toBeLessThan(60);

  // This profile was created by a bulk job, so its `remoteId` is unknown.
  await send([buildCustomer(buildBuyer(9, { email: 'new@example.com' }), 700)]);
  expect(listEvents('new@example.com')).toHaveLength(2);
  expect(klaviyo.getContents().contacts).toHaveLength(599);
});

test('keeps one profile per buyer across shops, email changes and merges', async () => {
  const { klaviyo, send, findProfile } = await createKlaviyoContext({}, { jobDelayMs: 60_000 });
  const listEmails = () => klaviyo.getContents().contacts.map(({ email }) => email);
  await send([
    buildOrder('1', buildBuyer(1), 1),
    buildOrder('2', buildBuyer(2), 2),
    buildOrder('3', buildBuyer(3, { id: null }), 3),
  ]);
  await send([buildOrder('1', buildBuyer(1, { id: 'x' }), 4)], { shop: 'b' });
  await send([buildCustomer(buildBuyer(1, { email: 'signup@example.com', firstName: 'Bea' }), 10)]);
  await send([{ type: 'customer.merged', id: 'c2', mergedInto: 'c1' }]);
  await send([
    buildOrder('4', buildBuyer(1), 5),
    buildOrder('3', buildBuyer(1), 3, { type: 'order.updated', updatedAt: getTimestamp(20) }),
  ]);
  expect(listEmails()).toEqual(['signup@example.com', 'buyer3@example.com']);
  expect(findProfile('signup@example.com').attributes.first_name).toBe('Bea');
  expect(klaviyo.getContents().purchases).toHaveLength(5);
  expect(klaviyo.getAccount().dropped).toEqual([]);
});

test('a rejected checkout does not block the event of a deleted profile', async () => {
  const { klaviyo, send, enqueueRecords, findProfile, listEvents, db } = await createKlaviyoContext(
    {},
    { jobDelayMs: 60_000 },
  );
  await send([buildOrder('3', buildBuyer(3, { id: null }), 3)]);
  klaviyo.getAccount().delete(findProfile('buyer3@example.com').id);
  await enqueueRecords([
    buildCheckout('8', buildBuyer(4), 30, { currency: 'DOLLARS' }),
    buildCheckout('9', buildBuyer(3, { id: null }), 30),
  ]);
  const { lastError } = await waitUntil(() =>
    db.delivery.findFirst({ where: { status: 'pending', attempts: { gt: 0 } } }),
  );
  expect(lastError).toBe('Klaviyo rejected the request (HTTP 400)');
  expect(listEvents('buyer3@example.com')).toMatchObject([{ metric: 'Started Checkout' }]);
  expect(klaviyo.getAccount().dropped).toEqual([]);
});

test('subscribes a profile only for live consent newer than its last unsubscribe', async () => {
  const { klaviyo, send, findProfile, getLatestLog } = await createKlaviyoContext(
    { listId: 'News01' },
    { smsCountries: ['+1'] },
  );
  const listConsentStates = () => klaviyo.getContents().contacts.map((contact) => contact.consent);
  await send(
    [
      buildCustomer(buildBuyer(1), 1, buildConsent('subscribed', 1)),
      buildCustomer(buildBuyer(2), 2, buildConsent('unsubscribed', 1)),
    ],
    { backfill: true },
  );
  expect(listConsentStates()).toEqual([null, 'unsubscribed']);

  findProfile('buyer1@example.com').marketing.email = {
    consent: 'UNSUBSCRIBED',
    at: Date.parse(getTimestamp(5)),
  };
  await send([buildCustomer(buildBuyer(1), 10, buildConsent('subscribed', 1))]);
  expect(await getLatestLog()).toMatchObject([{ note: 'Profile; Klaviyo has a later suppression of email' }]);

  // Buyer 2 resubscribed in Shopify before the unsubscribe was sent to Klaviyo.
  const sms = { smsMarketing: 'subscribed', smsMarketingUpdatedAt: getTimestamp(6) };
  await send([
    buildCustomer(buildBuyer(2, { phone: '+12025550123' }), 11, { ...buildConsent('subscribed', 6), ...sms }),
    buildCustomer(buildBuyer(3, { phone: '+447700900123' }), 12, {
      ...buildConsent('subscribed', -200_000),
      ...sms,
    }),
  ]);
  expect(listConsentStates()).toEqual(['unsubscribed', 'subscribed', 'subscribed']);
  expect(findProfile('buyer2@example.com')).toMatchObject({
    lists: new Set(['News01']),
    marketing: { sms: { consent: 'SUBSCRIBED' } },
  });
  expect(findProfile('buyer3@example.com').marketing).toEqual({
    email: { consent: 'SUBSCRIBED', at: Date.parse(getTimestamp(-200_000)) },
  });
});

test('POST /destinations returns 422 for an unusable apiKey or listId', async () => {
  const { call, klaviyo, clock } = await createKlaviyoContext();
  async function getCreateError(settings) {
    clock.advance(1000);
    const { status, text } = await call('POST', '/destinations', {
      shops: null,
      ...klaviyo.destination,
      ...settings,
    });
    return `${status} ${text}`;
  }
  expect(await getCreateError({ apiKey: 'pk_wrong' })).toMatch(
    /^422 .*apiKey: Klaviyo (refused|rejected).*\(HTTP 401\)/,
  );
  expect(await getCreateError({ listId: 'Nope' })).toMatch(/^422 .*listId: list Nope was not found/);
  klaviyo.missingScopes = ['events'];
  expect(await getCreateError({})).toMatch(
    /^422 .*no access to event-bulk-create-jobs.*full access to Events/,
  );
});

test('destinations add reads apiKey from stdin without printing it', async () => {
  const { api, path, klaviyo, clock, env } = await createKlaviyoContext();
  await api('DELETE', path);
  clock.advance(1000);
  const command = `destinations add --kind klaviyo --shops b.myshopify.com --set apiOrigin=${klaviyo.origin}`;
  const added = await createCliRunner(env).runJson(command.split(' '), { stdin: klaviyo.destination.apiKey });
  expect(added).toMatchObject({ kind: 'klaviyo', eraseBuyers: false, secret: null });
  expect(added).not.toHaveProperty('apiKey');
});

test('delivers pending events after a revoked apiKey is replaced', async () => {
  const { api, klaviyo, enqueueRecords, waitForDeliveries, path, clock } = await createKlaviyoContext();
  klaviyo.isRevoked = true;
  await enqueueRecords([buildOrder('1', buildBuyer(1), 1)]);
  expect(await waitUntil(async () => (await api('GET', path)).hold)).toMatchObject({
    cause: 'revoked',
    fix: expect.stringContaining('API keys'),
  });
  klaviyo.isRevoked = false;
  clock.advance(1000);
  await api('PATCH', path, { apiKey: klaviyo.destination.apiKey });
  await waitForDeliveries();
  expect(klaviyo.getContents().purchases).toMatchObject([{ kind: 'order', id: '1', total: 40 }]);
});

test('deletes a bulk-imported profile on erasure only if eraseBuyers is true', async () => {
  const { api, db, klaviyo, send, waitForDeliveries, path } = await createKlaviyoContext();
  async function eraseBuyer(buyerIdentifier) {
    await api('POST', '/privacy-requests', {
      shop: 'a.myshopify.com',
      kind: 'erase_buyer',
      ...buyerIdentifier,
    });
    await waitUntil(async () => (await db.privacyRequest.count({ where: { finishedAt: null } })) === 0);
    await waitForDeliveries();
    return klaviyo.getContents().contacts.map(({ email }) => email);
  }
  await send(createRange(30).map((n) => buildOrder(`o${n}`, buildBuyer(n, { id: String(n + 1) }), n)));
  expect(await eraseBuyer({ email: 'buyer0@example.com' })).toHaveLength(30);

  await api('PATCH', path, { eraseBuyers: true });
  expect(await eraseBuyer({ email: 'stranger@example.com' })).toHaveLength(30);
  await eraseBuyer({ email: 'Buyer1@example.com' });
  const remainingEmails = await eraseBuyer({ customerId: '3' });
  expect(remainingEmails).toEqual([0, ...createRange(27, 3)].map((n) => `buyer${n}@example.com`));
  expect((await api('GET', '/events')).data.map(({ type }) => type)).not.toContain('buyer.erased');
  const [{ eventId }] = (await api('GET', '/deliveries?skipped=true')).data;
  expect(JSON.stringify(await api('GET', `/events/${eventId}`))).not.toContain('stranger');
});

test('assigns a phone number only if no other profile has it, despite 429 responses', async () => {
  const { klaviyo, send, findProfile } = await createKlaviyoContext();
  const [ownPhone, otherProfilePhone] = ['+12025550123', '+12025550199'];
  klaviyo.getAccount().upsert({ attributes: { phone_number: ownPhone } });
  klaviyo
    .getAccount()
    .upsert({ attributes: { email: 'partner@example.com', phone_number: otherProfilePhone } });
  const injectedResponses = [undefined, { status: 429, headers: { 'retry-after': '1' } }, undefined, 429];
  klaviyo.fault = () => injectedResponses.shift();
  const phones = [ownPhone, otherProfilePhone, '+10025550123'];
  await send(phones.map((phone, n) => buildOrder(`o${n}`, buildBuyer(n, { phone }), n)));
  expect(klaviyo.getContents().contacts.map(({ email, phone }) => [email, phone])).toEqual([
    ['buyer0@example.com', ownPhone],
    ['partner@example.com', otherProfilePhone],
    ['buyer1@example.com', null],
    ['buyer2@example.com', null],
  ]);
  expect([klaviyo.getContents().purchases.length, findProfile('partner@example.com').events.size]).toEqual([
    3, 0,
  ]);
});

test('matches existing profiles with a write-only apiKey', async () => {
  const { api, call, klaviyo, send, findProfile, listEvents, path, getLatestLog } =
    await createKlaviyoContext();
  const account = klaviyo.getAccount();
  const phone = '+12025550199';
  const unsubscribedConsent = { consent: 'UNSUBSCRIBED', at: Date.parse(getTimestamp(5)) };
  account.upsert({ attributes: { email: 'partner@example.com', phone_number: phone } });
  account.upsert({ attributes: { email: buildBuyer(3).email } }).marketing.email = unsubscribedConsent;
  await send([buildOrder('1', buildBuyer(1), 1), buildOrder('2', buildBuyer(2), 1)]);

  klaviyo.fault = () => 404;
  expect((await call('POST', '/destinations', { ...klaviyo.destination, shops: null })).status).toBe(422);
  klaviyo.fault = ({ method }) => (method === 'GET' ? 403 : undefined);
  await api('PATCH', path, { apiKey: klaviyo.destination.apiKey, listId: 'News01' });
  account.upsert({ attributes: { email: 'signup@example.com' } });
  account.delete(findProfile(buildBuyer(2).email).id);
  await send([
    buildCustomer(buildBuyer(1, { email: 'signup@example.com' }), 10),
    buildOrder('3', buildBuyer(2), 10),
    buildCustomer(buildBuyer(3), 10, buildConsent('subscribed', 1)),
    buildOrder('4', buildBuyer(4, { phone }), 10),
  ]);
  const { contacts, purchases } = klaviyo.getContents();
  expect(contacts.map(({ email, phone, consent }) => [email, phone, consent])).toEqual([
    ['partner@example.com', phone, null],
    [buildBuyer(3).email, null, 'unsubscribed'],
    [buildBuyer(1).email, null, null],
    ['signup@example.com', null, null],
    [buildBuyer(2).email, null, null],
    [buildBuyer(4).email, null, null],
  ]);
  expect([purchases.length, listEvents(buildBuyer(1).email).length, account.dropped]).toEqual([3, 2, []]);

  await send([buildOrder('5', buildBuyer(5, { id: null }), 15)]);
  await send([buildOrder('6', buildBuyer(2, { email: buildBuyer(5).email }), 20)]);
  expect(await getLatestLog()).toMatchObject([
    { note: expect.stringMatching(/Placed Order.*email address was not written/) },
  ]);
});

test('a backfill sets only the empty attributes of a newer profile', async () => {
  const { klaviyo, send, findProfile } = await createKlaviyoContext();
  klaviyo
    .getAccount()
    .upsert({ attributes: { email: buildBuyer(1).email, first_name: 'Typed', updated: getTimestamp(50) } });
  await send([buildOrder('1', buildBuyer(1), 1)], { backfill: true });
  expect(findProfile(buildBuyer(1).email).attributes).toMatchObject({
    first_name: 'Typed',
    last_name: 'Number1',
  });
});

test('skips an order whose email address Klaviyo rejects', async () => {
  const { klaviyo, send, getLatestLog } = await createKlaviyoContext();
  const errors = [{ detail: 'Invalid email address', source: { pointer: '/data/attributes/email' } }];
  klaviyo.fault = ({ method }) =>
    method === 'POST' ? { status: 400, body: JSON.stringify({ errors }) } : undefined;
  await send([buildOrder('2', buildBuyer(2), 2)]);
  expect(await getLatestLog()).toMatchObject([{ note: expect.stringMatching(/^Skipped: .*email address/) }]);
});

test('apps invite creates a Klaviyo destination', async () => {
  const { api, env, path } = await createKlaviyoContext();
  const cli = createCliRunner(env);
  await api('POST', '/apps', {
    name: 'Acme',
    clientId: 'acme-id',
    clientSecret: 'acme-secret-0123456789',
    shops: ['new.myshopify.com'],
  });
  await api('DELETE', path);
  const other = await startKlaviyo();
  onTestFinished(() => other.close());
  const command = `apps invite Acme --kind klaviyo --set apiOrigin=${other.origin}`;
  await cli.run(command.split(' '), {
    stdin: other.destination.apiKey,
    env: { TIDEMARK_PUBLIC_URL: 'https://tidemark.example.com' },
  });
  expect((await api('GET', '/destinations')).data).toMatchObject([{ kind: 'klaviyo', name: 'Acme' }]);
});

test('sync counts a filtered delivery as skipped', async () => {
  const { api, addShop, env, klaviyo, path } = await createKlaviyoContext();
  const cli = createCliRunner(env);
  await api('DELETE', path);
  await api('POST', '/destinations', {
    shops: null,
    url: klaviyo.origin,
    filter: [{ path: 'data.totalPrice', op: 'lt', value: 0 }],
  });
  (await addShop('acme', { resources: ['orders'] })).addOrder({ ageSeconds: 600 });
  const { deliveries } = await cli.runJson(['sync', 'acme']);
  expect(deliveries).toEqual({ delivered: 0, skipped: 1, pending: 0, dead: 0 });
});
