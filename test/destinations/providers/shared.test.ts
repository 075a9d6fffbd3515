// Tests the logic shared by all CRM providers, with an in-memory state store and a fake CRM that accepts every write.
import { describe, expect, test } from 'vitest';
import { DeliveryAbortError } from '../../../src/delivery/delivery-result.ts';
import {
  normalizeEmail,
  normalizePhone,
  normalizeText,
} from '../../../src/destinations/providers/crm/normalize.ts';
import type { Contact } from '../../../src/destinations/providers/crm/contact.ts';
import { sendWithBisection } from '../../../src/destinations/providers/crm/bisect.ts';
import { listRemainingLines } from '../../../src/destinations/providers/crm/lines.ts';
import { getFulfillmentStatus } from '../../../src/destinations/providers/crm/purchases.ts';
import { createCrmSender } from '../../../src/destinations/providers/crm/send.ts';
import { systemClock } from '../../../src/platform/time.ts';
import { createInMemoryStateStore } from './state-store.ts';
import { getTimestamp, buildBuyer, buildConsent, buildCustomer, buildOrder } from './records.ts';

function createFakeCrm(settings = {}) {
  const stored = new Map();
  const memory = createInMemoryStateStore(stored);
  let createdCount = 0;
  /** Sends `records` and returns the contacts that were passed to `write`. */
  async function send(
    records,
    { shop = 'a', isReplay = false, backfill = false, dropsResponse = false, setEventResult = () => {} } = {},
  ) {
    let receivedContacts: Contact[] = [];
    async function write(contacts) {
      receivedContacts = contacts;
      if (dropsResponse) throw new DeliveryAbortError({ type: 'unavailable', reason: 'no response' });
      for (const contact of contacts) {
        contact.markWritten(contact.remoteId ?? `r${++createdCount}`);
        contact.markMerged();
        contact.markConsentSent('email');
        for (const { purchase } of contact.entries) purchase?.markWritten({});
      }
    }
    const events = records.map(({ type, ...data }) => ({
      id: `e${data.id}`,
      type,
      shop,
      isReplay,
      backfill,
      data: JSON.stringify(data),
    }));
    const sender = createCrmSender(
      { identifiesBy: ['email', 'phone'], write },
      { fields: null, ...settings },
      { memory, clock: systemClock, recordIdentifications: async () => {} },
    );
    const sendPromise = sender({ events, setEventResult });
    await (dropsResponse ? expect(sendPromise).rejects.toThrow(DeliveryAbortError) : sendPromise);
    return receivedContacts;
  }
  return { send, sendRecord: async (record, options?) => (await send([record], options))[0], stored };
}

test('normalizeEmail lowercases a valid address and returns null for an invalid one', () => {
  const emails = [
    ' Ada@Example.COM ',
    'zoë@müller.de',
    'not an address',
    'a..b@example.com',
    'a@b',
    `${'a'.repeat(250)}@b.com`,
  ];
  expect(emails.map(normalizeEmail)).toEqual(['ada@example.com', 'zoë@müller.de', null, null, null, null]);
});

test('normalizePhone formats a valid number as E.164', () => {
  expect([normalizePhone('07700 900123', 'GB'), normalizePhone('+1 (202) 555-0123')]).toEqual([
    '+447700900123',
    '+12025550123',
  ]);
});

test('normalizePhone returns null for an invalid number', () => {
  expect([normalizePhone('07700 900123'), normalizePhone('+1234'), normalizePhone('ask Bea', 'ZZ')]).toEqual([
    null,
    null,
    null,
  ]);
});

test('normalizeText returns trimmed, well-formed text within maxLength', () => {
  expect([normalizeText(' a\0b '), normalizeText('ab😀', 3), normalizeText('  ')]).toEqual([
    'ab',
    'ab',
    undefined,
  ]);
});

test('sendWithBisection rejects only the invalid items of a batch', async () => {
  const items = [...Array(1000).keys()];
  const rejectedResult = { type: 'rejected', reason: 'no' };
  const acceptedItems = [];
  const rejectedItems = await sendWithBisection(items, async (chunk) => {
    if (chunk.includes(0)) return { rejectedResult, invalidItems: new Map([[0, rejectedResult]]) };
    if (chunk.includes(7) || chunk.includes(900)) return { rejectedResult };
    acceptedItems.push(...chunk);
    return null;
  });
  expect([...rejectedItems.keys()]).toEqual([0, 7, 900]);
  expect(acceptedItems).toEqual(items.filter((item) => !rejectedItems.has(item)));
});

test('sendWithBisection stops bisecting when every item is rejected', async () => {
  const items = [...Array(1000).keys()];
  const rejectedResult = { type: 'rejected', reason: 'no' };
  let requestCount = 0;
  expect((await sendWithBisection(items, async () => (requestCount++, { rejectedResult }))).size).toBe(1000);
  expect(requestCount).toBeLessThan(60);
});

describe('identity resolution', () => {
  test('keeps the contact key across shops, guest orders and email changes', async () => {
    const { sendRecord, stored } = createFakeCrm();
    const { key } = await sendRecord(buildOrder('1', buildBuyer(1, { id: null }), 1));
    expect(await sendRecord(buildCustomer(buildBuyer(1), 2))).toMatchObject({ key, hasNewEmail: false });
    expect(await sendRecord(buildCustomer(buildBuyer(1, { id: 'x' }), 3), { shop: 'b' })).toMatchObject({
      key,
    });
    expect(await sendRecord(buildCustomer(buildBuyer(1, { email: 'new@example.com' }), 4))).toMatchObject({
      key,
      email: 'new@example.com',
      hasNewEmail: true,
    });

    const previousAddressMatch = { key, email: null, hasNewEmail: false };
    expect(await sendRecord(buildOrder('2', buildBuyer(1, { id: 'x' }), 5), { shop: 'b' })).toMatchObject(
      previousAddressMatch,
    );
    expect(await sendRecord(buildCustomer(buildBuyer(1), 2), { isReplay: true })).toMatchObject(
      previousAddressMatch,
    );
    expect((await sendRecord(buildCustomer(buildBuyer(1, { id: 'heir' }), 6))).key).not.toBe(key);
    expect(JSON.stringify([...stored])).not.toMatch(/example\.com|Number1/);
  });

  test('lists duplicates when a customer merge or an email change links two contacts', async () => {
    const { sendRecord, send } = createFakeCrm();
    const [first, second, guest] = await send([
      buildCustomer(buildBuyer(1), 1),
      buildCustomer(buildBuyer(2), 2),
      buildOrder('1', buildBuyer(3, { id: null }), 3),
    ]);
    expect(await sendRecord({ type: 'customer.merged', id: 'c2', mergedInto: 'c1' })).toMatchObject({
      key: first.key,
      duplicates: [{ remoteId: second.remoteId }],
    });
    expect(await sendRecord(buildOrder('2', buildBuyer(2), 1))).toMatchObject({
      key: first.key,
      duplicates: [],
      email: null,
    });
    expect(await sendRecord(buildCustomer(buildBuyer(3, { id: 'c1' }), 4))).toMatchObject({
      key: first.key,
      duplicates: [{ remoteId: guest.remoteId }],
    });
  });

  test('does not merge two customers that share a phone number', async () => {
    const phone = '+12025550123';
    const contacts = await createFakeCrm().send([
      buildCustomer(buildBuyer(1, { phone }), 1),
      buildCustomer(buildBuyer(2, { phone }), 2),
    ]);
    expect(contacts.map(({ sharesPhone }) => sharesPhone)).toEqual([false, true]);
  });

  test('skips a buyer with no valid email address or phone number', async () => {
    const results = [];
    const contacts = await createFakeCrm().send([buildCustomer(buildBuyer(3, { email: 'none' }), 3)], {
      setEventResult: (_event, result) => results.push(result),
    });
    expect(contacts).toEqual([]);
    expect(results).toEqual([
      { type: 'skipped', reason: 'the buyer has no valid email address and no valid phone number' },
    ]);
  });
});

test('changes contains only values that are newer than and different from the written ones', async () => {
  const { sendRecord } = createFakeCrm({ fields: { note: 'data.note', 'order.source': 'data.source' } });
  await sendRecord(buildCustomer(buildBuyer(1, { lastName: null }), 10, { note: 'new' }));
  const old = await sendRecord(
    buildOrder('1', buildBuyer(1, { firstName: 'Old' }), 1, { note: null, updatedAt: getTimestamp(20) }),
  );
  expect(old.changes).toEqual({ lastName: 'Number1', fields: {} });
  expect(await sendRecord(buildCustomer(buildBuyer(1), 30, { note: 'new' }))).toMatchObject({
    hasChanges: false,
  });
});

test('marks a purchase as outdated after a newer version was written', async () => {
  const { sendRecord } = createFakeCrm({ fields: { 'order.source': 'data.source' } });
  const newer = await sendRecord(buildOrder('1', buildBuyer(1), 1, { updatedAt: getTimestamp(20) }));
  expect(newer.entries[0].purchase).toMatchObject({ isOutdated: false, fields: { source: 'web' } });
  expect((await sendRecord(buildOrder('1', buildBuyer(1), 1))).entries[0].purchase.isOutdated).toBe(true);
});

test('rewrites a value after a write whose response was lost', async () => {
  const { sendRecord } = createFakeCrm();
  await sendRecord(buildCustomer(buildBuyer(1), 30));
  await sendRecord(buildCustomer(buildBuyer(1, { firstName: 'Bea' }), 40), { dropsResponse: true });
  expect((await sendRecord(buildOrder('2', buildBuyer(1), 50))).changes.firstName).toBe('Ada');
});

test('does not use the details of a gift recipient for the buyer', async () => {
  const recipient = { firstName: 'Bea', lastName: 'Other', city: 'Köln', phone: '+12025550123' };
  const gift = buildOrder('1', buildBuyer(1), 1, {
    billingAddress: recipient,
    shippingAddress: recipient,
  });
  const { allValues } = await createFakeCrm().sendRecord(gift);
  expect(allValues).toEqual({
    email: 'buyer1@example.com',
    firstName: 'Ada',
    lastName: 'Number1',
    locale: 'en',
    fields: {},
  });
});

test('defaults refunds to an empty array for an event stored without it', async () => {
  const { entries } = await createFakeCrm().sendRecord(
    buildOrder('1', buildBuyer(1), 1, { refunds: undefined }),
  );
  expect(entries[0].purchase.data.refunds).toEqual([]);
});

test('computes the email consent update for each step of a consent sequence', async () => {
  const { sendRecord } = createFakeCrm();
  const steps = [
    ['a backfill', buildConsent('subscribed', 1), { backfill: true }, undefined],
    ['a replay', buildConsent('subscribed', 1), { isReplay: true }, undefined],
    ['an unconfirmed opt-in', buildConsent('pending', 1), {}, undefined],
    ['a live subscription', buildConsent('subscribed', 2), {}, true],
    ['a repeated subscription', buildConsent('subscribed', 2), {}, undefined],
    ['not_subscribed in another shop', buildConsent('not_subscribed', 3), { shop: 'b' }, undefined],
    ['a withdrawal in a backfill', buildConsent('unsubscribed', 4), { backfill: true }, false],
    ['a repeated withdrawal', buildConsent('unsubscribed', 4), {}, undefined],
    ['an older subscription in another shop', buildConsent('subscribed', 3), { shop: 'b' }, undefined],
    [
      'a subscription without a timestamp, after a withdrawal',
      { emailMarketing: 'subscribed', emailMarketingUpdatedAt: null },
      {},
      true,
    ],
    [
      'a superseded withdrawal',
      { ...buildConsent('unsubscribed', 4), updatedAt: getTimestamp(4) },
      { isReplay: true },
      undefined,
    ],
    [
      'not_subscribed after a subscription in the same shop',
      buildConsent('not_subscribed', 2),
      { isReplay: true },
      false,
    ],
  ];
  for (const [index, [name, state, options, isSubscribed]] of steps.entries()) {
    const contact = await sendRecord(buildCustomer(buildBuyer(1), 100 + index, state), options);
    expect(contact.consent.email?.isSubscribed, name).toBe(isSubscribed);
  }
});

test('getFulfillmentStatus returns not_required for an unfulfilled order that needs no shipping', () => {
  const getStatus = (fulfillmentStatus, requiresFulfillment) =>
    getFulfillmentStatus({ fulfillmentStatus, requiresFulfillment });
  expect(getStatus('unfulfilled', false)).toBe('not_required');
  expect(getStatus('restocked', false)).toBe('restocked');
  for (const requires of [true, undefined]) expect(getStatus('unfulfilled', requires)).toBe('unfulfilled');
});

test('listRemainingLines uses currentQuantity and falls back to quantity', () => {
  const lines = [1, 0, null, undefined].map((currentQuantity, id) => ({ id, quantity: 3, currentQuantity }));
  expect(listRemainingLines(lines).map(({ id, quantity }) => `${id}: ${quantity}`)).toEqual([
    '0: 1',
    '2: 3',
    '3: 3',
  ]);
});
