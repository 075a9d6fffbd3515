import { Random } from '../../src/simulator/random.ts';
import { createTraffic } from '../../src/simulator/traffic.ts';
import { CRM_MOCK_SERVERS, injectRandomFaults } from '../../test/support/crm-mock-servers.ts';
import { compareCrmWithShops } from '../../test/support/crm-expected-state.ts';
import { createReturningBuyers } from '../../test/support/returning-buyers.ts';
import { executeRun, getTimeAgo } from '../support/waiting.ts';

/** Keeps the total load, including returning buyers, within HubSpot's limit of 10 requests per second. */
const ACTIONS_PER_SECOND = 1;
const BUYER_STEPS_PER_ROUND = 8;
/** Longer than any soak test, so that a verification covers every order. */
const VERIFIED_SECONDS = 7 * 86_400;
const FAULTS = [429, 500, 503, 'lost-response', 'lost-response', 'cut'];

/** Starts one mock server per CRM provider, shared by all `tracked` shops, and starts traffic for those shops. */
export async function connectCrms(resources, { api, tracked: trackedShops, receipts, seed }) {
  const random = new Random(seed);
  const shops = trackedShops.map(({ shop }) => shop);
  const crms = [];
  const destinationIds = new Map();
  for (const startServer of Object.values(CRM_MOCK_SERVERS)) {
    const crm = resources.adopt(await startServer({ keep: 0 }), (server) => server.close());
    const { id } = await api('POST', '/destinations', {
      ...crm.destination,
      shops: shops.map(({ domain }) => domain),
    });
    crms.push(crm);
    destinationIds.set(crm, id);
  }
  const buyers = createReturningBuyers(trackedShops, seed);
  buyers.signUp(4);
  const traffic = resources.adopt(createTraffic(shops, seed), (generator) => generator.stop());
  traffic.start(ACTIONS_PER_SECOND);

  return {
    buyerCounts: buyers.counts,
    async runRound(tidemarkUrl) {
      for (const crm of crms) injectRandomFaults(crm, random, FAULTS, random.pick([0, 0.02, 0.1]));
      buyers.confirmDeliveries(crms, receipts);
      buyers.signUp(1);
      for (let i = 0; i < BUYER_STEPS_PER_ROUND; i++) await buyers.step(tidemarkUrl);
    },
    stopFaults() {
      traffic.stop();
      for (const crm of crms) crm.fault = undefined;
    },
    /** Runs a `verify` run for each CRM and shop, and returns the verifications. */
    async verifyCrms(tidemark) {
      const range = { from: getTimeAgo(VERIFIED_SECONDS), to: getTimeAgo(0) };
      const results = [];
      for (const [crm, destination] of destinationIds)
        for (const shop of shops) {
          const { verification } = await executeRun(tidemark, shop, {
            kind: 'verify',
            destination,
            ...range,
          });
          results.push({ crm: crm.destination.kind, shop: shop.domain, ...verification });
        }
      return results;
    },
    compareWithSource: () =>
      crms.map((crm) => ({
        crm: crm.destination.kind,
        ...compareCrmWithShops(crm, shops, { laterEmails: buyers.laterEmails }),
      })),
  };
}
