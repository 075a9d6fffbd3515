import { expect, onTestFinished, test } from 'vitest';
import { DRAIN } from '../../../src/delivery/routing.ts';
import { runQueries, buildInLookup } from '../../../src/destinations/providers/salesforce/query.ts';
import { salesforce } from '../../../src/destinations/providers/salesforce/salesforce.ts';
import { salesforceSettings } from '../../../src/destinations/providers/salesforce/settings.ts';
import { createSampleEvent } from '../../../src/destinations/sample-event.ts';
import { HOUR } from '../../../src/platform/time.ts';
import { RecordError } from '../../../src/simulator/crms/salesforce/errors.ts';
import { createField, KEY, createKeyField } from '../../../src/simulator/crms/salesforce/objects.ts';
import { startSalesforce } from '../../../src/simulator/crms/salesforce/salesforce.ts';
import { createCliRunner } from '../../cli/command.ts';
import { publishRecords, createRange } from '../../delivery/outbox.ts';
import { insertShop } from '../../support/rows.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../../support/wait.ts';
import { createTestContext } from '../../support/test-context.ts';
import {
  getTimestamp,
  buildBuyer,
  buildCheckout,
  buildConsent,
  buildCustomer,
  buildOrder,
} from './records.ts';

const buildAddress = (changes = {}) => ({
  ...createSampleEvent('customer.created', new Date()).data.defaultAddress,
  firstName: null,
  lastName: null,
  phone: null,
  ...changes,
});

function removeField(object, name) {
  object.fields = object.fields.filter((candidate) => candidate.name !== name);
}

async function createSalesforceContext(options = {}) {
  const tidemark = await startTidemark({
    env: { TIDEMARK_RETRY_SCHEDULE: '1h,1h,1h', TIDEMARK_MERCHANT_NETWORKS: '' },
  });
  const { app, api, db, clock } = tidemark;
  const crm = await startSalesforce({ now: () => clock.now().getTime(), ...options });
  onTestFinished(() => crm.close());
  const shops = { a: await insertShop(db, 'a'), b: await insertShop(db, 'b') };
  const enqueueRecords = (records, { shop = 'a', ...rest } = {}) =>
    publishRecords(app, shops[shop], records, rest);
  const waitForNoPending = (where) =>
    waitUntil(async () => (await db.delivery.count({ where: { status: 'pending', ...where } })) === 0);
  const { org } = crm;
  return {
    ...tidemark,
    crm,
    org,
    enqueueRecords,
    connect: async (settings?) =>
      `/destinations/${(await api('POST', '/destinations', { shops: null, ...crm.destination, ...settings })).id}`,
    findContact: (n) => org.table('Contact').findRows('Email', buildBuyer(n).email)[0],
    findOpportunity: (id, kind = 'order', shop = 'a') =>
      org.table('Opportunity').findRows(KEY, `${shop}.myshopify.com/${kind}/${id}`)[0],
    /** Publishes `records` and waits until each delivery has been attempted. */
    async send(records, publishOptions?) {
      await enqueueRecords(records, publishOptions);
      await waitForNoPending({ attempts: 0 });
    },
    /** Advances the clock past all retry delays and suspensions, then waits until no delivery is pending. */
    async retryPendingDeliveries() {
      clock.advance(2 * HOUR);
      await app.queue.enqueue(DRAIN, [(await db.destination.findFirst()).id]);
      await waitForNoPending({});
    },
    /** Returns the latest attempt of each of the last `count` deliveries, oldest delivery first. */
    async listLatestLogs(count) {
      const { data } = await api('GET', `/deliveries?limit=${count}`);
      const deliveries = await Promise.all(data.reverse().map(({ id }) => api('GET', `/deliveries/${id}`)));
      return deliveries.map(({ log }) => log.at(-1));
    },
  };
}

test('normalizes an org page URL to the My Domain URL', () => {
  const parseInstanceUrl = (text) => salesforceSettings.shape.instanceUrl.safeParse(text).data;
  expect(parseInstanceUrl('https://acme.lightning.force.com/lightning/page/home')).toBe(
    'https://acme.my.salesforce.com',
  );
  expect(parseInstanceUrl('acme--uat.sandbox.my.salesforce-setup.com/')).toBe(
    'https://acme--uat.sandbox.my.salesforce.com',
  );
});

test('rejects an instanceUrl that is not a My Domain origin', () => {
  for (const text of ['https://login.salesforce.com/', 'https://crm.example.com/path', 'acme'])
    expect(salesforceSettings.shape.instanceUrl.safeParse(text).data).toBeUndefined();
});

test('delivers orders and checkouts to a destination added through the CLI', async () => {
  const { env, addShop, executeRun } = await createTestContext();
  const crm = await startSalesforce();
  onTestFinished(() => crm.close());
  const { instanceUrl, clientId, clientSecret } = crm.destination;
  const command = `destinations add --all-shops --kind salesforce --set instanceUrl=${instanceUrl} --set clientId=${clientId} --set-env clientSecret=SF_SECRET`;
  await createCliRunner(env).run(command.split(' '), { env: { SF_SECRET: clientSecret } });
  const shop = await addShop('acme', { resources: ['orders', 'checkouts'] });
  const cart = shop.addCheckout({ ageSeconds: 7200, email: 'cart@example.com' });
  const shopOrder = shop.addOrder({ ageSeconds: 600, email: 'order@example.com' });
  await executeRun(shop);
  await waitUntil(() => crm.getContents().purchases.length === 2);
  const { contacts, purchases } = crm.getContents();
  const getContactEmail = ({ contactId }) => contacts.find(({ id }) => id === contactId).email;
  expect(
    Object.fromEntries(purchases.map((candidate) => [getContactEmail(candidate), candidate])),
  ).toMatchObject({
    'cart@example.com': { kind: 'checkout', id: cart.id },
    'order@example.com': { kind: 'order', id: shopOrder.id },
  });
});

async function createConnectContext() {
  const context = await createSalesforceContext();
  const { call, crm } = context;
  const getCreateError = async (settings?) => {
    const response = await call('POST', '/destinations', { shops: null, ...crm.destination, ...settings });
    expect(response.status).toBe(422);
    return JSON.stringify(response.body);
  };
  return { ...context, getRejection: getCreateError };
}

test('connect reports the fix for an OAuth error', async () => {
  const { crm, getRejection: getCreateError } = await createConnectContext();
  expect(await getCreateError({ clientSecret: 'wrong' })).toMatch(
    /clientSecret: .*invalid_client.*consumer key and secret/,
  );
  crm.fault = () => ({
    status: 400,
    body: '{"error":"invalid_grant","error_description":"no client credentials user enabled"}',
  });
  expect(await getCreateError()).toContain('name a Run As user');
});

test('connect lists every missing setup step', async () => {
  const { org, getRejection: getCreateError } = await createConnectContext();
  const { Contact, Opportunity } = org.objects;
  removeField(Contact, KEY);
  removeField(Contact, 'HasOptedOutOfEmail');
  Contact.fields.push(createField('Region__c', 'string', 20, { nillable: false }));
  Opportunity.fields.find(({ name }) => name === KEY).unique = false;
  expect(await getCreateError({ accountId: '001Sm0000000099AAA' })).toMatch(
    /1\. Add the field Contact.Tidemark_Id__c .* 2\. Grant .*HasOptedOutOfEmail.* 3\. Contact requires Region__c.* 4\. Change Opportunity.Tidemark_Id__c .* 5\. .*account 001/,
  );
  delete org.objects.Opportunity;
  expect(await getCreateError()).toContain('Read, Create and Edit on Opportunity');
});

test('connect rejects eraseBuyers without the Delete permission', async () => {
  const { org, getRejection: getCreateError } = await createConnectContext();
  org.objects.Contact.deletable = false;
  expect(await getCreateError({ eraseBuyers: true })).toContain('eraseBuyers: grant the Run As user Delete');
});

test('connect rejects reserved and unknown names in fields', async () => {
  const { getRejection: getCreateError } = await createConnectContext();
  expect(
    await getCreateError({ fields: { 'order.Tags__c': 'data.tags', hasoptedoutofemail: 'data.test' } }),
  ).toMatch(/Contact.HasOptedOutOfEmail is a reserved field.*Opportunity has no field Tags__c/);
});

test('a test send writes no Salesforce records', async () => {
  const { api, crm, connect } = await createSalesforceContext();
  const path = await connect();
  const testResult = await api('POST', `${path}/test`);
  expect(testResult).toMatchObject({ ok: true, note: expect.stringContaining('Carts will be "Qualify"') });
  expect(crm.getContents()).toEqual({ contacts: [], purchases: [] });
});

test('API responses omit the client secret and access token', async () => {
  const { api, connect } = await createSalesforceContext();
  const path = await connect();
  const testResult = await api('POST', `${path}/test`);
  expect(JSON.stringify([testResult, await api('GET', path)])).not.toMatch(/CONSUMER|00DSm\w+!/);
});

test('a test send fails after the external id field is removed', async () => {
  const { api, org, connect } = await createSalesforceContext();
  const path = await connect();
  removeField(org.objects.Contact, KEY);
  expect(await api('POST', `${path}/test`)).toMatchObject({
    ok: false,
    note: expect.stringContaining('Add the field'),
  });
});

async function createTokenServerContext() {
  const { app, crm, connect } = await createSalesforceContext();
  const tokenServer = await startSalesforce();
  onTestFinished(() => tokenServer.close());
  const body = new URLSearchParams({
    grant_type: 'client_credentials',
    client_id: crm.destination.clientId,
    client_secret: crm.destination.clientSecret,
  });
  const grant = await (await fetch(`${crm.origin}/services/oauth2/token`, { method: 'POST', body })).json();
  const takeRequestPaths = ({ requests }) =>
    requests.splice(0).map(({ url }) => url.pathname.split('/').at(-1));
  takeRequestPaths(crm);
  tokenServer.fault = () => ({ status: 200, body: JSON.stringify(grant) });
  return { app, crm, connect, gate: tokenServer, paths: takeRequestPaths };
}

test('sends API requests to the instance_url of the token', async () => {
  const { crm, connect, gate: tokenServer, paths: takeRequestPaths } = await createTokenServerContext();
  await connect({ instanceUrl: tokenServer.origin });
  expect([takeRequestPaths(tokenServer), takeRequestPaths(crm)]).toEqual([['token'], ['composite', '65.0']]);
});

test('apiOrigin overrides the instance_url of the token', async () => {
  const { crm, connect, gate: tokenServer, paths: takeRequestPaths } = await createTokenServerContext();
  crm.instanceUrl = tokenServer.origin;
  await connect({ instanceUrl: tokenServer.origin, apiOrigin: crm.origin });
  expect([takeRequestPaths(tokenServer), takeRequestPaths(crm)]).toEqual([
    [],
    ['token', 'composite', '65.0'],
  ]);
});

test('applies the address rules to the instance_url of the token', async () => {
  const { app, crm, gate: tokenServer, paths: takeRequestPaths } = await createTokenServerContext();
  // `merchantOutbound` blocks loopback addresses, so it simulates address rules that forbid `instance_url`.
  const request = (outboundRequest) =>
    (outboundRequest.url.startsWith(tokenServer.origin) ? app.outbound : app.merchantOutbound).send(
      outboundRequest,
    );
  const { kind, ...credentials } = tokenServer.destination;
  await expect(salesforce.connect(salesforceSettings.parse(credentials), request)).rejects.toMatchObject({
    result: { type: 'unavailable' },
  });
  expect(takeRequestPaths(crm)).toEqual([]);
});

test('keeps one contact per buyer and one opportunity per purchase across updates', async () => {
  const { crm, org, connect, send, findContact, findOpportunity, listLatestLogs } =
    await createSalesforceContext({ currencies: ['USD'] });
  const account = org.insert('Account', { Name: 'Online buyers' });
  org.objects.Opportunity.fields.push(
    createField('Tags__c', 'string', 255),
    createField('Tax__c', 'currency'),
  );
  await connect({
    accountId: account.Id,
    fields: { 'order.tags__c': 'data.tags', 'order.Tax__c': 'data.totalTax' },
  });
  const ada = buildBuyer(1, { email: "o'hara@example.com", phone: '+12025550123' });
  const guest = buildBuyer(2, { id: null });
  await send([
    buildOrder('1', ada, 10, {
      name: '#1001',
      tags: ['a', 'b'],
      billingAddress: buildAddress({ firstName: 'Ada', lastName: 'Number1' }),
    }),
    buildCheckout('2', guest, 10),
    buildOrder('3', { id: null, email: null, phone: null }, 10),
  ]);
  const first = org.table('Contact').findRows('Email', ada.email)[0];
  expect(first).toMatchObject({
    LastName: 'Number1',
    Phone: ada.phone,
    MailingStateCode: 'DC',
    AccountId: account.Id,
  });
  expect(findOpportunity('1')).toMatchObject({
    Name: 'Order #1001 (a)',
    StageName: 'Closed Won',
    Amount: 40,
    CurrencyIsoCode: 'USD',
    ContactId: first.Id,
    AccountId: account.Id,
    Description: expect.stringContaining('2 × Sample product, Blue'),
    Tags__c: 'a, b',
    Tax__c: 0,
  });
  const cart = findOpportunity('2', 'checkout');
  expect(cart).toMatchObject({ StageName: 'Qualify', Description: expect.stringContaining('/recover') });
  expect(await listLatestLogs(3)).toMatchObject([
    {
      note: 'Created the opportunity. Created the contact.',
      link: `${crm.origin}/lightning/r/Opportunity/${findOpportunity('1').Id}/view`,
    },
    { error: null },
    { note: 'Created the opportunity.' },
  ]);

  // Salesforce edits are preserved, a null value clears no field, and a guest's cart is reassigned to the corrected
  // address.
  org.update('Contact', first.Id, { FirstName: 'Adeline' });
  org.update('Opportunity', cart.Id, { StageName: 'Propose' });
  await send([buildOrder('1', { ...ada, id: 'in-b' }, 20)], { shop: 'b' });
  await send([
    buildCustomer({ ...ada, email: buildBuyer(1).email, phone: null }, 30, {
      defaultAddress: buildAddress({ provinceCode: null, countryCode: 'DE' }),
    }),
    buildCheckout('2', buildBuyer(3, { id: null }), 30),
    buildOrder('1', ada, 10, { updatedAt: getTimestamp(30), cancelledAt: getTimestamp(30) }),
  ]);
  await send([buildOrder('1', { ...ada, lastName: 'Older' }, 5)]);
  expect(findContact(1)).toMatchObject({
    Id: first.Id,
    FirstName: 'Adeline',
    LastName: 'Number1',
    Phone: ada.phone,
    MailingCountryCode: 'DE',
    MailingStateCode: null,
  });
  expect(findOpportunity('1').StageName).toBe('Closed Lost');
  expect(findOpportunity('1', 'order', 'b').ContactId).toBe(first.Id);
  expect(cart).toMatchObject({ StageName: 'Propose', ContactId: findContact(3).Id });

  // A pre-existing contact is reused, and older records set only its empty fields.
  const old = org.insert('Contact', { Email: buildBuyer(4).email, LastName: 'Typed' });
  await send([buildOrder('4', buildBuyer(4), 1)], { backfill: true });
  await send([buildOrder('5', buildBuyer(4, { lastName: 'Married' }), 2)], { backfill: true });
  expect(old).toMatchObject({ FirstName: 'Ada', LastName: 'Typed', [KEY]: 'a.myshopify.com/customer/c4' });
  await send([
    buildCustomer(buildBuyer(4, { lastName: 'Newest' }), 7200, buildConsent('unsubscribed', 7200)),
  ]);
  expect(old).toMatchObject({ LastName: 'Newest', HasOptedOutOfEmail: true });

  await send([{ type: 'customer.merged', id: 'c4', mergedInto: 'c1' }]);
  expect(crm.getContents().contacts.map(({ email }) => email)).toEqual(
    [1, 2, 3].map((n) => buildBuyer(n).email),
  );
  expect(first.HasOptedOutOfEmail).toBe(true);
  expect([findOpportunity('4').ContactId, findOpportunity('5').ContactId]).toEqual([first.Id, first.Id]);
  expect(crm.getContents().purchases).toHaveLength(6);
});

test('sets Email Opt Out even if the contact update is rejected', async () => {
  const { org, connect, send, retryPendingDeliveries, findContact } = await createSalesforceContext();
  await connect();
  await send([buildCustomer(buildBuyer(1), 1)]);
  org.rule = (_type, { LastName }) =>
    LastName === 'Refused' ? new RecordError('FIELD_CUSTOM_VALIDATION_EXCEPTION', 'No') : undefined;
  await send([buildCustomer(buildBuyer(1, { lastName: 'Refused' }), 2, buildConsent('unsubscribed', 2))]);
  expect(findContact(1)).toMatchObject({ LastName: 'Number1', HasOptedOutOfEmail: true });
  org.rule = undefined;
  await retryPendingDeliveries();
});

test('never clears Email Opt Out, even on a recreated contact', async () => {
  const { org, connect, send, findContact, listLatestLogs } = await createSalesforceContext();
  await connect();
  await send([buildCustomer(buildBuyer(1), 2, buildConsent('unsubscribed', 2))]);
  org.delete('Contact', findContact(1).Id);
  await send([buildOrder('2', buildBuyer(1), 3)]);
  await send([buildCustomer(buildBuyer(1), 4, buildConsent('subscribed', 4))]);
  expect(findContact(1).HasOptedOutOfEmail).toBe(true);
  expect((await listLatestLogs(1))[0].note).toContain('Left Email Opt Out on');
});

test('eraseBuyers permanently deletes the contact of an erased buyer', async () => {
  const { api, crm, org, connect, send, findContact, findOpportunity, listLatestLogs } =
    await createSalesforceContext();
  const path = await connect();
  await send([buildCustomer(buildBuyer(1), 1), buildCheckout('1', buildBuyer(2), 1)]);
  await api('PATCH', path, { eraseBuyers: true });
  const { Id } = findContact(2);
  await api('POST', '/privacy-requests', {
    shop: 'a.myshopify.com',
    kind: 'erase_buyer',
    email: buildBuyer(2).email,
  });
  await waitForAssertion(async () =>
    expect(await listLatestLogs(1)).toMatchObject([
      { note: 'Deleted the contact, also from the Recycle Bin.' },
    ]),
  );
  expect(crm.getContents().contacts).toMatchObject([{ email: buildBuyer(1).email }]);
  expect(org.recycleBin.has(Id)).toBe(false);
  expect(findOpportunity('1', 'checkout')).toMatchObject({
    ContactId: null,
    Description: 'The buyer was erased.',
  });
});

test('delivers the valid records and values of a batch that contains invalid ones', async () => {
  const { crm, org, connect, send, retryPendingDeliveries, findContact, findOpportunity, listLatestLogs } =
    await createSalesforceContext({
      currencies: ['USD'],
    });
  await connect();
  let locks = 1;
  org.rule = (_type, { LastName, Name, ContactId }) => {
    if (LastName === 'Number5')
      return new RecordError('CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY', 'Number5 broke a trigger');
    if (Name && ContactId)
      return new RecordError('INVALID_FIELD_FOR_INSERT_UPDATE', 'Not in an upsert', ['ContactId']);
    if (Name?.includes('#locked') && locks-- >= 0)
      return new RecordError('UNABLE_TO_LOCK_ROW', 'unable to obtain exclusive access');
  };
  await send([
    buildCustomer(
      buildBuyer(1, { firstName: `@{a.id}${'x'.repeat(60)}`, lastName: null, phone: 'call me' }),
      1,
    ),
    buildCustomer(buildBuyer(2), 1, { defaultAddress: buildAddress({ provinceCode: 'AE' }) }),
    buildCustomer(buildBuyer(3, { email: 'zoë@example.com' }), 1),
    buildOrder('4', buildBuyer(4), 1, { currency: 'EUR' }),
    buildOrder('5', buildBuyer(5), 1),
    buildOrder('6', buildBuyer(6), 1, { name: '#locked' }),
  ]);
  expect(findContact(1)).toMatchObject({
    FirstName: `@ {a.id}${'x'.repeat(32)}`,
    LastName: '[not provided]',
  });
  expect(findContact(2)).toMatchObject({ MailingCity: 'Washington', MailingStateCode: null });
  expect(await listLatestLogs(6)).toMatchObject([
    { error: null },
    { note: expect.stringContaining('Omitted MailingStateCode') },
    { note: expect.stringContaining('Omitted Email') },
    { note: expect.stringContaining('the account lacks the currency EUR') },
    {
      error: expect.stringMatching(/^[^5]*trigger of the org failed[^5]*$/),
      reply: expect.stringContaining('Number5'),
    },
    { error: null },
  ]);

  org.rule = undefined;
  await retryPendingDeliveries();
  expect(crm.getContents().contacts).toHaveLength(6);
  for (const n of [5, 6]) expect(findOpportunity(`${n}`).ContactId).toBe(findContact(n).Id);
});

async function createFaultContext() {
  const context = await createSalesforceContext({ addressPicklists: false });
  const { api, crm, connect } = context;
  const path = await connect();
  const waitForSuspension = (hold) =>
    waitForAssertion(async () => expect((await api('GET', path)).hold).toMatchObject(hold));
  function expectOneOrderPerBuyer(buyerCount) {
    const { contacts, purchases } = crm.getContents();
    expect(contacts.map(({ email }) => email)).toEqual(
      createRange(buyerCount).map((n) => buildBuyer(n).email),
    );
    expect(purchases).toMatchObject(contacts.map(({ id }, n) => ({ id: `${n}`, contactId: id })));
  }
  return { ...context, waitForSuspension, expectOneOrderPerBuyer };
}

test('creates no duplicates when a retry after a lost response finds the session expired', async () => {
  const { crm, send, retryPendingDeliveries, expectOneOrderPerBuyer } = await createFaultContext();
  for (const [n, type] of ['Contact', 'Opportunity'].entries()) {
    crm.fault = ({ body }) => (body.includes(`sobjects/${type}/${KEY}`) ? 'lost-response' : undefined);
    await send([buildOrder(`${n}`, buildBuyer(n), 1)]);
    crm.fault = ({ body }) => {
      if (!body.includes('FROM%20Contact')) return;
      crm.fault = undefined;
      crm.endSessions();
    };
    await retryPendingDeliveries();
  }
  expect(crm.requests.filter(({ status }) => status === 401)).toHaveLength(2);
  expectOneOrderPerBuyer(2);
});

test('suspends delivery while the daily quota is exceeded', async () => {
  const { crm, enqueueRecords, send, retryPendingDeliveries, waitForSuspension, expectOneOrderPerBuyer } =
    await createFaultContext();
  await send([buildOrder('0', buildBuyer(0), 1)]);
  crm.dailyQuota = 1;
  await enqueueRecords([buildOrder('1', buildBuyer(1), 1)]);
  await waitForSuspension({ cause: 'quota_spent' });
  crm.dailyQuota = 100;
  await retryPendingDeliveries();
  expectOneOrderPerBuyer(2);
});

test('suspends delivery while the credentials are revoked', async () => {
  const { crm, enqueueRecords, send, retryPendingDeliveries, waitForSuspension, expectOneOrderPerBuyer } =
    await createFaultContext();
  await send([buildOrder('0', buildBuyer(0), 1)]);
  crm.isRevoked = true;
  await enqueueRecords([buildOrder('1', buildBuyer(1), 1)]);
  await waitForSuspension({ cause: 'revoked', fix: expect.stringContaining('consumer key and secret') });
  crm.isRevoked = false;
  await retryPendingDeliveries();
  expectOneOrderPerBuyer(2);
});

test('suspends delivery while the external id field is missing', async () => {
  const { org, enqueueRecords, send, retryPendingDeliveries, waitForSuspension, expectOneOrderPerBuyer } =
    await createFaultContext();
  await send([buildOrder('0', buildBuyer(0), 1)]);
  removeField(org.objects.Opportunity, KEY);
  await enqueueRecords([buildOrder('1', buildBuyer(1), 1)]);
  await waitForSuspension({
    cause: 'revoked',
    fix: expect.stringContaining('Add the field Opportunity.Tidemark_Id__c'),
  });
  org.objects.Opportunity.fields.push(createKeyField());
  await retryPendingDeliveries();
  expectOneOrderPerBuyer(2);
});

test('writes 1,000 orders in 3 requests', async () => {
  const { crm, connect, send } = await createSalesforceContext();
  await connect();
  await send([buildOrder('first', buildBuyer(0), 1)]);
  crm.requests.length = 0;
  await send(
    createRange(1000).map((n) => buildOrder(`${n}`, buildBuyer(n), 2)),
    { bulk: true, backfill: true },
  );
  expect(crm.requests.filter(({ url }) => !url.pathname.endsWith('/token'))).toHaveLength(3);
  expect(crm.getContents().contacts).toHaveLength(1000);
  expect(crm.getContents().purchases).toHaveLength(1001);
});

test('does not match a new buyer to a contact whose external id was cleared', async () => {
  const { crm, org, connect, send, findContact } = await createSalesforceContext();
  await connect();
  await send([buildOrder('1', buildBuyer(1), 1)]);
  org.update('Contact', findContact(1).Id, { [KEY]: null });
  await send([buildOrder('2', buildBuyer(1), 2), buildOrder('3', buildBuyer(2), 2)]);
  expect(crm.getContents().contacts.map(({ lastName }) => lastName)).toEqual(['Number1', 'Number2']);
});

test('applies the opt-out of a filtered-out customer only when an order creates the contact', async () => {
  const { crm, connect, send, findContact, listLatestLogs } = await createSalesforceContext();
  await connect({ filter: [{ path: 'data.emailMarketing', op: 'eq', value: 'subscribed' }] });
  await send([buildCustomer(buildBuyer(3), 2, buildConsent('unsubscribed', 2))]);
  expect(crm.getContents().contacts).toEqual([]);
  expect(await listLatestLogs(1)).toMatchObject([
    { note: expect.stringContaining('Skipped: only the unsubscribe') },
  ]);
  await send([buildOrder('4', buildBuyer(3), 3)]);
  expect(findContact(3).HasOptedOutOfEmail).toBe(true);
});

test.each([
  ['composite requests', /composite$|Soap/],
  ['queries', /composite$|Soap|query/],
])('writes each record once to an org that rejects SOAP and %s', async (_description, rejectedPaths) => {
  const { crm, connect, send, retryPendingDeliveries, findContact, findOpportunity, listLatestLogs } =
    await createSalesforceContext();
  let dropsResponse = false;
  crm.fault = ({ url: { pathname } }) => {
    if (dropsResponse && pathname.endsWith(`Opportunity/${KEY}`)) return 'lost-response';
    return rejectedPaths.test(pathname) ? 404 : undefined;
  };
  await connect();
  dropsResponse = true;
  await send([buildOrder('first', buildBuyer(0), 1)]);
  dropsResponse = false;
  await retryPendingDeliveries();
  await send(createRange(300).map((n) => buildOrder(`${n}`, buildBuyer(n), 2)));
  await send([
    buildCustomer(buildBuyer(1, { email: 'new@example.com' }), 3, buildConsent('unsubscribed', 3)),
  ]);
  const { contacts, purchases } = crm.getContents();
  expect([contacts.length, purchases.length, findOpportunity('first').ContactId]).toEqual([
    300,
    301,
    findContact(0).Id,
  ]);
  expect(contacts[1]).toMatchObject({ email: 'new@example.com', consent: 'unsubscribed' });

  await send([buildOrder('guest', buildBuyer(300, { id: null }), 4)]);
  await send([buildOrder('last', buildBuyer(2, { email: buildBuyer(300).email }), 5)]);
  expect(await listLatestLogs(1)).toMatchObject([
    { error: null, note: expect.stringContaining('second contact') },
  ]);
});

test('aborts a query with too_large after the maximum page count', async () => {
  const selfReferencingPage = { records: [], nextRecordsUrl: '/services/data/more' };
  const api = {
    sendSubrequests: async (calls) =>
      calls.map((call) => [call, { httpStatusCode: 200, body: selfReferencingPage }]),
  };
  await expect(
    runQueries(api, { rows: [buildInLookup('SELECT Id FROM Contact WHERE', 'Id', ['1'])] }),
  ).rejects.toThrow('too_large');
});
