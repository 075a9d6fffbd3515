import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildStatementTimeoutSql } from '../../../src/platform/database/connection/timeout-monitor.ts';
import { DatabaseServer } from '../../../src/platform/database/connection/server.ts';
import { createDatabase, withLongTransaction } from '../../../src/platform/database/prisma.ts';
import {
  withStandaloneTransaction,
  withTransaction,
} from '../../../src/platform/database/standalone-transaction.ts';
import { applyMigrations } from '../../../src/platform/database/migrations/migrate.ts';
import { isDatabaseOutage } from '../../../src/platform/database/outage.ts';
import { createLogger } from '../../../src/platform/logger.ts';
import { createCliRunner, createTempDirectory } from '../../cli/command.ts';
import { createTestDatabase, runQuery } from '../../support/database.ts';
import { startPgBouncer } from '../../support/pgbouncer.ts';
import { startRelay } from '../../support/relay.ts';
import { waitForAssertion } from '../../support/wait.ts';
import { createTestContext } from '../../support/test-context.ts';

const log = createLogger('silent');
const getDatabaseName = (url) => new URL(url).pathname.slice(1);

const NONSTANDARD_DEFAULTS = [
  "timezone = 'America/New_York'",
  "datestyle = 'SQL, DMY'",
  "default_transaction_isolation = 'serializable'",
  'search_path = elsewhere',
  'standard_conforming_strings = off',
  'extra_float_digits = -10',
  "bytea_output = 'escape'",
];

async function createDatabaseWithDefaults(defaults, options?) {
  const url = await createTestDatabase(options);
  await runQuery(
    url,
    defaults.map((setting) => `ALTER DATABASE ${getDatabaseName(url)} SET ${setting}`).join(';'),
  );
  return url;
}

async function closeAfterTest(starting) {
  const started = await starting;
  onTestFinished(() => started.close());
  return started;
}

/** Resets the session after each transaction, so any dependency on session state fails deterministically. */
const TRANSACTION_MODE = {
  pool_mode: 'transaction',
  server_reset_query: 'DISCARD ALL',
  server_reset_query_always: 1,
};
const startPoolerForUrl = async (url, settings = TRANSACTION_MODE) =>
  (await closeAfterTest(startPgBouncer(url, settings))).url;

async function openPool(url, options = {}) {
  const resources = new AsyncDisposableStack();
  onTestFinished(() => resources.disposeAsync());
  return (await DatabaseServer.connect(url, log)).openPool({ size: 3, ...options }, resources);
}

test('sync, key rotation and backup work through PgBouncer in transaction mode with a non-UTC time zone', async () => {
  const direct = await createDatabaseWithDefaults(NONSTANDARD_DEFAULTS.slice(0, 1));
  const context = await createTestContext({ env: { DATABASE_URL: await startPoolerForUrl(direct) } });
  const crm = await context.addCrm();
  const shop = await context.addShop('acme', { track: 'changes' });
  const [edited] = shop.addMany('orders', 2, { ageSeconds: 60 });
  await context.executeRun(shop);
  shop.update(edited, { note: 'edited' });
  context.clock.advance(5000);
  await context.executeRun(shop);
  await waitForAssertion(() =>
    expect(crm.events.map(({ type }) => type).sort()).toEqual([
      'order.created',
      'order.created',
      'order.updated',
    ]),
  );
  const { watermark } = (await context.getShop(shop)).streams.orders;
  expect(await runQuery(direct, "SELECT watermark FROM streams WHERE resource = 'orders'")).toEqual([
    { watermark: new Date(watermark) },
  ]);
  expect(context.getLogOutput()).not.toMatch(/"level":"(warn|error)"/);
  await context.stop();

  const { run, runJson } = createCliRunner({
    ...context.env,
    TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: context.env.TIDEMARK_ENCRYPTION_KEY,
  });
  expect((await runJson(['keys', 'rotate'])).retiredKeyIds).toHaveLength(1);
  const backup = join(createTempDirectory(), 'saved');
  await run(['backup', backup]);
  const empty = await createDatabaseWithDefaults(NONSTANDARD_DEFAULTS, { empty: true });
  await run(['restore', backup], { env: { DATABASE_URL: await startPoolerForUrl(empty) } });
  const ledger = 'TABLE public.ledger ORDER BY record_id';
  expect(await runQuery(`${empty}?options=-c datestyle=ISO`, ledger)).toEqual(await runQuery(direct, ledger));
});

test('query results do not depend on database defaults or URL options', async () => {
  const direct = await createDatabaseWithDefaults(NONSTANDARD_DEFAULTS);
  const urls = [
    `${direct}?options=${encodeURIComponent('-c timezone=Asia/Kolkata')}`,
    await startPoolerForUrl(direct, { pool_mode: 'session' }),
    await startPoolerForUrl(direct),
    await startPoolerForUrl(await createDatabaseWithDefaults(NONSTANDARD_DEFAULTS.slice(0, 1))),
  ];
  const time = new Date('2027-01-04T10:00:00.123Z');
  const runProbeQuery = (db) => db.$queryRaw`
    SELECT ${time}::timestamptz AS time, ${[time]}::timestamptz[] AS times, ${Buffer.from([0, 92])}::bytea AS bytes,
      extract(epoch FROM ${time}::timestamptz)::float8 AS epoch, '\\n' AS text,
      extract(epoch FROM (${[time]}::timestamptz[])[1])::float8 AS "firstEpoch",
      current_setting('transaction_isolation') AS isolation, (SELECT count(*)::int FROM shops) AS shops`;
  const epoch = time.getTime() / 1000;
  const expected = [
    {
      time,
      times: [time],
      bytes: Uint8Array.of(0, 92),
      epoch,
      firstEpoch: epoch,
      text: '\\n',
      isolation: 'read committed',
      shops: 0,
    },
  ];
  for (const url of urls) {
    const db = createDatabase(await openPool(url));
    expect(await runProbeQuery(db)).toEqual(expected);
    await db.$transaction(async (tx) => {
      expect(await runProbeQuery(tx)).toEqual(expected);
      const { id, createdAt } = await tx.auditEntry.create({
        data: { actor: 'a', action: 'b', createdAt: time },
      });
      expect(createdAt).toEqual(time);
      expect(
        await tx.$executeRaw`SELECT FROM audit_entries WHERE id = ${id} AND created_at = '2027-01-04 10:00:00.123Z'`,
      ).toBe(1);
    });
  }
});

test('a statement is cancelled at the pool timeout unless its transaction extends it', async () => {
  const shortTimeoutPool = await openPool(await createTestDatabase({ empty: true }), {
    size: 1,
    timeoutMs: 400,
  });
  await expect(shortTimeoutPool.query('SELECT pg_sleep(3600)')).rejects.toSatisfy(isDatabaseOutage);
  await waitForAssertion(() =>
    withLongTransaction(
      createDatabase(shortTimeoutPool),
      60_000,
      (tx) => tx.$executeRaw`SELECT pg_sleep(0.6)`,
    ),
  );
});

test('one unresponsive connection closes the other connections opened before a failover', async () => {
  const relay = await closeAfterTest(startRelay(await createTestDatabase({ empty: true })));
  const resources = new AsyncDisposableStack();
  onTestFinished(() => resources.disposeAsync());
  const server = await DatabaseServer.connect(relay.url, log);
  const shortTimeoutPool = server.openPool({ size: 1, timeoutMs: 400 }, resources);
  const longTimeoutPool = server.openPool({ size: 2, timeoutMs: 3_600_000 }, resources);

  await Promise.all([longTimeoutPool, longTimeoutPool].map((pool) => pool.query('SELECT')));
  await waitForAssertion(() =>
    withTransaction(shortTimeoutPool, (client) => client.query(buildStatementTimeoutSql(3_600_000))),
  );
  relay.silence();
  const results = await Promise.allSettled(
    [longTimeoutPool, shortTimeoutPool].map((pool) => pool.query('SELECT')),
  );
  for (const { reason } of results)
    expect(reason.message).toMatch(/^Connection terminated: no response from PostgreSQL/);
  await Promise.all([longTimeoutPool, longTimeoutPool].map((pool) => pool.query('SELECT')));
});

test('a connection is discarded after a read-only error', async () => {
  const db = createDatabase(await openPool(await createTestDatabase(), { size: 1 }));
  const writeRows = () => db.$transaction((tx) => tx.lease.deleteMany());
  await db.$executeRaw`SET default_transaction_read_only = on`;
  await expect(writeRows()).rejects.toSatisfy(isDatabaseOutage);
  await writeRows();
});

test('sslmode follows the semantics of psql', async () => {
  const plain = await createTestDatabase({ empty: true });
  const directory = createTempDirectory();
  const [key, cert, untrustedCert] = ['key', 'cert', 'stranger'].map((name) => join(directory, name));
  const opensslArgs =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost'.split(' ');
  for (const out of [untrustedCert, cert])
    execFileSync('openssl', [...opensslArgs, '-keyout', key, '-out', out], { stdio: 'ignore' });
  const { url: encrypted } = await closeAfterTest(
    startRelay(plain, { tls: { key: readFileSync(key), cert: readFileSync(cert) } }),
  );

  for (const url of [
    encrypted,
    `${encrypted}?sslmode=require`,
    `${encrypted}?sslmode=verify-ca&sslrootcert=${cert}`,
    `${plain}?sslmode=prefer`,
  ]) {
    expect((await (await openPool(url)).query('SELECT')).rowCount).toBe(1);
  }
  for (const [url, expectedError] of [
    [`${encrypted}?sslmode=verify-full`, /self-signed.*sslrootcert=/],
    [`${encrypted}?sslmode=verify-full&sslrootcert=${cert}`, /altnames/],
    [`${encrypted}?sslmode=require&sslrootcert=${untrustedCert}`, /certificate/],
    [`${encrypted}?sslmode=require&sslrootcert=${directory}/none`, /Cannot read .*none, the sslrootcert/],
    [`${encrypted}?sslmode=required`, /must be one of disable/],
    [`${plain}?sslmode=require`, /does not support SSL.*sslmode=prefer/],
  ]) {
    await expect(DatabaseServer.connect(url, log)).rejects.toThrow(expectedError);
  }
});

const migrateUrl = (url) => withStandaloneTransaction(url, log, applyMigrations);

test('migration rejects a database that is not UTF-8', async () => {
  const latin = await createTestDatabase({
    empty: true,
    settings: "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0",
  });
  await expect(migrateUrl(latin)).rejects.toThrow(/encoding is LATIN1.*ENCODING 'UTF8'/);
});

test('migration rejects a read-only database', async () => {
  await expect(
    migrateUrl(`${await createTestDatabase({ empty: true })}?options=-c default_transaction_read_only=on`),
  ).rejects.toThrow(/read-only/);
});

test('migration reports the GRANT statements that the role needs', async () => {
  for (const empty of [true, false]) {
    const ownerUrl = await createTestDatabase({ empty });
    const role = `${getDatabaseName(ownerUrl)}_role`;
    await runQuery(ownerUrl, `CREATE ROLE ${role} LOGIN PASSWORD 'secret'`);
    const restrictedUrl = Object.assign(new URL(ownerUrl), { username: role, password: 'secret' }).href;
    const { message } = await migrateUrl(restrictedUrl).then(
      () => expect.unreachable(),
      (error) => error,
    );
    expect(message).toContain(
      empty ? 'GRANT CREATE ON DATABASE' : 'GRANT ALL ON ALL SEQUENCES IN SCHEMA public',
    );
    await runQuery(ownerUrl, message.slice(message.indexOf('GRANT')));
    const context = await createTestContext({ env: { DATABASE_URL: restrictedUrl } });
    await context.executeRun(await context.addShop('acme'));
    await context.stop();
  }
});
