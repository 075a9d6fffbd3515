import { randomBytes } from 'node:crypto';
import { PgBoss } from 'pg-boss';
import { expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../src/app.ts';
import { loadConfig } from '../../src/platform/config/config.ts';
import { DatabaseServer } from '../../src/platform/database/connection/server.ts';
import { withSqlTransaction } from '../../src/platform/database/sql.ts';
import { QUEUE_NAME } from '../../src/platform/jobs/job-store.ts';
import { Lease, LeaseLostError } from '../../src/platform/jobs/lease.ts';
import { Queue } from '../../src/platform/jobs/queue.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { createTestDatabase } from '../support/database.ts';
import { createTempDirectory } from '../cli/command.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';

/** Starts one queue for each list of workers, as separate processes would. `boss` reads and changes their jobs. */
async function startQueues(...workerLists) {
  const { app, env, db } = await startTidemark({ role: 'web' });
  const resources = new AsyncDisposableStack();
  onTestFinished(() => resources.disposeAsync());
  const server = await DatabaseServer.connect(env.DATABASE_URL, app.log);
  const queues = workerLists.map(() => new Queue(server, db, app.log, resources));
  for (const [index, queue] of queues.entries()) {
    resources.defer(() => queue.close());
    await queue.startWorkers(workerLists[index]);
  }
  const boss = await new PgBoss({ connectionString: env.DATABASE_URL, schedule: false }).start();
  resources.defer(() => boss.stop({ graceful: false }));
  const listJobs = () => boss.findJobs(QUEUE_NAME);
  return { db, queue: queues[0], env, boss, listJobs, separatePool: server.openPool({ size: 1 }, resources) };
}

const startWorker = (run, processCount = 1) =>
  startQueues(...Array(processCount).fill([{ name: 'job', concurrency: 4, run }]));

test('jobs enqueued during a task coalesce into one subsequent task', async () => {
  const firstTask = Promise.withResolvers();
  let tasks = 0;
  const { db, queue, listJobs } = await startWorker(
    async () => void (++tasks === 1 && (await firstTask.promise)),
    2,
  );
  await queue.enqueue('job', ['a']);
  await waitUntil(() => tasks === 1);

  for (let i = 0; i < 5; i++) await queue.enqueue('job', ['a']);
  await waitUntil(async () => (await listJobs()).length === 0);
  expect(tasks).toBe(1);
  firstTask.resolve();

  await waitUntil(async () => (await db.lease.count()) === 0);
  expect(tasks).toBe(2);
});

test('a task runs again after it throws or returns resumeInMs', async () => {
  const script = [
    () => Promise.reject(new Error('broken')),
    async () => ({ resumeInMs: 0 }),
    async () => undefined,
  ];
  const { queue } = await startWorker(() => script.shift()());
  await queue.enqueue('job', ['a']);
  await waitUntil(() => queue.pollQueues().then(() => script.length === 0));
  expect(script).toEqual([]);
});

test('expired leases are resumed even if they exceed the available slots', async () => {
  const resumed = [];
  const { db, queue } = await startWorker(async ({ key }) => void resumed.push(key));
  const keys = [...'abcdef'];
  await db.lease.createMany({
    data: keys.map((key) => ({
      name: 'job',
      key,
      holder: crypto.randomUUID(),
      dueAt: new Date(0),
    })),
  });
  await queue.pollQueues();
  await waitUntil(async () => (await db.lease.count()) === 0);
  expect(resumed.sort()).toEqual(keys);
});

test('polling finds pending and expired jobs without a notification', async () => {
  const completedKeys = [];
  const { queue, boss } = await startQueues([]);
  await boss.updateQueue(QUEUE_NAME, { notify: false });
  const sendJob = (key) => boss.send(QUEUE_NAME, { key }, { group: { id: 'job' }, expireInSeconds: 1 });
  await sendJob('fetched');
  await boss.fetch(QUEUE_NAME);
  await queue.startWorkers([
    { name: 'job', concurrency: 4, run: async ({ key }) => void completedKeys.push(key) },
  ]);
  await sendJob('waiting');

  await waitUntil(() => queue.pollQueues().then(() => completedKeys.length === 2));
  expect(completedKeys.sort()).toEqual(['fetched', 'waiting']);
});

test("a saturated worker's backlog delays no other worker, and resumes without polling", async () => {
  const slowTasks = Promise.withResolvers();
  const completedKeys = [];
  const run = async ({ key }) => void completedKeys.push(key);
  const { queue, listJobs } = await startQueues([
    { name: 'slow', concurrency: 1, run: (task) => slowTasks.promise.then(() => run(task)) },
    { name: 'fast', concurrency: 1, run },
  ]);
  onTestFinished(() => slowTasks.resolve());
  await queue.enqueue(
    'slow',
    Array.from({ length: 120 }, (_, index) => String(index)),
  );
  await queue.enqueue('fast', ['fast']);

  await waitForAssertion(() => expect(completedKeys).toEqual(['fast']));
  expect((await listJobs()).filter(({ state }) => state === 'created')).toHaveLength(100);
  slowTasks.resolve();
  await waitForAssertion(() => expect(completedKeys).toHaveLength(121));
});

test('a job that expires while it waits for a slot runs once', async () => {
  const firstTask = Promise.withResolvers();
  const startedKeys = [];
  const run = ({ key }) => (startedKeys.push(key), firstTask.promise);
  const { queue, boss, listJobs } = await startQueues([{ name: 'job', concurrency: 1, run }]);
  onTestFinished(() => firstTask.resolve());
  await boss.updateQueue(QUEUE_NAME, { expireInSeconds: 1 });
  await queue.enqueue('job', ['a', 'b']);
  await waitUntil(() => queue.pollQueues().then(async () => (await listJobs())[0].state === 'retry'));

  firstTask.resolve();
  await waitUntil(async () => (await listJobs()).length === 0);
  await queue.close();
  expect(startedKeys.sort()).toEqual(['a', 'b']);
});

test('a job waits for its worker to start', async () => {
  const completedKeys = [];
  const run = async ({ key }) => void completedKeys.push(key);
  const { queue, listJobs } = await startQueues([{ name: 'early', concurrency: 1, run }]);
  await queue.enqueue('late', ['late']);
  await queue.enqueue('early', ['early']);
  await waitForAssertion(async () => expect(await listJobs()).toMatchObject([{ state: 'created' }]));

  await queue.startWorkers([{ name: 'late', concurrency: 1, run }]);
  await waitForAssertion(() => expect(completedKeys).toEqual(['early', 'late']));
});

test('maintenance retains a job that has waited a year for its worker', async () => {
  const { db, queue, boss, listJobs } = await startQueues([]);
  await queue.enqueue('job', ['a']);
  await db.$executeRaw`UPDATE pgboss.job SET keep_until = keep_until - interval '1 year'`;
  await db.$executeRaw`UPDATE pgboss.queue SET maintain_on = NULL`;

  await boss.supervise(QUEUE_NAME, { reindex: false });

  expect(await listJobs()).toHaveLength(1);
});

test('pg-boss starts on the first enqueue, whose job rolls back with a plain transaction', async () => {
  const url = await createTestDatabase({ empty: true });
  const config = loadConfig({
    DATABASE_URL: url,
    TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    TIDEMARK_DATA_DIR: createTempDirectory(),
  });
  const app = await createApp(config, { log: createLogger('silent') });
  onTestFinished(() => app.close());
  const boss = new PgBoss({ db: { executeSql: (text, values) => app.pool.query(text, values) } });
  expect(await boss.isInstalled()).toBe(false);

  const enqueueKey = (key, finish) =>
    withSqlTransaction(app.pool, (tx) => app.queue.enqueue('job', [key], tx).then(finish));
  await expect(enqueueKey('rolled back', () => Promise.reject(new Error('failed')))).rejects.toThrow(
    'failed',
  );
  await enqueueKey('committed', () => undefined);

  await boss.start();
  onTestFinished(() => boss.stop({ graceful: false }));
  expect(await boss.findJobs(QUEUE_NAME)).toMatchObject([{ data: { key: 'committed' } }]);
});

test('assertHeld throws after another holder acquires the expired lease', async () => {
  const { db } = await startTidemark({ role: 'web' });
  const stalled = await Lease.acquire(db, 'job', 'a');
  expect(await Lease.acquire(db, 'job', 'a')).toBeNull();

  const successor = await waitUntil(async () => {
    await db.lease.updateMany({ data: { dueAt: new Date(0) } });
    return Lease.acquire(db, 'job', 'a');
  });
  await expect(stalled.assertHeld(db)).rejects.toThrow(LeaseLostError);
  await stalled.release();
  await successor.assertHeld(db);
  await successor.release();
});

test('a lease is renewed while the main connection pool is exhausted', async () => {
  const [poolExhausted, renewed] = [Promise.withResolvers(), Promise.withResolvers()];
  const { db, queue, env, separatePool } = await startWorker(async () => {
    let freeConnectionCount = Number(env.TIDEMARK_DATABASE_POOL);
    const holdConnection = () => (--freeConnectionCount === 0 && poolExhausted.resolve(), renewed.promise);
    await Promise.all(Array.from({ length: freeConnectionCount }, () => db.$transaction(holdConnection)));
  });
  onTestFinished(() => renewed.resolve());
  const readExpiresAt = async () =>
    (await separatePool.query("SELECT due_at FROM leases WHERE name = 'job'")).rows[0].due_at;
  await queue.enqueue('job', ['a']);
  await poolExhausted.promise;
  const first = await readExpiresAt();
  await waitUntil(async () => (await readExpiresAt()) > first);
  renewed.resolve();
});
