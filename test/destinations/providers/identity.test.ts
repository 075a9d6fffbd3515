import { describe, expect, test } from 'vitest';
import { ERASURE_EVENT_TYPE } from '../../../src/destinations/providers/crm/erasure.ts';
import { buildIdentity } from '../../../src/destinations/providers/crm/identity.ts';
import { CRM_KINDS, SHOP, startCrmSender } from './crm-sender.ts';
import { buildBuyer, buildCustomer, buildOrder } from './records.ts';

const [OFFICE, ANN, LEAD] = ['office@example.com', 'ann@example.com', 'lead@example.com'];
const [PHONE, OTHER_PHONE] = ['+12025550111', '+12025550122'];

const buildAnn = (email, overrides = {}) => buildBuyer(1, { firstName: 'Ann', email, ...overrides });
const buildBen = (email, overrides = {}) => buildBuyer(2, { firstName: 'Ben', email, ...overrides });

describe.each(CRM_KINDS)('%s', (kind) => {
  const annChanges = buildCustomer(buildAnn(ANN), 2);
  const benRegisters = buildCustomer(buildBen(OFFICE), 3);

  test.each([
    ['in order', [[annChanges], [benRegisters]]],
    ['in one batch', [[annChanges, benRegisters]]],
    ['in reverse order', [[benRegisters], [annChanges]]],
  ])('keeps two contacts if an email change and its reuse arrive %s', async (_name, batches) => {
    const { send, listContacts } = await startCrmSender(kind);
    await send([buildOrder('1', buildAnn(OFFICE), 1)]);
    for (const batch of batches) await send(batch);
    await send([buildOrder('2', buildAnn(ANN), 4), buildOrder('3', buildBen(OFFICE), 5)]);
    await send([buildCustomer(buildAnn(OFFICE), 1)], { isReplay: true });
    expect(listContacts()).toEqual([
      ['Ann', ANN, 2],
      ['Ben', OFFICE, 1],
    ]);
  });

  test('swaps the email addresses of two customers', async () => {
    const { send, listContacts } = await startCrmSender(kind);
    await send([buildOrder('1', buildAnn(OFFICE), 1), buildCustomer(buildBen(ANN), 1)]);
    await send([buildCustomer(buildAnn(ANN), 2), buildCustomer(buildBen(OFFICE), 3)]);
    expect(listContacts()).toEqual([
      ['Ann', ANN, 1],
      ['Ben', OFFICE, 0],
    ]);
  });

  test('reuses the contact of a deleted customer who registers again', async () => {
    const { send, listContacts } = await startCrmSender(kind);
    await send([buildOrder('1', buildAnn(ANN), 1)]);
    await send([{ type: 'customer.deleted', id: 'c1' }]);
    await send([buildOrder('2', buildAnn(ANN, { id: 'new' }), 2)]);
    expect(listContacts()).toEqual([['Ann', ANN, 2]]);
  });

  test('does not merge a lead whose address a customer mistypes', async () => {
    const { send, listContacts, addContact } = await startCrmSender(kind);
    addContact(LEAD, 'Lea');
    await send([buildOrder('1', buildAnn(OFFICE), 1)]);
    expect(await send([buildOrder('2', buildAnn(LEAD), 2)])).toMatchObject([{ type: 'delivered' }]);
    await send([buildCustomer(buildAnn(ANN), 3)]);
    expect(listContacts()).toEqual([
      ['Ann', ANN, 2],
      ['Lea', LEAD, 0],
    ]);
  });

  test.each([
    ['created', 1],
    ['adopted', 2],
    ['stored without isCreated', 2],
  ])(
    'a customer who takes the address of a guest contact that was %s leaves %i contacts',
    async (origin, count) => {
      const { send, listContacts, addContact, storedState } = await startCrmSender(kind);
      if (origin === 'adopted') addContact(ANN, 'Ann');
      await send([buildOrder('1', buildAnn(OFFICE), 1), buildOrder('2', buildAnn(ANN, { id: null }), 2)]);
      if (origin === 'stored without isCreated')
        for (const [key, json] of storedState)
          storedState.set(key, json.replace(/,"is(Created|WriteAttempted)":true/g, ''));
      expect(await send([buildCustomer(buildAnn(ANN), 3)])).toMatchObject([{ type: 'delivered' }]);
      expect(listContacts()).toHaveLength(count);
    },
  );

  test.each([
    ['an extension', (index) => ({ phone: `${PHONE} ext. ${index}` })],
    ['an address', () => ({ billingAddress: { phone: PHONE } })],
    ['different names', (index) => ({ phone: PHONE, billingAddress: { firstName: `Buyer ${index}` } })],
  ])('does not join two guests by a shared phone number with %s', async (_name, buildOverrides) => {
    const { send, listContacts } = await startCrmSender(kind);
    for (const index of [1, 2])
      await send([
        buildOrder(`${index}`, buildBuyer(index, { id: null, email: null }), index, buildOverrides(index)),
      ]);
    expect(listContacts().filter(([, , purchaseCount]) => purchaseCount > 1)).toEqual([]);
  });

  test("an address's phone number fills an empty number and replaces none", async () => {
    const { crm, send, addContact } = await startCrmSender(kind);
    addContact(ANN, 'Ann', PHONE);
    addContact(OFFICE, 'Ben');
    await send([buildOrder('1', buildAnn(ANN), 1, { billingAddress: { phone: '+12025550133' } })]);
    await send([buildOrder('2', buildBen(OFFICE), 2, { billingAddress: { phone: OTHER_PHONE } })]);
    expect(crm.getContents().contacts.map(({ phone }) => phone)).toEqual([PHONE, OTHER_PHONE]);
  });

  test('a new address retains no part of the previous one', async () => {
    const { send, findValues } = await startCrmSender(kind);
    const previous = {
      company: 'Old Inc',
      address1: '1 Old Road',
      address2: 'Old Flat',
      city: 'Oldham',
      zip: 'Old 1',
    };
    const region = { province: 'Old York', provinceCode: 'NY', country: 'Old States', countryCode: 'US' };
    await send([buildCustomer(buildAnn(ANN), 1, { defaultAddress: { ...previous, ...region } })]);
    const defaultAddress = {
      address1: '2 New Road',
      city: 'Hong Kong',
      country: 'Hong Kong',
      countryCode: 'HK',
    };
    await send([buildCustomer(buildAnn(ANN), 2, { defaultAddress })]);
    expect(JSON.stringify(findValues(ANN))).toContain('2 New Road');
    expect(JSON.stringify(findValues(ANN))).not.toMatch(/Old|"NY"/);
  });

  test("a contact property is set from the customer's tags, never an order's", async () => {
    const property = kind === 'salesforce' ? 'Description' : 'segment';
    const { send, findValues } = await startCrmSender(kind, { fields: { [property]: 'data.tags' } });
    const getTags = () => String((findValues(ANN).properties ?? findValues(ANN))[property] ?? '');
    await send([buildOrder('1', buildAnn(ANN, { tags: ['VIP'] }), 1, { tags: ['gift'] })]);
    await send([buildOrder('2', buildAnn(ANN, { id: null }), 2, { tags: ['gift'] })]);
    expect(getTags()).toBe('VIP');
    await send([buildCustomer(buildAnn(ANN), 3, { tags: [] })]);
    expect(getTags()).toBe('');
  });
});

test("Klaviyo retains a number with SMS consent that the customer's record never had", async () => {
  const { send, addContact } = await startCrmSender('klaviyo');
  const profile = addContact(ANN, 'Ann', PHONE);
  profile.marketing.sms = { consent: 'SUBSCRIBED', at: 1 };
  await send([buildCustomer(buildAnn(ANN, { phone: OTHER_PHONE }), 1)]);
  expect([profile.attributes.phone_number, profile.marketing.sms?.consent]).toEqual([PHONE, 'SUBSCRIBED']);
});

test('HubSpot rejects only the merge that exceeds its identity limit', async () => {
  const { crm, send } = await startCrmSender('hubspot');
  await send([buildCustomer(buildAnn(ANN), 1), buildCustomer(buildBen(OFFICE), 1)]);
  crm.account.maxMergedIdentities = 1;
  expect(
    await send([{ type: 'customer.merged', id: 'c2', mergedInto: 'c1' }, buildOrder('1', buildBuyer(3), 2)]),
  ).toMatchObject([{ type: 'rejected', reason: expect.stringContaining('HTTP 414') }, { type: 'delivered' }]);
});

describe('Salesforce person accounts', () => {
  async function startWithPersonAccounts() {
    const sender = await startCrmSender('salesforce', { eraseBuyers: true }, { personAccounts: true });
    const { org } = sender.crm;
    org.insertPersonAccount({ Email: ANN, LastName: 'Lee' });
    org.insertPersonAccount({ Email: OFFICE, LastName: 'Lee', HasOptedOutOfEmail: true });
    await sender.send([buildOrder('1', buildAnn(ANN), 1), buildOrder('2', buildBen(OFFICE), 1)]);
    return { ...sender, org };
  }

  test('are merged through their accounts', async () => {
    const { send, org, listContacts, findValues } = await startWithPersonAccounts();
    expect(await send([{ type: 'customer.merged', id: 'c2', mergedInto: 'c1' }])).toMatchObject([
      { type: 'delivered' },
    ]);
    expect(listContacts()).toEqual([['Ann', ANN, 2]]);
    expect([org.table('Account').rows.length, findValues(ANN).HasOptedOutOfEmail]).toEqual([1, true]);
  });

  test('are erased through their accounts', async () => {
    const { send, org, memory, listContacts } = await startWithPersonAccounts();
    const identity = buildIdentity(memory, { shop: SHOP, customerId: 'c1', email: null, details: {} });
    expect(await send([{ type: ERASURE_EVENT_TYPE, shop: SHOP, ...identity }])).toEqual([
      { type: 'delivered', note: 'Deleted the contact, also from the Recycle Bin.' },
    ]);
    expect(listContacts()).toEqual([['Ben', OFFICE, 1]]);
    expect(org.table('Account').rows).toHaveLength(1);
  });
});
