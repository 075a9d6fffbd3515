import { expect, onTestFinished, test } from 'vitest';
import { DRAIN } from '../../src/delivery/routing.ts';
import { Random } from '../../src/simulator/random.ts';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { createTraffic } from '../../src/simulator/traffic.ts';
import { startTidemark } from '../support/tidemark.ts';
import { createEventVerifier } from '../support/event-verifier.ts';
import { waitUntil } from '../support/wait.ts';
import { APIS, createTestContext } from '../support/test-context.ts';

const ABANDON_AFTER_SECONDS = 600;
const FAULTS = [502, 'cut', 'html', 'lost-response', 'internal-error', 401, 504];
// The total duration is long enough that no delivery expires when the clock advances.
const RETRY_SCHEDULE = Array(500).fill('1m').join();
// Set MODEL_SEEDS=1,2,3,… to run more seeds.
const SEEDS = (process.env.MODEL_SEEDS ?? '1,2').split(',').map(Number);

test.each(SEEDS)(
  "after random activity, faults and restarts the CRM's events match the shops (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    const context = await createTestContext({
      env: { TIDEMARK_SHOPIFY_RETRY_FOR: '0s', TIDEMARK_RETRY_SCHEDULE: RETRY_SCHEDULE },
    });
    const { clock, env } = context;
    let tidemark = context;

    const receipts = createEventVerifier();
    // The CRM does not verify signatures, because their timestamps come from the test clock.
    const crm = await startSampleCrm({ onEvent: receipts.recordEvent });
    onTestFinished(() => crm.close());
    const destination = await context.api('POST', '/destinations', {
      shops: null,
      url: crm.url,
      batchSize: seed % 2 ? 1 : 5,
    });
    const shops = [];
    for (const api of APIS) {
      for (const track of ['new', 'changes']) {
        // Two consecutive seeds cover milestones enabled and disabled for each API and track.
        const milestones = (seed + APIS.indexOf(api) + Number(track === 'new')) % 2 === 0;
        const settings = { track, milestones, abandonAfterSeconds: ABANDON_AFTER_SECONDS };
        const behavior = {
          timeoutAbovePageSize: 15,
          wholeDayCustomerFilter: random.chance(0.5),
          ignoreRestOrder: random.chance(0.5),
        };
        shops.push({
          ...settings,
          shop: await context.addShop(
            `${api}-${track}`,
            { api, overlapSeconds: 60, ...settings },
            { behavior },
          ),
        });
      }
    }
    const traffic = createTraffic(
      shops.map(({ shop }) => shop),
      seed,
    );
    const requestRun = (shop, body) => tidemark.api('POST', `/shops/${shop.domain}/runs`, body);
    const waitForAllRuns = () =>
      waitUntil(async () => (await tidemark.db.run.count({ where: { finishedAt: null } })) === 0);

    const faultInjectors = [
      (shop) =>
        shop.fail(random.pick(FAULTS), { after: random.pick([0, 1, 2, 4]), times: random.pick([1, 3]) }),
      (shop) => (shop.behavior.indexLagSeconds = random.pick([0, 30, 900])),
      (shop) => tidemark.api('PATCH', `/shops/${shop.domain}`, { api: random.pick(APIS) }),
      (shop) => requestRun(shop, { kind: 'sweep' }),
      (shop) =>
        requestRun(shop, { kind: 'backfill', from: context.getTimeAgo(3600), to: context.getTimeAgo(0) }),
      () =>
        (crm.respond = random.pick([
          () => 200,
          ({ events }) => (events[0].id.endsWith('a') ? 500 : 200),
          () => 503,
        ])),
    ];
    for (let round = 1; round <= 10; round++) {
      for (let i = 0; i < 40; i++) {
        traffic.step();
        clock.advance(random.pick([0, 0, 1000, 30_000]));
      }
      for (let i = 0; i < 3; i++) await random.pick(faultInjectors)(random.pick(shops).shop);
      await Promise.all(shops.map(({ shop }) => requestRun(shop, { kind: 'poll' })));
      // Modify the shops while the runs are in flight, and restart the process every fourth round.
      for (let i = 0; i < 10; i++) traffic.step();
      if (round % 4 === 0) {
        await tidemark.stop();
        tidemark = await startTidemark({ env, clock });
      }
      await waitForAllRuns();
    }

    for (const { shop } of shops) shop.clearFaults();
    crm.respond = undefined;
    clock.advance(3_600_000);
    for (const kind of ['poll', 'sweep']) {
      await Promise.all(shops.map(({ shop }) => requestRun(shop, { kind })));
      await waitForAllRuns();
    }
    // A request that failed while the clock advanced is scheduled for a later retry.
    await waitUntil(async () => {
      clock.advance(10_000);
      await tidemark.app.queue.enqueue(DRAIN, [destination.id]);
      return (await tidemark.db.delivery.count({ where: { status: 'pending' } })) === 0;
    });

    const { records, verbs, repeated, faults } = receipts.compareWithSource(shops);
    expect(faults).toEqual({ missing: [], doubled: [], wrong: [] });
    expect(records).toBeGreaterThan(300);
    expect(Object.keys(verbs)).toEqual(
      expect.arrayContaining([
        'paid',
        'fulfilled',
        'cancelled',
        'refunded',
        'deleted',
        'subscribed',
        'unsubscribed',
      ]),
    );
    expect(repeated, 'without a crash, no accepted event is resent').toBe(0);
  },
);
