// Runs the HubSpot provider against the mock server without a database. The fake clock advances while no request is
// in flight.
import { onTestFinished } from 'vitest';
import { getAbortResult } from '../../../../src/delivery/delivery-result.ts';
import { hubspot } from '../../../../src/destinations/providers/hubspot/hubspot.ts';
import { startHubSpot } from '../../../../src/simulator/crms/hubspot/hubspot.ts';
import { createInMemoryStateStore } from '../state-store.ts';
import * as records from '../records.ts';

export const getDayTimestamp = (dayOfMonth) => new Date(Date.UTC(2027, 0, dayOfMonth, 12)).toISOString();

const buildNamedBuyer = (name) =>
  records.buildBuyer(0, { id: name, email: `${name}@example.com`, firstName: name, lastName: 'Lee' });
const [SAMPLE_LINE] = records.buildOrder('0', buildNamedBuyer('sample'), 0).lineItems;

export const buildLineItem = (id, overrides?) => ({ ...SAMPLE_LINE, id, title: id, ...overrides });

/** Creates a record builder that takes a buyer `name` and a day of the month (`on`). */
const createPurchaseBuilder =
  (buildRecord) =>
  (id, name, { on = 1, customer = {}, ...overrides } = {}) =>
    buildRecord(id, { ...buildNamedBuyer(name), ...customer }, 0, {
      createdAt: getDayTimestamp(on),
      updatedAt: getDayTimestamp(on),
      ...overrides,
    });

export const buildOrder = createPurchaseBuilder(records.buildOrder);
export const buildCart = createPurchaseBuilder(records.buildCheckout);

export const buildCustomer = (name, { on = 1, ...overrides } = {}) =>
  records.buildCustomer(buildNamedBuyer(name), 0, {
    createdAt: getDayTimestamp(1),
    updatedAt: getDayTimestamp(on),
    emailMarketingUpdatedAt: getDayTimestamp(on),
    ...overrides,
  });

export async function startHubSpotAccount(options = {}) {
  const time = { ms: Date.parse(getDayTimestamp(10)), inFlightCount: 0 };
  const crm = await startHubSpot({ now: () => time.ms, ...options });
  const clockTimer = setInterval(() => (time.ms += time.inFlightCount > 0 ? 0 : 2000), 5);
  onTestFinished(() => (clearInterval(clockTimer), crm.close()));

  async function sendRequest({ url, method, headers, body }) {
    time.inFlightCount++;
    try {
      const response = await fetch(url, { method, headers, body });
      const head = {
        status: response.status,
        headers: Object.fromEntries(response.headers),
        retryAfterMs: null,
      };
      return { ...head, body: await response.text(), durationMs: 0 };
    } catch {
      return { status: null, failure: 'connection closed', durationMs: 0 };
    } finally {
      time.inFlightCount--;
    }
  }

  /** Connects a new destination with its own state store to the shared account. */
  async function connect(overrides = {}) {
    const { kind: _kind, ...credentials } = crm.destination;
    const settings = hubspot.settings.parse({ ...credentials, ...overrides });
    const { account } = await hubspot.connect(settings, sendRequest);
    const memory = createInMemoryStateStore();
    const receiver = hubspot.open(settings, {
      account,
      memory,
      saveCurrencies: async () => {},
      recordIdentifications: async () => {},
      clock: { now: () => new Date(time.ms) },
    });
    /** Sends `batch` and returns the result of each record. */
    async function send(batch, envelope = {}) {
      const events = batch.map(({ type, ...data }) => ({
        id: `evt_${data.id}`,
        type,
        data: JSON.stringify(data),
        shop: 'acme.myshopify.com',
        timestamp: getDayTimestamp(10),
        backfill: false,
        isReplay: false,
        ...envelope,
      }));
      const eventResults = new Map();
      const reportResult = (event, result) => eventResults.set(event, result);
      const batchResult = await receiver
        .send({ id: null, events, request: sendRequest, setEventResult: reportResult })
        .catch(getAbortResult);
      return events.map((event) => eventResults.get(event) ?? batchResult);
    }
    return { send, memory };
  }

  /** Returns the number of requests per endpoint since the previous call. */
  function takeRequestCounts() {
    const paths = crm.requests.splice(0).map(({ url }) => url.pathname.replace(/.*2026-09\/|batch\//g, ''));
    return Object.fromEntries(
      [...Map.groupBy(paths, String)].map(([path, pathRequests]) => [path, pathRequests.length]),
    );
  }

  const { account } = crm;
  const findContact = (name) => account.tables.contacts.find(`${name}@example.com`, 'email');
  return { crm, account, time, connect, takeRequestCounts, findContact };
}

export async function startConnectedAccount(settings?, options?) {
  const started = await startHubSpotAccount(options);
  return { ...started, ...(await started.connect(settings)) };
}

export const getResultTypes = (results) => results.map(({ type }) => type);
