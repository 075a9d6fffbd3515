import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../../src/simulator/crms/hubspot/hubspot.ts';

async function startMockHubSpot(options?) {
  const crm = await startHubSpot(options);
  onTestFinished(crm.close);
  async function sendBatch(action, inputs) {
    const response = await fetch(`${crm.origin}/crm/objects/2026-09/contacts/batch/${action}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${crm.accessToken}` },
      body: JSON.stringify({ inputs }),
    });
    return {
      ...(await response.json()),
      status: response.status,
      retryAfter: response.headers.get('retry-after'),
    };
  }
  return { account: crm.account, batch: sendBatch };
}

const buildContact = (name, overrides?) => ({ properties: { email: `${name}@example.com` }, ...overrides });

async function startWithContacts() {
  const { account, batch: sendBatch } = await startMockHubSpot();
  const [bob, ann] = (await sendBatch('create', [buildContact('ann'), buildContact('bob')])).results;
  return { account, batch: sendBatch, ann, bob };
}

test('returns batch results in reverse order', async () => {
  const { ann } = await startWithContacts();
  expect(ann.properties.email).toBe('ann@example.com');
});

test('rejects a batch create with 409 if an email already exists', async () => {
  const { batch: sendBatch, ann } = await startWithContacts();
  expect(
    await sendBatch('create', [buildContact('cy'), buildContact('ann'), buildContact('bob')]),
  ).toMatchObject({
    status: 409,
    message: `Contact already exists. Existing ID: ${ann.id}`,
  });
});

test('returns 207 with per-input errors if every input has an objectWriteTraceId', async () => {
  const { batch: sendBatch } = await startWithContacts();
  const traced = ['cy', 'ann'].map((name) => buildContact(name, { objectWriteTraceId: name }));
  expect(await sendBatch('create', traced)).toMatchObject({
    status: 207,
    results: [buildContact('cy')],
    errors: [{ category: 'CONFLICT', context: { objectWriteTraceId: ['ann'] } }],
  });
});

test('rejects an invalid batch with 400 and applies none of it', async () => {
  const { account, batch: sendBatch, ann, bob } = await startWithContacts();
  const buildNameUpdate = (id, firstname) => ({ id, properties: { firstname } });
  const responses = [
    await sendBatch('update', [buildNameUpdate(ann.id, 'A'), buildNameUpdate(ann.id, 'B')]),
    await sendBatch('update', [buildNameUpdate(ann.id, 'A'), { id: bob.id, properties: { shoe_size: '9' } }]),
    await sendBatch('upsert', [{ ...buildNameUpdate('Lee', 'A'), idProperty: 'lastname' }]),
    await sendBatch(
      'create',
      Array.from({ length: 101 }, (_, index) => buildContact(index)),
    ),
  ];
  expect(responses.map(({ status }) => status)).toEqual([400, 400, 400, 400]);
  expect(account.contacts).toHaveLength(2);
  expect(account.contacts[0].properties).toEqual(buildContact('ann').properties);
});

test('clears a property that is updated to an empty string', async () => {
  const { account, batch: sendBatch, bob } = await startWithContacts();
  await sendBatch('create', [buildContact('cy')]);
  await sendBatch('update', [{ id: bob.id, properties: { email: '' } }]);
  expect(account.contacts.map(({ properties }) => properties)).toEqual([
    buildContact('ann').properties,
    {},
    buildContact('cy').properties,
  ]);
});

test('returns 429 without Retry-After above requestsPer10s or requestsPerDay', async () => {
  let now = Date.parse('2027-01-10T04:59:00Z');
  const { batch: sendBatch } = await startMockHubSpot({
    now: () => now,
    plan: { requestsPer10s: 2, requestsPerDay: 3 },
  });
  const outcomes = [];
  for (const seconds of [0, 6, 3, 1, 20, 30]) {
    now += seconds * 1000;
    const { status, policyName, retryAfter } = await sendBatch('read', []);
    outcomes.push(retryAfter ?? policyName ?? status);
  }
  expect(outcomes).toEqual([200, 200, 'TEN_SECONDLY_ROLLING', 200, 'DAILY', 200]);
});
