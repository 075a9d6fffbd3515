// Runs a CRM provider against its mock server without a database.
import { onTestFinished } from 'vitest';
import { getAbortResult } from '../../../src/delivery/delivery-result.ts';
import { getProvider } from '../../../src/destinations/providers/providers.ts';
import { addCrmContact, CRM_MOCK_SERVERS } from '../../support/crm-mock-servers.ts';
import { createInMemoryStateStore } from './state-store.ts';

export const SHOP = 'acme.myshopify.com';

async function sendRequest({ url, method, headers, body }) {
  const response = await fetch(url, { method, headers, body });
  return {
    status: response.status,
    headers: Object.fromEntries(response.headers),
    retryAfterMs: null,
    body: await response.text(),
    durationMs: 0,
  };
}

/** Each CRM's own representation of a contact. */
const CRM_ACCESSORS = {
  hubspot: ({ account }) => ({
    findValues: (email) => account.tables.contacts.find(email, 'email').properties,
  }),
  klaviyo: (crm) => ({
    findValues: (email) => crm.getAccount().find('email', email).attributes,
  }),
  salesforce: ({ org }) => ({
    findValues: (email) => org.table('Contact').findRows('Email', email)[0],
  }),
};

export const CRM_KINDS = Object.keys(CRM_ACCESSORS);

/** Starts the mock server of `kind`. Its clock is a day behind, so that records are newer than existing contacts. */
export async function startCrmSender(kind, overrides = {}, options = {}) {
  const time = { offsetMs: -86_400_000 };
  const now = () => Date.now() + time.offsetMs;
  const crm = await CRM_MOCK_SERVERS[kind]({ now, ...options });
  onTestFinished(() => crm.close());
  const provider = getProvider(kind);
  const { kind: _kind, ...credentials } = crm.destination;
  const settings = provider.settings.parse({ ...credentials, ...overrides });
  const { account } = await provider.connect(settings, sendRequest);
  const storedState = new Map();
  const memory = createInMemoryStateStore(storedState);
  const client = provider.open(settings, {
    account,
    memory,
    clock: { now: () => new Date(now()) },
    saveCurrencies: async () => {},
    recordIdentifications: async () => {},
    getShopTimeZones: async () => new Map(),
  });

  /** Sends `records` as one batch and returns the result of each. */
  async function send(records, envelope = {}) {
    time.offsetMs = 0;
    const events = records.map(({ type, ...data }) => ({
      id: `evt_${data.id}_${data.updatedAt}`,
      type,
      data: JSON.stringify(data),
      shop: SHOP,
      timestamp: data.updatedAt ?? new Date().toISOString(),
      backfill: false,
      isReplay: false,
      ...envelope,
    }));
    const results = new Map();
    const setEventResult = ({ id }, result) => results.set(id, result);
    const batchResult = await client
      .send({ id: null, events, request: sendRequest, setEventResult })
      .catch(getAbortResult);
    // Runs Klaviyo's pending jobs.
    crm.getContents();
    return events.map(({ id }) => results.get(id) ?? batchResult);
  }

  /** Returns the first name, email address and purchase count of each contact, sorted. */
  function listContacts() {
    const { contacts, purchases } = crm.getContents();
    return contacts
      .map(({ id, firstName, email }) => [
        firstName,
        email,
        purchases.filter(({ contactId }) => contactId === id).length,
      ])
      .sort();
  }
  const addContact = (email, firstName, phone?) => addCrmContact(crm, { email, firstName, phone });
  return { crm, send, memory, storedState, listContacts, addContact, ...CRM_ACCESSORS[kind](crm) };
}
