import { setTimeout as sleep } from 'node:timers/promises';
import {
  createMeasurement,
  computePercentile,
  measureSeconds,
  getSizeSetting,
  formatInteger,
} from '../support/measurements.ts';
import { bulkLoadTables } from '../support/history.ts';
import { addManyShops, scheduleShops, listPollDelaySeconds } from '../support/many-shops.ts';
import { createBenchEnvironment } from '../support/environment.ts';
import { waitUntil } from '../support/waiting.ts';

const SHOP_COUNT = getSizeSetting('SHOPS', 50_000);
const RETENTION_DAYS = 30;
const PURGE_LEASE_CONDITION = "name = 'lifetimes' AND key = 'purge'";

/** Inserts an idle shop's two daily run rows (poll and sweep) for each shop, for `RETENTION_DAYS` + 1 days. */
async function addPastRuns(db) {
  for (let daysAgo = RETENTION_DAYS + 1; daysAgo > 0; daysAgo--) {
    await db.query(
      `INSERT INTO runs (id, shop_id, kind, trigger, status, idle_count, pages, requests, cost,
         created_at, window_from, due_at, started_at, finished_at, window_to)
       SELECT 'run_' || left(md5(random()::text), 24), id, kind, 'schedule', 'succeeded', times, 3 * times, times, 8 * times,
         ended - interval '1 day', ended - interval '1 day', ended, ended, ended, ended
       FROM shops, (VALUES ('poll'::run_kind, 144), ('sweep', 24)) daily (kind, times),
         (SELECT now() - $1 * interval '1 day' + interval '12 hours' AS ended) day`,
      [daysAgo],
    );
  }
}

export default async function runMonthBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  const { db } = environment;
  await addManyShops(environment, SHOP_COUNT, {}, { latencyMs: 200 });
  await environment.restart(async () => {
    await bulkLoadTables(db, ['runs'], () => addPastRuns(db));
    await db.query('ANALYZE runs');
    // Postpone the purge, which would otherwise run at startup.
    await db.query(
      `UPDATE leases SET holder = gen_random_uuid(), due_at = now() + interval '1 day' WHERE ${PURGE_LEASE_CONDITION}`,
    );
  });
  await sleep((await scheduleShops(db)) - Date.now() + 20_000);
  const { rows } = await db.query(`
    SELECT pg_database_size(current_database())::float AS total, pg_total_relation_size('runs')::float AS runs,
      (SELECT seq FROM runs ORDER BY seq OFFSET ${2 * SHOP_COUNT - 1} LIMIT 1) AS "lastOfDay"`);
  const [{ total, runs, lastOfDay }] = rows;

  const startedAt = new Date();
  await db.query(`UPDATE leases SET due_at = now() WHERE ${PURGE_LEASE_CONDITION}`);
  const isPurged = async () =>
    (await db.query('SELECT min(seq) > $1 AS done FROM runs', [lastOfDay])).rows[0].done;
  const seconds = await measureSeconds(() =>
    waitUntil('the oldest day is purged', isPurged, { intervalMs: 250 }),
  );
  await sleep(3000);
  const startDelays = await listPollDelaySeconds(db, startedAt);
  const p99DelaySeconds = computePercentile(startDelays, 0.99);
  return [
    createMeasurement(
      `A month of ${formatInteger(SHOP_COUNT)} idle shops`,
      `${formatInteger(total / 1e6)} MB, of which ${formatInteger(runs / 1e6)} MB are runs`,
    ),
    createMeasurement(
      `Purging a whole day's ${formatInteger(2 * SHOP_COUNT)} runs`,
      `${seconds.toFixed(1)} s`,
      seconds < 3600,
    ),
    createMeasurement(
      `Start of ${formatInteger(startDelays.length)} polls meanwhile after their due time, 99th percentile`,
      `${p99DelaySeconds.toFixed(2)} s`,
      p99DelaySeconds <= 2,
    ),
  ];
}
