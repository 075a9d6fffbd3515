import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { getCachePrefix } from '../../src/platform/cache.ts';
import { DAY } from '../../src/platform/time.ts';
import { purgeExpiredData } from '../../src/retention/purge.ts';
import { createTestDatabase } from '../support/database.ts';
import { createTestContext } from '../support/test-context.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion } from '../support/wait.ts';
import { createCliRunner, createTempDirectory } from './command.ts';

async function startConnectionCounter() {
  const counter = { connectionCount: 0 };
  const server = createServer((socket) => (counter.connectionCount++, socket.destroy())).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(counter, { port: server.address().port });
}

async function restoreCopy(env, ...flags) {
  const file = join(createTempDirectory(), 'backup');
  await createCliRunner(env).run(['backup', file]);
  const copyEnv = { ...env, DATABASE_URL: await createTestDatabase({ empty: true }) };
  const { stdout } = await createCliRunner(copyEnv).run(['restore', file, ...flags]);
  return { env: copyEnv, stdout };
}

async function restartPaused(context) {
  await context.stop();
  await createCliRunner(context.env).run(['restored', '--paused']);
  return startTidemark({ env: context.env, clock: context.clock });
}

test('restore lists its recipients without secrets, and a backup of a paused installation stays paused', async () => {
  const context = await createTestContext({ role: 'web' });
  const addDestination = (settings) => context.api('POST', '/destinations', { shops: null, ...settings });
  await addDestination({ name: 'Acme', url: 'http://jo:hunter22@127.0.0.1:9/secret-path', shops: ['acme'] });
  await addDestination({ name: 'Retired', url: 'http://127.0.0.1:9/retired', disabled: true });

  const copy = await restoreCopy(context.env, '--paused');

  expect(copy.stdout).toMatch(/^webhook +http:\/\/127.0.0.1:9 +acme.myshopify.com +0 +Acme$/m);
  expect(copy.stdout).not.toMatch(/hunter22|secret-path|Retired/);
  expect(await createCliRunner(copy.env).runJson(['status'], { code: 1 })).toMatchObject({ paused: true });
  expect((await restoreCopy(copy.env)).stdout).toMatch(/^PAUSED since/m);
});

test("a rehearsal's processes share a cache prefix that differs from production's, also after the resume", async () => {
  const context = await createTestContext({ role: 'web' });
  const env = { ...(await restoreCopy(context.env, '--paused')).env, TIDEMARK_ROLE: 'web' };
  const rehearsalPrefix = getCachePrefix((await startTidemark({ env })).app);
  expect(rehearsalPrefix).not.toBe(getCachePrefix(context.app));

  await createCliRunner(env).run(['resume']);
  expect(getCachePrefix((await startTidemark({ env })).app)).toBe(rehearsalPrefix);
});

test('a paused installation rejects everything that needs an outgoing request', async () => {
  const server = await startConnectionCounter();
  const url = `http://127.0.0.1:${server.port}/`;
  const context = await createTestContext({ role: 'web' });
  const shop = await context.addShop('acme');
  const destination = await context.api('POST', '/destinations', { shops: null, url });
  const addChannel = (settings) => context.api('POST', '/alert-channels', settings);
  const slack = await addChannel({ kind: 'slack', url });
  const email = await addChannel({
    kind: 'email',
    ...{ host: '127.0.0.1', port: server.port, security: 'none' },
    ...{ from: 'a@example.com', to: ['b@example.com'] },
  });
  Object.assign(context.env, { TIDEMARK_HEARTBEAT_URL: url, TIDEMARK_SHOPIFY_ORIGIN: url.slice(0, -1) });
  const { call, db } = await restartPaused(context);

  for (const [path, body] of [
    [`/shops/${shop.domain}/check`],
    ['/shops', { domain: 'other', clientId: 'id', clientSecret: 'secret' }],
    [`/destinations/${destination.id}/test`],
    ['/destinations', { kind: 'klaviyo', apiKey: 'pk_0123456789', apiOrigin: url.slice(0, -1), shops: null }],
    [`/alert-channels/${slack.id}/test`],
    [`/alert-channels/${email.id}/test`],
  ])
    expect((await call('POST', path, body)).body, path).toMatchObject({
      status: 409,
      detail: expect.stringContaining('tidemark resume'),
    });
  const cli = createCliRunner(context.env);
  for (const args of [['sync'], ['status'], ['doctor', '--send-test']]) {
    const { stdout, stderr } = await cli.run(args, { code: 1 });
    expect(stdout + stderr).toContain('tidemark resume');
  }

  expect(await db.run.count()).toBe(0);
  expect(server.connectionCount).toBe(0);
});

test('a running server executes erasures while paused, and delivers after resume', async () => {
  const context = await createTestContext();
  const crm = await context.addCrm({ disabled: true });
  const shop = await context.addShop('acme');
  for (const email of ['ada@example.com', 'bob@example.com']) shop.addOrder({ ageSeconds: 60, email });
  await context.executeRun(shop);
  const { api, db } = await restartPaused(context);

  await api('PATCH', `/destinations/${crm.id}`, { disabled: false });
  await api('POST', '/privacy-requests', { shop: 'acme', kind: 'erase_buyer', email: 'ada@example.com' });
  await waitForAssertion(async () =>
    expect(await db.delivery.findMany()).toMatchObject([{ status: 'pending', attempts: 0 }]),
  );
  expect(await api('GET', '/installation')).toMatchObject({ paused: true });
  await createCliRunner(context.env).run(['resume']);

  await waitForAssertion(() => expect(crm.events).toMatchObject([{ data: { email: 'bob@example.com' } }]));
  expect(await api('GET', '/installation')).toEqual({ paused: false, pausedAt: null });
});

test('paused time counts toward neither retention nor the retry schedule', async () => {
  const context = await createTestContext();
  const { clock } = context;
  await context.addCrm({ disabled: true });
  const shop = await context.addShop('acme');
  shop.addMany('orders', 2, { ageSeconds: 60 });
  await context.executeRun(shop);
  const [dead, retried] = await context.db.delivery.findMany();
  const updateDelivery = ({ id }, data) => context.db.delivery.update({ where: { id }, data });
  await updateDelivery(dead, { status: 'dead', dueAt: null, finishedAt: clock.now() });
  await updateDelivery(retried, { attempts: 1, firstFailedAt: clock.now() });
  const { api, app, db } = await restartPaused(context);
  await app.stopWorkers();
  const purge = () => Array.fromAsync(purgeExpiredData(app));

  clock.advance(90 * DAY);
  await api('POST', '/installation/resume');
  await purge();

  expect(await db.delivery.count()).toBe(2);
  const { firstFailedAt } = await db.delivery.findUnique({ where: { id: retried.id } });
  expect(clock.now() - firstFailedAt).toBeLessThan(DAY);
  clock.advance(31 * DAY);
  await purge();
  expect(await db.delivery.findMany()).toMatchObject([{ id: retried.id }]);
});

test('restored --paused is rejected while a process runs', async () => {
  const { env } = await startTidemark({ role: 'web' });
  const { stderr } = await createCliRunner(env).run(['restored', '--paused'], { code: 2 });
  expect(stderr).toContain('Stop it and retry');
});
