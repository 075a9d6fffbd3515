import { describe, expect, onTestFinished, test } from 'vitest';
import { computeRecordLookupKeys } from '../../../src/events/lookup-keys.ts';
import { publishRecords } from '../../delivery/outbox.ts';
import { CRM_MOCK_SERVERS } from '../../support/crm-mock-servers.ts';
import { insertShop } from '../../support/rows.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { waitUntil } from '../../support/wait.ts';
import { CRM_KINDS, startCrmSender } from './crm-sender.ts';
import { buildBuyer, buildCheckout, buildConsent, buildCustomer, buildOrder } from './records.ts';

const EMAIL = buildBuyer(1).email;
const unsubscribedBuyer = buildBuyer(1, buildConsent('unsubscribed', -1000));
const listConsentStates = (crm) => crm.getContents().contacts.map(({ consent }) => consent);

describe.each(CRM_KINDS)('%s', (kind) => {
  test('gets the unsubscribe that only a checkout reveals', async () => {
    const { crm, send } = await startCrmSender(kind);
    await send([buildCheckout('1', unsubscribedBuyer, 1)]);
    expect(listConsentStates(crm)).toEqual(['unsubscribed']);
  });

  test('gets the unsubscribe that only a skipped test order reveals', async () => {
    const { crm, send, addContact } = await startCrmSender(kind);
    addContact(EMAIL, 'Ada');
    await send([buildOrder('1', unsubscribedBuyer, 1, { test: true })]);
    expect([listConsentStates(crm), crm.getContents().purchases]).toEqual([['unsubscribed'], []]);
  });
});

describe.each(CRM_KINDS)('%s with a later subscription of another address', (kind) => {
  const OTHER_SHOP = { shop: 'other.myshopify.com' };
  const movedBuyer = buildBuyer(1, { email: 'moved@example.com' });

  test.each([
    ['after', false],
    ['before', true],
  ])(
    'gets the unsubscribe of the current address if the change of address arrives %s the subscription',
    async (_order, hasMoved) => {
      const { crm, send } = await startCrmSender(kind);
      await send([buildCustomer(buildBuyer(1), 1, buildConsent('subscribed', 1))]);
      await send([buildCustomer(buildBuyer(1), 1, buildConsent('not_subscribed', 1))], OTHER_SHOP);
      if (hasMoved) await send([buildCustomer(movedBuyer, 2, buildConsent('subscribed', 1))]);
      await send([buildCustomer(buildBuyer(1), 6, buildConsent('subscribed', 6))], OTHER_SHOP);
      await send([buildCustomer(movedBuyer, 5, buildConsent('unsubscribed', 5))]);
      expect(crm.getContents().contacts).toMatchObject([
        { email: movedBuyer.email, consent: 'unsubscribed' },
      ]);
    },
  );

  test('retains the unsubscribe of the customer that a merge retains', async () => {
    const { crm, send } = await startCrmSender(kind);
    await send([buildCustomer(buildBuyer(1), 1, buildConsent('unsubscribed', 1))]);
    await send([buildCustomer(buildBuyer(2), 3600, buildConsent('subscribed', 3600))]);
    const subscription = crm.getAccount?.().find('email', buildBuyer(2).email).marketing.email;
    // Klaviyo's merge retains the consent with the later time.
    if (subscription) subscription.at = Date.now() + 1000;
    await send([{ type: 'customer.merged', id: 'c2', mergedInto: 'c1' }]);
    expect(crm.getContents().contacts).toMatchObject([{ email: EMAIL, consent: 'unsubscribed' }]);
  });
});

describe.each(['hubspot', 'klaviyo'])('%s', (kind) => {
  test('gets no checkout until it accepts the unsubscribe', async () => {
    const { crm, send } = await startCrmSender(kind);
    if (kind === 'hubspot') crm.account.failingSubscribers.add(EMAIL);
    else crm.fault = ({ url }) => (url.pathname.includes('subscription-bulk-delete') ? 400 : undefined);
    const [{ type }] = await send([buildCheckout('1', unsubscribedBuyer, 1)]);
    expect([type, crm.getContents().purchases]).toEqual([expect.stringMatching(/rejected|unavailable/), []]);
  });

  test('retains a subscription if an older order arrives after it', async () => {
    const { crm, send } = await startCrmSender(kind);
    await send([buildCustomer(buildBuyer(1), 5, buildConsent('subscribed', 5))]);
    await send([buildOrder('1', buildBuyer(1, { emailMarketing: 'not_subscribed' }), 5)]);
    expect(listConsentStates(crm)).toEqual(['subscribed']);
  });

  test('gets no redriven subscription that a newer record has ended', async () => {
    const { crm, send } = await startCrmSender(kind);
    await send([buildCustomer(buildBuyer(1), 6, buildConsent('not_subscribed', 6))]);
    await send([buildCustomer(buildBuyer(1), 5, buildConsent('subscribed', 5))], {
      isReplay: true,
      isRedrive: true,
    });
    expect(listConsentStates(crm)).toEqual([null]);
  });
});

test('HubSpot unsubscribes from types without a purpose, and subscribes to none of them', async () => {
  const { crm, send } = await startCrmSender('hubspot');
  crm.account.subscriptionTypes.unshift(
    { id: '1', name: 'News', purpose: '', isActive: true, isDefault: true },
    { id: '2', name: 'Offers', isActive: true, isDefault: false },
    { id: '3', name: 'Receipts', purpose: '', isActive: true, isDefault: false, isInternal: true },
  );
  const listTypeNames = () => [...crm.account.subscriptions.get(EMAIL).keys()].sort();
  await send([buildCustomer(buildBuyer(1), 1, buildConsent('subscribed', 1))]);
  expect(listTypeNames()).toEqual(['Marketing Information']);
  await send([buildCustomer(buildBuyer(1), 2, buildConsent('unsubscribed', 2))]);
  expect(listTypeNames()).toEqual(['Marketing Information', 'News', 'Offers']);
});

test("HubSpot does not pass a subscription to the address's next owner", async () => {
  const { crm, send } = await startCrmSender('hubspot');
  await send([buildCustomer(buildBuyer(1), 1, buildConsent('subscribed', 1))]);
  await send([buildCustomer(buildBuyer(2, { email: EMAIL }), 2)]);
  expect(listConsentStates(crm)).not.toContain('subscribed');
});

describe('with a database', () => {
  async function startWithCrms(kinds) {
    const tidemark = await startTidemark();
    const { app, api, db, clock } = tidemark;
    const shop = await insertShop(db, 'a');
    const crms = [];
    for (const kind of kinds) {
      const crm = await CRM_MOCK_SERVERS[kind]({ now: () => clock.now().getTime() });
      onTestFinished(() => crm.close());
      const { id } = await api('POST', '/destinations', { ...crm.destination, shops: null });
      crms.push(Object.assign(crm, { path: `/destinations/${id}` }));
    }
    const setEnabled = (enabled) =>
      Promise.all(crms.map(({ path }) => api('PATCH', path, { disabled: !enabled })));
    return {
      api,
      db,
      crms,
      setEnabled,
      waitForDeliveries: () =>
        waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0),
      /** Publishes `record` while every CRM responds with HTTP 503, and waits for the failed attempts. */
      async publishDuringOutage(record) {
        for (const crm of crms) crm.fault = () => 503;
        await publishRecords(app, shop, [record]);
        await db.event.updateMany({
          data: { lookupKeys: computeRecordLookupKeys(app.encryption, 'customers', record) },
        });
        await waitUntil(async () => (await db.delivery.count({ where: { attempts: 0 } })) === 0);
        await setEnabled(false);
        for (const crm of crms) crm.fault = undefined;
      },
    };
  }

  test('an erasure delivers the pending unsubscribe and creates no contact', async () => {
    const { api, db, crms, setEnabled, waitForDeliveries, publishDuringOutage } = await startWithCrms([
      ...CRM_KINDS,
      'klaviyo',
    ]);
    const [hubspot, klaviyo, salesforce] = crms;
    hubspot.account.tables.contacts.add({ email: EMAIL });
    klaviyo.getAccount().upsert({ attributes: { email: EMAIL } });
    salesforce.org.insert('Contact', { Email: EMAIL, LastName: 'Lee' });
    await publishDuringOutage(buildCustomer(unsubscribedBuyer, 1));
    await api('POST', '/privacy-requests', { shop: 'a.myshopify.com', kind: 'erase_buyer', email: EMAIL });
    await waitUntil(async () => (await db.privacyRequest.count({ where: { finishedAt: null } })) === 0);
    await setEnabled(true);
    await waitForDeliveries();
    expect(crms.map(listConsentStates)).toEqual([['unsubscribed'], ['unsubscribed'], ['unsubscribed'], []]);
  });

  test('a replay delivers the subscription of a dead delivery', async () => {
    const { api, db, crms, setEnabled, waitForDeliveries, publishDuringOutage } = await startWithCrms([
      'klaviyo',
    ]);
    await publishDuringOutage(buildCustomer(buildBuyer(1), 1, buildConsent('subscribed', 1)));
    await db.delivery.updateMany({ data: { status: 'dead', dueAt: null, finishedAt: new Date() } });
    await setEnabled(true);
    await api('POST', `${crms[0].path}/replay`, { status: 'dead' });
    await waitForDeliveries();
    expect(listConsentStates(crms[0])).toEqual(['subscribed']);
  });
});

test('Klaviyo resubscribes a buyer after the response to their unsubscribe was lost', async () => {
  const { crm, send } = await startCrmSender('klaviyo');
  const buyer = buildBuyer(1);
  await send([buildCustomer(buyer, 1, buildConsent('subscribed', 1))]);
  crm.fault = ({ url }) => (url.pathname.includes('bulk-delete') ? 'lost-response' : undefined);
  await expect(send([buildCustomer(buyer, 2, buildConsent('unsubscribed', 2))])).rejects.toThrow();
  expect(crm.getContents().contacts).toMatchObject([{ consent: 'unsubscribed' }]);
  crm.fault = undefined;
  await send([buildCustomer(buyer, 3, buildConsent('subscribed', 3))]);
  expect(crm.getContents().contacts).toMatchObject([{ consent: 'subscribed' }]);
});
