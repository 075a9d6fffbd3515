import { setTimeout as sleep } from 'node:timers/promises';
import { createEventVerifier } from '../../test/support/event-verifier.ts';
import { measureResourceUsage, formatPollUsage } from '../support/costs.ts';
import {
  createMeasurement,
  measureSeconds,
  getSizeSetting,
  sumValues,
  formatInteger,
} from '../support/measurements.ts';
import { addManyShops, scheduleShops } from '../support/many-shops.ts';
import { addOrders, createBenchEnvironment } from '../support/environment.ts';
import { waitForEmptyOutbox, waitUntil } from '../support/waiting.ts';

const SHOP_COUNT = getSizeSetting('SHOPS', 600);
const MINUTES = getSizeSetting('MINUTES', 1);
const ORDERS_PER_SHOP = 40;

/** Records which process completed each idle poll, identified by its PostgreSQL `application_name`. */
const CREATE_POLL_TRIGGER_SQL = `
  CREATE UNLOGGED TABLE shares (process int, polls int);
  CREATE FUNCTION note_share() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO shares VALUES (current_setting('application_name')::int, NEW.idle_count - OLD.idle_count);
    RETURN NULL;
  END $$;
  CREATE TRIGGER shares AFTER UPDATE ON due_groups FOR EACH ROW WHEN (NEW.kind = 'poll') EXECUTE FUNCTION note_share()`;

const formatPercentages = (amounts) =>
  amounts.map((amount) => `${Math.round((100 * amount) / sumValues(amounts))}%`).join(' ');

async function measureIdlePollDistribution(environment) {
  const { db, servers } = environment;
  await scheduleShops(db);
  await sleep(20_000);
  await db.query(CREATE_POLL_TRIGGER_SQL);
  const cost = await measureResourceUsage(environment, () => sleep(MINUTES * 60_000));
  await db.query('UPDATE shops SET paused = true, next_run_at = NULL, next_sweep_at = NULL');
  const { rows } = await db.query('SELECT process, sum(polls)::int AS polls FROM shares GROUP BY 1');
  const polls = servers.map((_, i) => rows.find(({ process }) => process === i)?.polls ?? 0);
  return createMeasurement(
    `${servers.length} process(es), ${formatInteger(cost.polls)} idle polls`,
    `${formatPercentages(polls)} of the polls, ${formatPercentages(cost.serverMs)} of the processor time; each ${formatPollUsage(cost)}`,
  );
}

async function measureRecordThroughput({ tidemark, servers, receiver, db }, shops) {
  const receipts = createEventVerifier();
  receiver.onBody = (body) => receipts.recordEvent(JSON.parse(body));
  for (const shop of shops) addOrders(shop, ORDERS_PER_SHOP, 120, 5);

  async function pollAllShops() {
    for (let i = 0; i < SHOP_COUNT; i += 250) {
      await tidemark.api('POST', '/shops/bulk', {
        action: 'sync',
        domains: shops.slice(i, i + 250).map(({ domain }) => domain),
      });
    }
    await waitUntil(
      'all polls end',
      async () => (await db.query('SELECT FROM runs WHERE finished_at IS NULL LIMIT 1')).rowCount === 0,
    );
    await waitForEmptyOutbox(tidemark);
  }
  const recordsPerSecond = (SHOP_COUNT * ORDERS_PER_SHOP) / (await measureSeconds(pollAllShops));

  const { faults, repeated } = receipts.compareWithSource(shops.map((shop) => ({ shop, track: 'new' })));
  const duplicateCount = faults.doubled.length + repeated;
  const summary = `${formatInteger(recordsPerSecond)} records/s, ${faults.missing.length} missing, ${duplicateCount} doubled`;
  return createMeasurement(
    `${servers.length} process(es), ${ORDERS_PER_SHOP} new orders in each shop`,
    summary,
    Object.values(faults).flat().length + repeated === 0,
  );
}

async function measureProcesses(parentResources, processes) {
  await using resources = parentResources.use(new AsyncDisposableStack());
  const environment = await createBenchEnvironment(resources, { processes });
  const shops = await addManyShops(
    environment,
    SHOP_COUNT,
    { schedule: '*/15 * * * * *' },
    { latencyMs: 200 },
  );
  return [await measureIdlePollDistribution(environment), await measureRecordThroughput(environment, shops)];
}

export default async function runProcessesBenchmark(resources) {
  const measurements = [];
  for (const count of [1, 2, 4]) measurements.push(...(await measureProcesses(resources, count)));
  return measurements;
}
