import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import pg from 'pg';
import { Random } from '../../src/simulator/random.ts';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { startSimulator } from '../../src/simulator/shopify/simulator.ts';
import { createTraffic } from '../../src/simulator/traffic.ts';
import { startTemporaryPostgres } from '../../src/platform/database/local-server/temporary-server.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { MAX_IDS_PER_SWEEP } from '../../src/sync/deletions/find-deletions.ts';
import { startPgBouncer } from '../../test/support/pgbouncer.ts';
import { startRelay } from '../../test/support/relay.ts';
import { createEventVerifier } from '../../test/support/event-verifier.ts';
import { computePercentile } from '../support/measurements.ts';
import { buildProcessEnv, spawnTidemark } from '../support/tidemark-process.ts';
import { waitForEmptyOutbox, executeRun } from '../support/waiting.ts';
import { connectCrms } from './crms.ts';
import { createFaultInjector, createFlakyResponder } from './fault-injector.ts';
import { trackRecoveryTimes } from './recovery-times.ts';

const ABANDON_AFTER_SECONDS = 10;
const SHOP_COUNT = 12;
/**
 * Only these shops also deliver to Klaviyo, HubSpot and Salesforce, whose rate limits would delay the other shops.
 */
const CRM_SHOP_COUNT = 3;
/** Each path receives a third of the shops. The first is rate limited. */
const RECEIVER_PATHS = ['/limited', '/second', '/third'];
/** Average duration per kill: the delay before it, the restart, and a share of the other outages. */
const SECONDS_PER_KILL = 8;
const ACTIONS_PER_SECOND = { min: 50, max: 1500 };
const MAX_RECOVERY_SECONDS = { kill: 15, failover: 60 };

const { values } = parseArgs({
  options: {
    records: { type: 'string', default: '100000' },
    kills: { type: 'string', default: '20' },
    seed: { type: 'string', default: '1' },
    verbose: { type: 'boolean', default: false },
  },
});
const [records, kills, seed] = [values.records, values.kills, values.seed].map(Number);
if (![records, kills, seed].every(Number.isInteger))
  throw new Error(
    `--records, --kills and --seed must be integers, got ${values.records}, ${values.kills} and ${values.seed}`,
  );

/** Returns the actions per second at which `remainingRecords` take about as long as `remainingKills`. */
function computeActionRate(remainingRecords, remainingKills) {
  const recordsPerSecond = remainingRecords / (Math.max(1, remainingKills) * SECONDS_PER_KILL);
  // The factor 1.45 accounts for actions that update a record instead of creating one.
  return Math.min(ACTIONS_PER_SECOND.max, Math.max(ACTIONS_PER_SECOND.min, recordsPerSecond * 1.45));
}

async function runSoakTest(resources) {
  const adoptServer = async (serverPromise) =>
    resources.adopt(await serverPromise, (server) => server.close());
  const postgres = resources.adopt(await startTemporaryPostgres(createLogger('silent')), (server) =>
    server.release(),
  );
  const pool = resources.adopt(new pg.Pool({ connectionString: postgres.url }), (client) => client.end());
  pool.on('error', () => undefined);
  const runSql = async (text, parameters?) => (await pool.query(text, parameters)).rows;
  await runSql("ALTER ROLE CURRENT_USER SET timezone = 'America/New_York'");
  const pooler = await adoptServer(
    startPgBouncer(postgres.url, { pool_mode: 'transaction', server_login_retry: 1 }),
  );
  // One relay per process: the first connects directly, the second through PgBouncer.
  const relays = [await adoptServer(startRelay(postgres.url)), await adoptServer(startRelay(pooler.url))];
  const shopify = await adoptServer(startSimulator());
  const receipts = createEventVerifier();
  const crm = await adoptServer(startSampleCrm({ keep: 0, onEvent: receipts.recordEvent }));
  const env = buildProcessEnv(postgres.url, shopify.origin, {
    TIDEMARK_RETRY_SCHEDULE: Array(60).fill('2s').join(),
  });
  const onLog = (text) => values.verbose && process.stderr.write(text);
  const fleet = {
    processes: [],
    start: (index) => spawnTidemark({ ...env, DATABASE_URL: relays[index].url }, { onLog }),
  };
  resources.defer(() => Promise.all(fleet.processes.map((tidemark) => tidemark.stop('SIGKILL'))));
  fleet.processes.push(await fleet.start(0), await fleet.start(1));
  const recoveries = await trackRecoveryTimes(runSql);

  const { api } = fleet.processes[0];
  const trackedShops = [];
  for (let i = 0; i < SHOP_COUNT + CRM_SHOP_COUNT; i++) {
    const shop = shopify.addShop(`soak-${i}`, { behavior: { rateLimits: 'plus' } });
    const settings = {
      track: i % 4 < 2 && i !== SHOP_COUNT ? 'new' : 'changes',
      milestones: i >= 4,
      abandonAfterSeconds: ABANDON_AFTER_SECONDS,
    };
    const polling = { api: i % 2 ? 'rest' : 'graphql', schedule: 'every 5 seconds', overlapSeconds: 5 };
    await api('POST', '/shops', {
      domain: shop.domain,
      accessToken: shop.accessToken,
      webhookSecret: shop.app.secret,
      ...settings,
      ...polling,
    });
    trackedShops.push({ shop, ...settings });
  }

  const shops = trackedShops.map(({ shop }) => shop);
  for (const [index, path] of RECEIVER_PATHS.entries()) {
    const domains = shops.filter((_, i) => i % RECEIVER_PATHS.length === index).map(({ domain }) => domain);
    crm.trust((await api('POST', '/destinations', { url: crm.url + path, shops: domains })).secret);
  }
  // The limit exceeds the average rate of this path's third of the records, but is below a poll's burst rate.
  const responder = createFlakyResponder(
    RECEIVER_PATHS[0],
    Math.ceil(computeActionRate(records, kills) * 0.7),
  );
  crm.respond = responder.respond;
  const countRecords = () =>
    shops.reduce((sum, shop) => sum + shop.orders.length + shop.customers.length + shop.checkouts.length, 0);
  const random = new Random(seed);
  const crms = await connectCrms(resources, { api, tracked: trackedShops.slice(SHOP_COUNT), receipts, seed });
  const faultInjector = createFaultInjector({
    random,
    fleet,
    postgres,
    relays,
    sql: runSql,
    resumptions: recoveries,
    shops,
    crm: responder,
  });
  const traffic = resources.adopt(createTraffic(shops.slice(0, SHOP_COUNT), seed), (generator) =>
    generator.stop(),
  );
  const outages = [faultInjector.failOverSilently, faultInjector.restartDatabase, faultInjector.stall];
  // Limits a long soak test to about 12 outages.
  const outageIntervalRounds = 1 + Math.max(1, Math.ceil(kills / 12));
  for (let round = 1; countRecords() < records || faultInjector.counts.kills < kills; round++) {
    traffic.start(computeActionRate(records - countRecords(), kills - faultInjector.counts.kills));
    faultInjector.injectExternalFaults();
    await crms.runRound(fleet.processes[0].url);
    await sleep(random.between(1000, 6000));
    if (round % outageIntervalRounds > 0) await faultInjector.kill();
    else await outages[(round / outageIntervalRounds - 1) % outages.length]();
    if (!fleet.processes.every((tidemark) => tidemark.isRunning()))
      throw new Error(`A tidemark process exited unexpectedly in round ${round}`);
    console.log(
      `round ${round}: ${countRecords()} records made, ${crm.counts.events} events received, ${faultInjector.counts.kills} kills`,
    );
  }

  traffic.stop();
  crms.stopFaults();
  responder.rejections = 0;
  for (const shop of shops) shop.clearFaults();
  // Wait for the search index lag to pass and for the last checkouts to become abandoned.
  await sleep(25_000);
  const [tidemark] = fleet.processes;
  for (const kind of ['poll', 'sweep'])
    await Promise.all(shops.map((shop) => executeRun(tidemark, shop, { kind })));
  // Only a sweep detects a deleted customer, and each sweep checks at most `MAX_IDS_PER_SWEEP` ids.
  const maxCustomerCount = Math.max(...shops.map((shop) => shop.customers.length + shop.removals.length));
  for (let checkedCount = 0; checkedCount < maxCustomerCount; checkedCount += MAX_IDS_PER_SWEEP)
    await Promise.all(shops.map((shop) => executeRun(tidemark, shop, { kind: 'sweep' })));
  await waitForEmptyOutbox(tidemark);
  return {
    ...receipts.compareWithSource(trackedShops),
    inCrms: crms.compareWithSource(),
    verifications: await crms.verifyCrms(tidemark),
    buyers: crms.buyerCounts,
    ...faultInjector.counts,
    dead: (await runSql("SELECT FROM deliveries WHERE status = 'dead'")).length,
    throttled: responder.throttled,
    waits: await recoveries.listMaxRecoveryTimes(),
    failoverSeconds: faultInjector.failoverSeconds,
    badSignatures: crm.counts.badSignatures,
  };
}

await using resources = new AsyncDisposableStack();
process.once('SIGINT', () => resources.disposeAsync().finally(() => process.exit(130)));
const startedAt = Date.now();
const { faults, inCrms, verifications, buyers, ...result } = await runSoakTest(resources);
const allFaults = [faults, ...inCrms.map((crm) => crm.faults)].flatMap((faultsByType) =>
  Object.values(faultsByType).flat(),
);
for (const fault of allFaults.slice(0, 20)) console.log(fault);
const resumeSeconds = result.waits.map(({ seconds }) => seconds);
const slowRecoveries = result.waits.filter(({ seconds }) => seconds > MAX_RECOVERY_SECONDS.kill);
for (const { name, seconds, detectedAfterSeconds } of slowRecoveries)
  console.log(
    `After a kill, work of ${name} was found after ${detectedAfterSeconds} s and resumed after ${seconds} s`,
  );
const roundToTenths = (seconds) => (seconds === undefined ? null : Math.round(seconds * 10) / 10);
console.table({
  'records made': result.records,
  'events received': result.events,
  'of those, orders paid': result.verbs.paid ?? 0,
  'of those, refunds': result.verbs.refunded ?? 0,
  'of those, deletions': result.verbs.deleted ?? 0,
  missing: faults.missing.length,
  doubled: faults.doubled.length,
  dead: result.dead,
  'otherwise wrong': faults.wrong.length + result.badSignatures,
  'repeated on the wire': result.repeated,
  'kill -9': result.kills,
  'kills whose wait was measured': resumeSeconds.length,
  'median seconds to resume after a kill': roundToTenths(computePercentile(resumeSeconds, 0.5)),
  'most seconds to resume after a kill': roundToTenths(computePercentile(resumeSeconds, 1)),
  'silent failovers': result.failoverSeconds.length,
  'most seconds to resume after a failover': roundToTenths(computePercentile(result.failoverSeconds, 1)),
  'answers of 429': result.throttled,
  stalls: result.stalls,
  'database restarts': result.databaseRestarts,
  'database crashes': result.databaseCrashes,
  seconds: Math.round((Date.now() - startedAt) / 1000),
});
console.table(
  inCrms.map(({ faults: { missing, doubled, wrong }, ...counts }) => ({
    ...counts,
    missing: missing.length,
    doubled: doubled.length,
    'otherwise wrong': wrong.length,
  })),
);
console.table(
  verifications.map((verification) => ({
    crm: verification.crm,
    shop: verification.shop,
    'orders found': `${verification.foundCount} of ${verification.expectedCount}`,
    revenue: `${verification.foundRevenue} of ${verification.expectedRevenue}`,
    excluded: verification.exclusions.map(({ count, reason }) => `${count} ${reason}`).join(', '),
    clean: verification.isClean,
  })),
);
const failedVerifications = verifications.filter(
  ({ isClean, expectedCount }) => !isClean || expectedCount === 0,
);
for (const { crm, shop, expectedCount, differences } of failedVerifications)
  console.log(
    `Verification of ${expectedCount} orders of ${shop} in ${crm} failed:`,
    differences.slice(0, 5),
  );
console.log(
  `Their buyers made ${buyers.emailChanges} email changes, ${buyers.merges} merges, ` +
    `${buyers.guestOrders} guest orders and ${buyers.secondShops} accounts in a second shop.`,
);
const wasSlow =
  slowRecoveries.length > 0 ||
  result.failoverSeconds.some((seconds) => seconds > MAX_RECOVERY_SECONDS.failover);
if (allFaults.length + result.badSignatures + result.dead + failedVerifications.length > 0 || wasSlow)
  process.exitCode = 1;
