import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../../../src/simulator/crms/hubspot/hubspot.ts';
import { publishRecords } from '../../../delivery/outbox.ts';
import { insertShop } from '../../../support/rows.ts';
import { startTidemark } from '../../../support/tidemark.ts';
import { waitUntil } from '../../../support/wait.ts';
import { buildOrder, startHubSpotAccount } from './account.ts';

test('connect reports the missing scopes', async () => {
  const { account, connect } = await startHubSpotAccount({ plan: { requestsPer10s: 1000 } });
  async function getFixWithoutScopes(...scopes) {
    for (const scope of scopes) account.scopes.delete(scope);
    const { result } = await connect().catch((error) => error);
    for (const scope of scopes) account.scopes.add(scope);
    return result.fix.split(': ')[1];
  }
  expect(await getFixWithoutScopes('crm.objects.carts.write', 'communication_preferences.read_write')).toBe(
    'communication_preferences.read_write, crm.objects.carts.write.',
  );
  expect(await getFixWithoutScopes('crm.schemas.carts.write')).toBe('crm.schemas.carts.write.');
});

test.each([
  ['an invalid property name', 'Job Title', "fields: HubSpot's contacts have no property Job Title"],
  ['a reserved property', 'email', 'fields: email is a reserved property'],
  ['a read-only property', 'order.hs_closed_date', 'fields: hs_closed_date is read-only'],
])('connect rejects %s in fields', async (_description, name, expectedMessage) => {
  const { connect } = await startHubSpotAccount({ plan: { requestsPer10s: 1000 } });
  await expect(connect({ fields: { [name]: 'data.note' } })).rejects.toThrow(expectedMessage);
});

test('connect rejects an unknown subscriptionType', async () => {
  const { connect } = await startHubSpotAccount({ plan: { requestsPer10s: 1000 } });
  await expect(connect({ subscriptionType: 'Nope' })).rejects.toThrow(
    'subscriptionType: HubSpot has no active',
  );
});

test('connect accepts only existing properties at the custom property limit', async () => {
  const { account, connect } = await startHubSpotAccount({ plan: { requestsPer10s: 1000 } });
  const connectWithField = (name) => connect({ fields: { [name]: 'data.note' } });
  await connect();
  account.plan.customProperties = 0;
  await expect(connectWithField('note')).rejects.toThrow("reached its plan's custom property limit");
  await expect(connectWithField('jobtitle')).resolves.toBeDefined();
});

async function startServers() {
  const crm = await startHubSpot();
  onTestFinished(crm.close);
  return { ...(await startTidemark()), crm };
}

test('POST /destinations returns 422 for an invalid accessToken', async () => {
  const { call, crm } = await startServers();
  const errorResponse = await call('POST', '/destinations', {
    shops: null,
    ...crm.destination,
    accessToken: 'wrong',
  });
  expect(errorResponse.status).toBe(422);
});

test('a test send writes no HubSpot objects', async () => {
  const { api, crm } = await startServers();
  const { id } = await api('POST', '/destinations', { ...crm.destination, shops: null });
  const testResult = await api('POST', `/destinations/${id}/test`);
  expect(testResult).toMatchObject({ ok: true, note: expect.stringContaining('Nothing was written') });
  expect(crm.getContents()).toEqual({ contacts: [], purchases: [] });
});

test('API responses omit the accessToken', async () => {
  const { api, crm } = await startServers();
  const { id } = await api('POST', '/destinations', { ...crm.destination, shops: null });
  const testResult = await api('POST', `/destinations/${id}/test`);
  expect(JSON.stringify([testResult, await api('GET', '/destinations')])).not.toContain(crm.accessToken);
});

test('logs a delivered order with a link to its HubSpot record', async () => {
  const { app, api, db, crm } = await startServers();
  await api('POST', '/destinations', { ...crm.destination, shops: null });
  await publishRecords(app, await insertShop(db, 'acme'), [buildOrder('1', 'ann')]);
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'delivered' } })) === 1);
  const { contacts, purchases } = crm.getContents();
  expect(contacts).toMatchObject([{ email: 'ann@example.com', firstName: 'ann', consent: null }]);
  expect(purchases).toEqual([
    { kind: 'order', shop: 'acme.myshopify.com', id: '1', contactId: contacts[0].id, total: 40, revenue: 40 },
  ]);
  const [delivery] = (await api('GET', '/deliveries')).data;
  const { log } = await api('GET', `/deliveries/${delivery.id}`);
  expect(log).toMatchObject([{ link: expect.stringContaining(`/record/0-123/${crm.account.orders[0].id}`) }]);
});
