import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { measureResourceUsage, getPostgresPid } from '../support/costs.ts';
import { createMeasurement, getSizeSetting, formatInteger } from '../support/measurements.ts';
import { addManyShops, scheduleShops } from '../support/many-shops.ts';
import { createBenchEnvironment } from '../support/environment.ts';

const SHOP_COUNT = getSizeSetting('SHOPS', 22);
const MINUTES = getSizeSetting('MINUTES', 2);

/** Counts statements in the PostgreSQL log during a separate minute, because logging adds CPU time. */
async function countStatementsPerMinute(db) {
  const logPath = `/proc/${await getPostgresPid(db)}/fd/2`;
  const countStatements = () => readFileSync(logPath, 'utf8').split(/LOG: {2}(?:statement|execute )/).length;
  await db.query("ALTER SYSTEM SET log_statement = 'all'");
  await db.query('SELECT pg_reload_conf()');
  await sleep(1000);
  const before = countStatements();
  await sleep(60_000);
  return countStatements() - before;
}

export default async function runQuietBenchmark(resources) {
  const environment = await createBenchEnvironment(resources);
  await addManyShops(environment, SHOP_COUNT);
  await scheduleShops(environment.db);
  await sleep(30_000);
  const { tidemarkMs, postgresMs, commits, wal } = await measureResourceUsage(environment, () =>
    sleep(MINUTES * 60_000),
  );
  const formatPerMinute = (total) => formatInteger(total / MINUTES);
  return [
    createMeasurement(
      `A minute of ${SHOP_COUNT} idle shops`,
      `${formatPerMinute(tidemarkMs)} ms in Tidemark, ${formatPerMinute(postgresMs)} ms in PostgreSQL, ` +
        `${formatInteger(await countStatementsPerMinute(environment.db))} statements, ${formatPerMinute(commits)} commits, ${formatPerMinute(wal)} bytes of WAL`,
    ),
  ];
}
