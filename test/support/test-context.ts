import { expect, onTestFinished } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { startSimulator } from '../../src/simulator/shopify/simulator.ts';
import { createTestClock } from './clock.ts';
import { startTidemark } from './tidemark.ts';
import { waitUntil } from './wait.ts';

export const APIS = ['graphql', 'rest'];
const SHOPIFY_APP = { key: 'test-key', secret: 'test-secret' };

/** Starts Tidemark and a Shopify simulator. Both use `clock`, so advancing it affects record ages and due times. */
export async function createTestContext({ env = {}, role = 'all' } = {}) {
  const clock = createTestClock();
  const shopify = await startSimulator({ app: SHOPIFY_APP, now: () => clock.now().getTime() });
  onTestFinished(() => shopify.close());
  const tidemark = await startTidemark({
    role,
    clock,
    env: {
      TIDEMARK_SHOPIFY_ORIGIN: shopify.origin,
      SHOPIFY_API_KEY: SHOPIFY_APP.key,
      SHOPIFY_API_SECRET: SHOPIFY_APP.secret,
      ...env,
    },
  });
  const { api } = tidemark;
  const getTimeAgo = (seconds) => new Date(clock.now().getTime() - seconds * 1000).toISOString();

  /** Adds a shop with a `syncFrom` of 24 hours ago. It is paused, so only explicit runs poll it. */
  async function addShop(name, settings = {}, { behavior = {}, ...options } = {}) {
    const shop = shopify.addShop(name, {
      requestLogSize: 1000,
      ...options,
      behavior: { rateLimits: 'unlimited', ...behavior },
    });
    await api('POST', '/shops', {
      domain: shop.domain,
      accessToken: shop.accessToken,
      paused: true,
      syncFrom: getTimeAgo(86_400),
      ...settings,
    });
    return shop;
  }

  async function addCrm(settings = {}) {
    const crm = await startSampleCrm();
    onTestFinished(() => crm.close());
    const { id, secret } = await api('POST', '/destinations', { shops: null, url: crm.url, ...settings });
    crm.trust(secret);
    return Object.assign(crm, { id });
  }

  const startRun = (shop, request = { kind: 'poll' }) => api('POST', `/shops/${shop.domain}/runs`, request);

  const waitForRun = ({ id }) =>
    waitUntil(async () => {
      const current = await api('GET', `/runs/${id}`);
      return current.finishedAt && current;
    });

  /** Starts a run, waits until it finishes, asserts `expectedStatus`, and returns the run. */
  async function executeRun(shop, request?, expectedStatus = 'succeeded') {
    const result = await waitForRun(await startRun(shop, request));
    expect(result.status, result.error).toBe(expectedStatus);
    return result;
  }

  /** Returns the stored events of `shop`, oldest first. */
  async function listEvents(shop) {
    const events = [];
    for (let cursor = ''; cursor !== null;) {
      const page = await api('GET', `/events?shop=${shop.domain}&limit=250${cursor && `&cursor=${cursor}`}`);
      events.push(...page.data);
      cursor = page.nextCursor;
    }
    return events.reverse();
  }

  const getShop = (shop) => api('GET', `/shops/${shop.domain}`);
  const updateShop = (shop, changes) => api('PATCH', `/shops/${shop.domain}`, changes);
  return {
    ...tidemark,
    shopify,
    getTimeAgo,
    addShop,
    addCrm,
    startRun,
    waitForRun,
    executeRun,
    listEvents,
    getShop,
    updateShop,
  };
}
