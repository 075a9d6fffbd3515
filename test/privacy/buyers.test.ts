import { expect, it } from 'vitest';
import { purgeExpiredData } from '../../src/retention/purge.ts';
import { cleanUpExpiredData } from '../../src/install/workers.ts';
import { DAY, MINUTE } from '../../src/platform/time.ts';
import { createCliRunner } from '../cli/command.ts';
import { dumpDatabase } from '../support/install.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const EMAIL = 'ada@example.com';
const runCleanup = ({ app }) => cleanUpExpiredData(app, new AbortController().signal);

const sendPrivacyWebhook = (context, shop, topic, body) =>
  shop.sendWebhook(context.url, `customers/${topic}`, { shop_domain: shop.domain, ...body });

/** Sends the webhook and returns its privacy request once that has been executed. */
async function submitPrivacyRequest(context, shop, topic, body) {
  expect((await sendPrivacyWebhook(context, shop, topic, body)).status).toBe(200);
  return waitUntil(async () => {
    const [latest] = (await context.api('GET', `/privacy-requests?shop=${shop.domain}`)).data;
    return latest.finishedAt && latest;
  });
}

it('permanently erases exactly the events that match any identifier of the buyer', async () => {
  const context = await createTestContext();
  const shop = await context.addShop('acme', { track: 'changes' }, { firstId: 2n ** 53n });
  const other = await context.addShop('other');
  other.addOrder({ ageSeconds: 60, email: EMAIL });
  const [unrelatedOrder, byOrder, edited] = shop.addMany('orders', 3, { ageSeconds: 60 });
  const customer = shop.addCustomer({ ageSeconds: 60 });
  shop.addOrder({ ageSeconds: 60, customer });
  shop.addOrder({ ageSeconds: 60, phone: '+4915112345678' });
  shop.addCheckout({ ageSeconds: 7200, customer: shop.addCustomer({ ageSeconds: 60, email: EMAIL }) });
  const unread = shop.addOrder({ ageSeconds: 3 * 86_400, email: EMAIL });
  await context.addCrm({ disabled: true, shops: [shop.domain] });
  await Promise.all([context.executeRun(shop), context.executeRun(other)]);
  shop.update(edited, { email: EMAIL }, { ageSeconds: 5 });
  await context.executeRun(shop);

  const request = await submitPrivacyRequest(context, shop, 'redact', {
    customer: { id: BigInt(customer.id), email: 'Ada@Example.com', phone: '0151 12345678' },
    orders_to_redact: [BigInt(byOrder.id)],
  });
  expect(request).toMatchObject({ kind: 'erase_buyer', events: 9 });
  const listUnerasedIds = async (targetShop) =>
    (await context.listEvents(targetShop)).flatMap(({ data }) => data?.id ?? []);
  expect(await listUnerasedIds(shop)).toEqual([unrelatedOrder.id]);
  expect(await listUnerasedIds(other)).toHaveLength(1);
  expect(await context.db.delivery.count()).toBe(1);
  expect(await context.db.event.count({ where: { lookupKeys: { isEmpty: true } } })).toBe(9);

  context.clock.advance(MINUTE);
  shop.update(edited, { email: 'changed@example.com' }, { ageSeconds: 5 });
  const laterOrder = shop.addOrder({ ageSeconds: 5, email: EMAIL });
  await context.executeRun(shop);
  const backfill = await context.executeRun(shop, {
    kind: 'backfill',
    from: unread.createdAt,
    to: context.getTimeAgo(0),
  });
  expect(backfill.counts.new).toBe(1);
  expect(await listUnerasedIds(shop)).toEqual([unrelatedOrder.id, laterOrder.id]);
});

it("erases the response body of the buyer's unbatched delivery, and keeps another buyer's", async () => {
  const context = await createTestContext();
  const { api, db } = context;
  const crm = await context.addCrm();
  crm.respond = ({ body }) => ({ status: 200, body: JSON.parse(body).data.email });
  const shop = await context.addShop('acme');
  for (const email of [EMAIL, 'other@example.com']) shop.addOrder({ ageSeconds: 5, email });
  await context.executeRun(shop);
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'delivered' } })) === 2);

  await submitPrivacyRequest(context, shop, 'redact', { customer: { email: EMAIL } });
  const { data } = await api('GET', '/deliveries');
  const deliveries = await Promise.all(data.map(({ id }) => api('GET', `/deliveries/${id}`)));
  expect(deliveries.map(({ log }) => log[0].reply).sort()).toEqual([null, 'other@example.com']);
});

it("erases a batch's response body from all members, including replayed and in-flight batches", async () => {
  const context = await createTestContext();
  const { db } = context;
  const crm = await context.addCrm({ batchSize: 10 });
  const shop = await context.addShop('acme');
  const echoBody = ({ body }) => ({ status: 200, body });
  const countResponseBodies = () => db.deliveryAttempt.count({ where: { encryptedResponse: { not: null } } });
  async function syncOrders(...emails) {
    for (const email of emails) shop.addOrder({ ageSeconds: 5, email });
    await context.executeRun(shop);
  }
  crm.respond = echoBody;
  await syncOrders(EMAIL, 'mate@example.com');
  await waitForAssertion(async () => expect(await countResponseBodies()).toBe(2));
  await syncOrders('apart@example.com');
  await waitForAssertion(async () => expect(await countResponseBodies()).toBe(3));
  crm.respond = () => ({ status: 204 });
  for (const { id } of await db.delivery.findMany()) {
    await context.api('POST', `/deliveries/${id}/replay`);
    await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  }
  expect(await countResponseBodies()).toBe(3);
  await submitPrivacyRequest(context, shop, 'redact', { customer: { email: EMAIL } });
  expect(await countResponseBodies()).toBe(1);

  const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()];
  crm.respond = (request) => {
    arrived.resolve();
    return released.promise.then(() => echoBody(request));
  };
  await syncOrders('late@example.com', 'mate@example.com');
  await arrived.promise;
  await submitPrivacyRequest(context, shop, 'redact', { customer: { email: 'late@example.com' } });
  released.resolve();
  await waitForAssertion(async () => expect(await db.deliveryAttempt.count()).toBe(7));
  await runCleanup(context);
  expect(await countResponseBodies()).toBe(1);
});

it('erases the events of a page that is being committed concurrently', async () => {
  const context = await createTestContext();
  const { db } = context;
  const shop = await context.addShop('acme', { resources: ['orders'] });
  shop.addOrder({ ageSeconds: 60, email: EMAIL });
  const waitForBlockedQueries = (count) =>
    waitUntil(async () => {
      const rows = await db.$queryRaw`
        SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
      return rows.length >= count;
    });
  const { run } = await db.$transaction(async (tx) => {
    // This lock blocks the page's transaction after it has locked its stream row.
    await tx.$executeRaw`LOCK TABLE ledger IN EXCLUSIVE MODE`;
    const run = await context.startRun(shop);
    await waitForBlockedQueries(1);
    await sendPrivacyWebhook(context, shop, 'redact', { customer: { email: EMAIL } });
    await waitForBlockedQueries(2);
    return { run };
  });
  await context.waitForRun(run);
  await waitForAssertion(async () => expect(await context.listEvents(shop)).toMatchObject([{ data: null }]));
});

async function setUpExports() {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off' } });
  const [shop, other] = [await context.addShop('acme'), await context.addShop('other')];
  const [order, another] = [EMAIL, 'bob@example.com'].map((email) =>
    shop.addOrder({ ageSeconds: 60, email }),
  );
  await context.executeRun(shop);
  const ada = await submitPrivacyRequest(context, shop, 'data_request', {
    customer: { email: EMAIL },
    data_request: { id: 9 },
  });
  const bob = await submitPrivacyRequest(context, shop, 'data_request', {
    orders_requested: [BigInt(another.id)],
  });
  return { context, shop, other, order, ada, bob };
}

it('stores a buyer export without plaintext buyer data', async () => {
  const { context, ada } = await setUpExports();
  expect(ada).toMatchObject({ kind: 'export_buyer', shopifyRequestId: '9', events: 1 });
  expect((await dumpDatabase(context.db)) + context.getLogOutput()).not.toContain(EMAIL);
});

it("serves a buyer export only to the shop's merchant", async () => {
  const { context, shop, other, order, ada } = await setUpExports();

  const getAsMerchant = (targetShop, path) =>
    context.call('GET', `/merchant/privacy-requests${path}`, undefined, {
      authorization: `Bearer ${targetShop.idToken()}`,
    });
  expect((await getAsMerchant(shop, `/${ada.id}/export`)).body).toMatchObject({
    buyer: { email: EMAIL },
    events: [{ data: { id: order.id } }],
  });
  expect((await getAsMerchant(other, `/${ada.id}/export`)).status).toBe(404);
  expect((await getAsMerchant(other, '')).body.data).toEqual([]);
});

it('deletes a buyer export on erasure or expiry', async () => {
  const { context, shop, order, ada, bob } = await setUpExports();

  const getExportStatus = async ({ id }) =>
    (await context.call('GET', `/privacy-requests/${id}/export`)).status;
  await submitPrivacyRequest(context, shop, 'redact', { orders_to_redact: [BigInt(order.id)] });
  expect([await getExportStatus(ada), await getExportStatus(bob)]).toEqual([404, 200]);
  context.clock.advance(31 * DAY);
  expect(await getExportStatus(bob)).toBe(404);
  await runCleanup(context);
  expect(
    await context.db.privacyRequest.count({ where: { encryptedExport: null, encryptedBuyer: null } }),
  ).toBe(3);
  expect(await context.db.auditEntry.count({ where: { action: 'privacy.export_expired' } })).toBe(1);
  await Array.fromAsync(purgeExpiredData(context.app));
  expect(await context.db.webhookReceipt.count()).toBe(0);
});

it("limits a gift recipient's export and erasure to the recipient's own data", async () => {
  const context = await createTestContext();
  const { api, app, db, clock } = context;
  const crm = await context.addCrm({ disabled: true, format: 'flat' });
  const shop = await context.addShop('acme', { track: 'changes' });
  const phone = '+4915112345678';
  const sender = shop.addCustomer({ ageSeconds: 60, firstName: 'Gus', lastName: 'Giver', phone: null });
  const recipientAddress = {
    ...sender.details.defaultAddress,
    firstName: 'Ada',
    lastName: 'Lee',
    address1: '1 Her Road',
    phone,
  };
  const senderAddress = {
    ...recipientAddress,
    firstName: 'Gus',
    lastName: 'Giver',
    address1: '2 His Road',
    phone: null,
  };
  shop.update(sender, { defaultAddress: recipientAddress }, { ageSeconds: 60 });
  const orderDefaults = { ageSeconds: 60, phone: null };
  const lineItems = [{ properties: [{ key: 'Engraving', value: 'Her name' }] }];
  const gift = shop.addOrder({
    ...orderDefaults,
    customer: sender,
    billingAddress: senderAddress,
    shippingAddress: recipientAddress,
    lineItems,
  });
  shop.ship(gift, { trackingNumbers: ['Her parcel'] }, { ageSeconds: 60 });
  const recipientOrder = shop.addOrder({
    ...orderDefaults,
    customer: null,
    email: EMAIL,
    billingAddress: recipientAddress,
    shippingAddress: recipientAddress,
  });
  await context.executeRun(shop);
  const getExport = ({ id }) => api('GET', `/privacy-requests/${id}/export`);

  const request = await submitPrivacyRequest(context, shop, 'data_request', { customer: { phone } });
  const exported = await getExport(request);
  expect(exported).toMatchObject({
    events: [{ data: { id: recipientOrder.id } }],
    addresses: [{ address1: '1 Her Road' }],
    tracking: [{ number: 'Her parcel' }],
  });
  expect(JSON.stringify(exported)).not.toMatch(/Gus|His Road/);
  const withoutAddresses = { ...exported, addresses: undefined, events: await context.listEvents(shop) };
  await db.privacyRequest.update({
    where: { id: request.id },
    data: { encryptedExport: app.encryption.encryptJson(withoutAddresses) },
  });
  expect(await getExport(request)).toEqual(exported);

  const senderRequest = await submitPrivacyRequest(context, shop, 'data_request', {
    customer: { id: sender.id },
  });
  expect(await submitPrivacyRequest(context, shop, 'redact', { customer: { phone } })).toMatchObject({
    events: 1,
  });
  shop.update(gift, { note: 'edited' });
  clock.advance(2000);
  await context.executeRun(shop);
  const senderExport = await getExport(senderRequest);
  expect(senderExport.events).toHaveLength(2);
  expect(JSON.stringify([senderExport, await context.listEvents(shop)])).not.toMatch(
    /Her (Road|name|parcel)/,
  );
  expect((await api('GET', '/events?search=015112345678')).data).toEqual([]);

  await api('PATCH', `/destinations/${crm.id}`, { disabled: false });
  await waitForAssertion(() => expect(crm.events).toHaveLength(3));
  expect(crm.events.filter(({ type }) => type.startsWith('order'))).toMatchObject(
    Array(2).fill({
      recordId: gift.id,
      name: 'Gus Giver',
      phone: null,
      billingAddress_address1: '2 His Road',
    }),
  );
});

it('privacy requests match a gift card recipient in line item properties and metafields', async () => {
  const context = await createTestContext();
  const shop = await context.addShop('acme', { track: 'changes', metafields: ['gift.for', 'gift.wrap'] });
  const card = [
    { key: 'Recipient email', value: EMAIL },
    { key: 'Recipient name', value: 'Ada Lovelace' },
  ];
  const order = shop.addOrder({
    ageSeconds: 60,
    lineItems: [{ properties: card }, { properties: [{ key: 'Size', value: 'M' }] }],
    metafields: { 'gift.for': EMAIL, 'gift.wrap': 'red' },
  });
  await context.executeRun(shop);

  const { id } = await submitPrivacyRequest(context, shop, 'data_request', { customer: { email: EMAIL } });
  expect(await context.api('GET', `/privacy-requests/${id}/export`)).toMatchObject({
    events: [],
    mentions: ['Recipient email', 'gift.for'].map((name) => ({ name, value: EMAIL })),
  });

  await submitPrivacyRequest(context, shop, 'redact', { customer: { email: EMAIL } });
  shop.update(order, { note: 'edited' });
  context.clock.advance(2000);
  await context.executeRun(shop);
  const data = {
    email: order.details.email,
    lineItems: [{ properties: [] }, { properties: [{ value: 'M' }] }],
    metafields: { gift: { for: null, wrap: 'red' } },
  };
  expect(await context.listEvents(shop)).toMatchObject([{ data }, { data }]);
});

it('rejects an invalid operator request with an error that names the field', async () => {
  const { call, addShop } = await createTestContext();
  await addShop('acme');

  for (const [body, status, cause] of [
    [{}, 422, 'at least one of'],
    [{ email: ' ' }, 422, 'email: expected an email'],
    [{ phone: 'none' }, 422, 'phone: expected a phone'],
    [{ customerId: 2 ** 60 }, 422, 'customerId'],
    [{ kind: 'erase_shop', email: EMAIL }, 422, 'kind'],
    [{ shop: 'nobody', email: EMAIL }, 404, 'nobody'],
  ]) {
    const response = await call('POST', '/privacy-requests', { shop: 'acme', kind: 'erase_buyer', ...body });
    expect([response.status, response.body.detail]).toEqual([status, expect.stringContaining(cause)]);
  }
});

it("privacy erase-again reapplies an operator's erasure after a restore", async () => {
  const context = await createTestContext();
  const { api, db, clock } = context;
  const cli = createCliRunner(context.env);
  const shop = await context.addShop('acme');
  const [ada, bob] = [EMAIL, 'bob@example.com'].map((email) => shop.addOrder({ ageSeconds: 60, email }));
  await context.executeRun(shop);
  const listUnerasedIds = async () => (await context.listEvents(shop)).flatMap(({ data }) => data?.id ?? []);
  const backup = await db.event.findMany();

  const buyerArguments = ['acme', '--email', 'Bob@example.com'];
  expect((await cli.runJson(['privacy', 'export', ...buyerArguments])).events).toMatchObject([
    { data: { id: bob.id } },
  ]);
  await cli.run(['privacy', 'erase', ...buyerArguments], { code: 2 });
  const { id } = await api('POST', '/privacy-requests', { shop: 'acme', kind: 'erase_buyer', email: EMAIL });
  await waitForAssertion(async () =>
    expect(await api('GET', `/privacy-requests/${id}`)).toMatchObject({ askedBy: 'operator', events: 1 }),
  );
  expect(await listUnerasedIds()).toEqual([bob.id]);
  expect((await dumpDatabase(db)) + context.getLogOutput()).not.toContain(EMAIL);
  const { stdout: receipts } = await cli.run(['privacy', 'receipts']);

  clock.advance(MINUTE);
  const laterOrder = shop.addOrder({ ageSeconds: 5, email: EMAIL });
  await context.executeRun(shop);
  for (const stdin of [context.getLogOutput(), receipts]) {
    await db.erasure.deleteMany();
    for (const event of backup) await db.event.update({ where: { seq: event.seq }, data: event });
    expect(await listUnerasedIds()).toContain(ada.id);
    expect(await cli.runJson(['privacy', 'erase-again', '-'], { stdin })).toMatchObject({
      receipts: 1,
      events: 1,
    });
    expect(await listUnerasedIds()).toEqual([bob.id, laterOrder.id]);
    // The keys of the email address, the customer and the order.
    expect(await db.erasure.count()).toBe(3);
  }
  await cli.run(['privacy', 'erase-again', '-'], { stdin: receipts.slice(0, -18), code: 1 });
  await cli.run(['privacy', 'erase-again', '/no/such/log'], { code: 2 });
  expect(await cli.runJson(['privacy', 'erase', ...buyerArguments, '--yes'])).toMatchObject({ events: 1 });
});
