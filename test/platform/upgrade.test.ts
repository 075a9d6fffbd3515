import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { PgBoss } from 'pg-boss';
import { expect, onTestFinished, test } from 'vitest';
import { withStandaloneTransaction } from '../../src/platform/database/standalone-transaction.ts';
import { applyMigrations, listKnownMigrations } from '../../src/platform/database/migrations/migrate.ts';
import { QUEUE_NAME } from '../../src/platform/jobs/job-store.ts';
import { CHANGE_DETECTION_WORKER } from '../../src/sync/change-detection/due-groups.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { createTestDatabase, runQuery } from '../support/database.ts';
import { startPgBouncer } from '../support/pgbouncer.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';

async function createMigratedDatabase(migrations) {
  const url = await createTestDatabase({ empty: true });
  await withStandaloneTransaction(url, createLogger('silent'), (client) =>
    applyMigrations(client, migrations),
  );
  return url;
}

async function connectClient(url) {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

const insertLease = (client, key) =>
  client.query("INSERT INTO leases (name, key, holder, due_at) VALUES ('drain', $1, $2, now() + '15 s')", [
    key,
    randomUUID(),
  ]);

/** Connects like a process of the previous version, whose key claim lasts until `expireClaim` is called. */
async function startOlderProcess() {
  const url = await createMigratedDatabase(listKnownMigrations().slice(0, -1));
  const client = await connectClient(url);
  await client.query(
    "INSERT INTO key_claims (holder, seals_with, expires_at) VALUES ($1, 'key', now() + '1 h')",
    [randomUUID()],
  );
  return { url, client, expireClaim: () => client.query('DELETE FROM key_claims') };
}

test('an upgrade blocks new leases and waits for the active ones', async () => {
  const { url, client, expireClaim } = await startOlderProcess();
  await insertLease(client, 'active');

  const starting = startTidemark({ env: { DATABASE_URL: url }, role: 'web' });
  await waitForAssertion(() =>
    expect(client.query("UPDATE leases SET due_at = now() + '15 s'")).rejects.toThrow(/being upgraded/),
  );
  await expect(insertLease(client, 'another')).rejects.toThrow(/being upgraded/);
  expect((await client.query('SELECT FROM _prisma_migrations')).rowCount).toBe(
    listKnownMigrations().length - 1,
  );
  await expireClaim();
  await starting;
});

test('older processes keep acquiring leases while a backup blocks the upgrade', async () => {
  const { url, client, expireClaim } = await startOlderProcess();
  const backup = await connectClient(url);
  await backup.query('BEGIN; SELECT FROM leases');

  const starting = startTidemark({ env: { DATABASE_URL: url }, role: 'web' });
  await waitUntil(
    async () =>
      (await client.query("SELECT FROM pg_locks WHERE relation = 'leases'::regclass AND NOT granted"))
        .rowCount,
  );
  expect((await insertLease(client, 'concurrent')).rowCount).toBe(1);
  await expireClaim();
  await backup.query('COMMIT');
  await starting;
});

test('an upgrade resumes the work in the per-worker queues, deletes them and keeps timers', async () => {
  const url = await createMigratedDatabase(listKnownMigrations().filter((name) => name < '0040'));
  const oldBoss = new PgBoss({ connectionString: url, schedule: false });
  await oldBoss.start();
  onTestFinished(() => oldBoss.stop({ graceful: false }));
  await oldBoss.createQueue('another-application');
  await oldBoss.createQueue(CHANGE_DETECTION_WORKER);
  await oldBoss.send(CHANGE_DETECTION_WORKER, { key: '1' });
  await runQuery(
    url,
    `INSERT INTO due_groups (kind, shop_ids, due_times, created_at) VALUES ('poll', '{7}', ARRAY[now()], now());
     INSERT INTO leases (name, key, due_at) VALUES ('drain', 'waiting', '2999-01-01Z')`,
  );

  const { db } = await startTidemark({ env: { DATABASE_URL: url, TIDEMARK_SCHEDULER: 'off' } });

  await waitUntil(() => db.dueGroup.count({ where: { finishedAt: { not: null } } }));
  await waitForAssertion(async () =>
    expect((await oldBoss.getQueues()).map(({ name }) => name)).toEqual(['another-application', QUEUE_NAME]),
  );
  expect(await db.lease.findFirst({ where: { key: 'waiting' } })).toMatchObject({
    dueAt: new Date('2999-01-01'),
  });
});

test('an upgrade that deadlocks with an older process retries, and commits after its key claim expires', async () => {
  const { url, client: older } = await startOlderProcess();
  const other = await connectClient(url);
  // The long timeout makes the upgrade's session detect the deadlock.
  await older.query("BEGIN; SET LOCAL deadlock_timeout = '1 min'; LOCK TABLE due_groups");

  const starting = startTidemark({ env: { DATABASE_URL: url }, role: 'web' });
  await waitUntil(
    async () =>
      (await other.query("SELECT FROM pg_locks WHERE relation = 'due_groups'::regclass AND NOT granted"))
        .rowCount,
  );
  const { rows } = await older.query(
    "UPDATE key_claims SET expires_at = clock_timestamp() + '1.5 s' RETURNING expires_at",
  );
  await older.query('COMMIT');
  const { db } = await starting;
  const [{ takenAt }] = await db.$queryRaw`SELECT min(created_at) AS "takenAt" FROM registered_keys`;
  expect(Number(takenAt)).toBeGreaterThanOrEqual(Number(rows[0].expires_at));
});

test('a process behind a pooler stops working when it detects an unknown migration', async () => {
  const url = await createTestDatabase();
  const pooler = await startPgBouncer(url, { pool_mode: 'transaction' });
  onTestFinished(() => pooler.close());
  const tidemark = await startTidemark({ env: { DATABASE_URL: pooler.url } });
  await runQuery(
    url,
    "INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at) VALUES ('x', '', '9999_future', now())",
  );

  await waitForAssertion(async () => {
    const response = await fetch(`${tidemark.url}/readyz`);
    expect([response.status, await response.json()]).toEqual([503, { status: 'outdated' }]);
  });
  expect(tidemark.app.isStopping()).toBe(true);
  expect(tidemark.getLogOutput()).toMatch(/"level":"error".*9999_future.*does no more work/);
  const rejected = await tidemark.call('GET', '/shops');
  expect([rejected.status, rejected.text]).toEqual([503, expect.stringMatching(/newer than this version/)]);
});
