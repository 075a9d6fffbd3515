import { expect, onTestFinished, test } from 'vitest';
import { DRAIN } from '../../../src/delivery/routing.ts';
import { Random } from '../../../src/simulator/random.ts';
import { startSampleCrm } from '../../../src/simulator/sample-crm.ts';
import { createTraffic } from '../../../src/simulator/traffic.ts';
import { CRM_MOCK_SERVERS, injectRandomFaults } from '../../support/crm-mock-servers.ts';
import { compareCrmWithShops } from '../../support/crm-expected-state.ts';
import { createCrmScenarios } from '../../support/crm-scenarios.ts';
import { createReturningBuyers } from '../../support/returning-buyers.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { createEventVerifier } from '../../support/event-verifier.ts';
import { waitUntil } from '../../support/wait.ts';
import { APIS, createTestContext } from '../../support/test-context.ts';

/** The defaults that the webhook's events are compared with. The test sets none of them. */
const SHOP_DEFAULTS = { track: 'new', milestones: false, abandonAfterSeconds: 1800 };
const FAULTS = [500, 503, 'lost-response', 'lost-response', 'cut'];
const NO_FAULTS = { missing: [], doubled: [], wrong: [] };
// The total retry duration exceeds the clock advances, so no delivery becomes dead.
const RETRY_SCHEDULE = Array(500).fill('1m').join();
// Set MODEL_SEEDS=1,2,3,… to run additional seeds.
const SEEDS = (process.env.MODEL_SEEDS ?? '1').split(',').map(Number);

test.each(SEEDS)(
  "under default settings, each CRM has the shops' consent and revenue after random traffic, faults, replays and a restart (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    const context = await createTestContext({ env: { TIDEMARK_RETRY_SCHEDULE: RETRY_SCHEDULE } });
    const { clock, env } = context;
    let tidemark = context;

    const receipts = createEventVerifier();
    const receiver = await startSampleCrm({ onEvent: receipts.recordEvent });
    onTestFinished(() => receiver.close());
    const destinationIds = [
      (await context.api('POST', '/destinations', { shops: null, url: receiver.url })).id,
    ];
    const crms = await Promise.all(
      Object.values(CRM_MOCK_SERVERS).map(async (startMockServer) => {
        const crm = await startMockServer({
          now: () => clock.now().getTime(),
          plan: { requestsPer10s: 190 },
        });
        onTestFinished(() => crm.close());
        const { id } = await context.api('POST', '/destinations', { ...crm.destination, shops: null });
        destinationIds.push(id);
        return Object.assign(crm, { id });
      }),
    );
    const tracked = [];
    for (const api of APIS)
      tracked.push({
        ...SHOP_DEFAULTS,
        shop: await context.addShop(api, { api, webhookSecret: 'test-secret' }),
      });
    const shops = tracked.map(({ shop }) => shop);

    const requestRun = (shop, body) => tidemark.api('POST', `/shops/${shop.domain}/runs`, body);
    async function runAllShops(kind) {
      await Promise.all(shops.map((shop) => requestRun(shop, { kind })));
      await waitUntil(async () => (await tidemark.db.run.count({ where: { finishedAt: null } })) === 0);
    }
    const waitForEmptyOutbox = () =>
      waitUntil(async () => {
        clock.advance(10_000);
        await tidemark.app.queue.enqueue(DRAIN, destinationIds);
        return (await tidemark.db.delivery.count({ where: { status: 'pending' } })) === 0;
      });

    const buyers = createReturningBuyers(tracked, seed);
    buyers.signUp(3);
    const scenarios = createCrmScenarios(shops, crms, seed);
    clock.advance(2000);
    await runAllShops('poll');
    await waitForEmptyOutbox();
    expect(buyers.confirmDeliveries(crms, receipts)).toBe(true);

    const traffic = createTraffic(shops, seed);
    const disturbances = [
      () => (random.pick(shops).behavior.indexLagSeconds = random.pick([0, 30, 900])),
      () =>
        requestRun(random.pick(shops), {
          kind: 'backfill',
          from: context.getTimeAgo(3600),
          to: context.getTimeAgo(0),
        }),
      () =>
        tidemark.api('POST', `/destinations/${random.pick(crms).id}/replay`, {
          since: context.getTimeAgo(60),
        }),
    ];
    for (const crm of crms) injectRandomFaults(crm, new Random(seed), FAULTS, 0.1);
    for (let round = 1; round <= 4; round++) {
      scenarios.advance();
      for (let i = 0; i < 9; i++) {
        traffic.step();
        await buyers.step(tidemark.url);
        clock.advance(random.pick([0, 0, 1000, 30_000]));
      }
      await random.pick(disturbances)();
      await runAllShops('poll');
      // Consent times have a resolution of 1 s, and a subscription does not override an unsubscribe of the same time.
      clock.advance(1000);
      if (round === 3) {
        await tidemark.stop();
        tidemark = await startTidemark({ env, clock });
      }
    }

    scenarios.finish();
    // Fault injection remains enabled while the outbox drains.
    await waitForEmptyOutbox();
    clock.advance(3_600_000);
    for (const kind of ['poll', 'sweep']) await runAllShops(kind);
    await waitForEmptyOutbox();

    expect(receipts.compareWithSource(tracked).faults).toEqual(NO_FAULTS);
    expect(await tidemark.db.delivery.count({ where: { status: 'dead' } })).toBe(0);
    const results = crms.map((crm) =>
      compareCrmWithShops(crm, shops, {
        laterEmails: buyers.laterEmails,
        unrelatedEmails: scenarios.unrelatedEmails,
        expectsSubscriptions: true,
      }),
    );
    expect(results.map(({ faults }) => faults)).toEqual(crms.map(() => NO_FAULTS));
    for (const { unsubscribed, revenue } of results)
      expect(Math.min(unsubscribed, revenue)).toBeGreaterThan(0);
    for (const crm of crms)
      expect(crm.getContents().contacts).toEqual(
        expect.arrayContaining(
          scenarios.listExpectedContacts(crm).map((contact) => expect.objectContaining(contact)),
        ),
      );
    for (const [counterName, count] of Object.entries(buyers.counts))
      expect(count, counterName).toBeGreaterThan(0);
  },
);
