import { expect, onTestFinished, test } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { startSampleSlack } from '../../src/simulator/sample-slack.ts';
import { DAY, HOUR, addMilliseconds } from '../../src/platform/time.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner } from './command.ts';

/** Creates a test context without workers, so that only the commands execute jobs. */
async function createCliTestContext(env = {}) {
  const context = await createTestContext({ role: 'web', env });
  return { ...context, cli: createCliRunner(context.env) };
}

test("audits each command in a shop's lifecycle from add to remove", async () => {
  const { cli, shopify, db, getTimeAgo, addShop } = await createCliTestContext();
  const crm = await startSampleCrm();
  onTestFinished(() => crm.close());
  const shop = shopify.addShop('acme', { name: 'Acme\x1b[2J\u202e\nInc' });
  shop.addOrder({ ageSeconds: 60 });
  const dueShop = await addShop('other', { paused: false });

  const [{ secret }, addResult] = await Promise.all([
    cli.runJson(['destinations', 'add', crm.url, '--all-shops', '--header-env', 'X-Key: CRM_KEY'], {
      env: { CRM_KEY: 'k1' },
    }),
    cli.run(['shops', 'add', 'Acme', '--sync-from', getTimeAgo(3600)], { stdin: `${shop.accessToken}\r\n` }),
  ]);
  crm.trust(secret);
  expect(addResult.stdout).toContain(String.raw`acme.myshopify.com (Acme\u001b[2J\u202e\u000aInc)`);

  const syncResult = await cli.runJson(['sync', 'acme']);
  expect(syncResult).toMatchObject({
    runs: [{ status: 'succeeded' }],
    deliveries: { delivered: 1, pending: 0 },
  });
  expect(crm.requests).toMatchObject([{ status: 200, headers: { 'x-key': 'k1' } }]);
  expect(await db.run.count({ where: { shop: { domain: dueShop.domain } } })).toBe(0);

  await Promise.all([
    cli.run(['shops', 'pause', 'acme']),
    cli.run(['shops', 'remove', 'other', '--yes']),
    cli.run(['shops', 'remove', 'acme'], { code: 2 }),
  ]);
  expect((await cli.runJson(['shops', 'list'])).data).toMatchObject([{ name: shop.name, status: 'paused' }]);
  const auditEntries = await db.auditEntry.findMany({ where: { actor: 'command line' } });
  expect(auditEntries.map(({ action }) => action).sort()).toEqual([
    'destination.created',
    'run.requested',
    'shop.added',
    'shop.removed',
    'shop.updated',
  ]);
});

test('recovers a delivery with replay after sync --due exits during a CRM outage', async () => {
  const slack = await startSampleSlack();
  onTestFinished(() => slack.close());
  const { cli, db, addShop, addCrm, getTimeAgo } = await createCliTestContext({
    SLACK_WEBHOOK_URL: slack.url,
    TIDEMARK_RETRY_SCHEDULE: '1h',
  });
  const crm = await addCrm();
  crm.respond = () => 503;
  const healthyShop = await addShop('good', { paused: false });
  const revokedShop = await addShop('revoked', { paused: false });
  healthyShop.addOrder({ ageSeconds: 600 });
  revokedShop.tokens.revoke();
  await db.shop.update({
    where: { domain: healthyShop.domain },
    data: { nextRunAt: getTimeAgo(900), nextSweepAt: getTimeAgo(900) },
  });

  const { runs, deliveries } = await cli.runJson(['sync', '--due'], { code: 1 });
  expect(runs.map(({ shop, kind, status }) => `${shop} ${kind} ${status}`).sort()).toEqual([
    `${healthyShop.domain} poll succeeded`,
    `${healthyShop.domain} sweep succeeded`,
    `${revokedShop.domain} poll failed`,
  ]);
  expect(deliveries).toEqual({ delivered: 0, pending: 1, dead: 0 });
  expect(slack.messages.map(({ text }) => text)).toEqual([expect.stringMatching(/revoked\.myshopify.*401/s)]);
  expect(await db.lease.count({ where: { holder: { not: null } } })).toBe(0);

  await db.delivery.updateMany({ data: { status: 'dead', dueAt: null, finishedAt: getTimeAgo(0) } });
  const [status, { findings }] = await Promise.all([
    cli.run(['status'], { code: 1 }),
    cli.runJson(['doctor'], { code: 1 }),
  ]);
  expect(status.stdout).toMatch(
    /0 of 2 shops caught up.*revoked\.myshopify\.com: reconnect.*Fix.*good\.myshopify\.com: delivery failing.*503/s,
  );
  expect(findings.filter(({ level }) => level === 'problem')).toMatchObject([
    { subject: healthyShop.domain, message: expect.stringContaining('is failing') },
    { subject: revokedShop.domain, fix: expect.stringContaining('Reconnect') },
    { subject: revokedShop.domain, message: expect.stringContaining('is failing') },
    { subject: crm.id, message: expect.stringContaining('503') },
    { subject: crm.id, fix: expect.stringContaining('replay') },
  ]);
  expect(crm.counts.requests).toBe(1);

  crm.respond = undefined;
  expect(await cli.runJson(['replay', '--dead'])).toMatchObject({ queued: 1, deliveries: { delivered: 1 } });
  const { stdout } = await cli.run([
    'shops',
    'count',
    'good',
    '--from',
    getTimeAgo(2 * 86_400).slice(0, 10),
    '--to',
    getTimeAgo(-86_400).slice(0, 10),
    '--csv',
  ]);
  expect(stdout).toContain('"orders",1,1,0,1,0,0,');
  await cli.run(['destinations', 'test']);
  expect(crm.events.map(({ id }) => id)).toHaveLength(2);
});

test('shops report prints the totals before the days, or CSV', async () => {
  const { cli, addShop } = await createCliTestContext();
  const shop = await addShop('acme');
  shop.addOrder({ ageSeconds: 60, totalPrice: '12.50' });
  await cli.run(['sync', 'acme']);
  const [text, csv] = await Promise.all([
    cli.run(['shops', 'report', 'acme']),
    cli.run(['shops', 'report', 'acme', '--period', 'last-7-days', '--csv']),
  ]);
  expect(text.stdout.split('\n')[1]).toMatch(/^Revenue +12\.50 USD +1 order$/);
  expect(csv.stdout.trimEnd().split('\n')).toHaveLength(9);
  expect(csv.stdout).toContain('"Total","USD",1,"12.50"');
});

test('doctor --send-test sends a sample event to each enabled destination', async () => {
  const { cli, addCrm } = await createCliTestContext();
  const [healthyCrm, failingCrm, disabled] = [
    await addCrm(),
    await addCrm(),
    await addCrm({ disabled: true }),
  ];
  failingCrm.respond = () => 500;
  const { findings } = await cli.runJson(['doctor', '--send-test'], { code: 1 });
  expect(findings.slice(-3)).toMatchObject([
    { subject: healthyCrm.id, level: 'ok' },
    { subject: failingCrm.id, level: 'problem', message: expect.stringContaining('500') },
    { subject: disabled.id, level: 'warning' },
  ]);
  expect(healthyCrm.events).toMatchObject([{ id: expect.stringMatching(/^evt_test_/) }]);
  expect(disabled.counts.requests).toBe(0);
});

test('sync --due delivers due calls and digests', async () => {
  const { cli, api, clock, addShop, addCrm } = await createCliTestContext();
  const [crm, callReceiver] = [await addCrm(), await startReceiver()];
  // The command uses the system clock, on which both the call and the digest are overdue.
  clock.advance(-DAY);
  const farFromMidnight = new Date().getUTCHours() < 12 ? 'Etc/GMT-6' : 'Etc/GMT+6';
  await addShop('acme', { paused: false, timezone: farFromMidnight });
  await api('POST', '/digests', { time: '00:00' });
  await api('POST', '/calls', {
    name: 'Dunning',
    url: callReceiver.url,
    runAt: addMilliseconds(clock.now(), HOUR),
  });
  clock.advance(DAY);

  expect((await cli.runJson(['sync', '--due'])).deliveries).toEqual({ delivered: 2, pending: 0, dead: 0 });
  expect(crm.events).toMatchObject([{ type: 'shop.digest', data: { complete: true } }]);
  expect(callReceiver.requests).toHaveLength(1);
});

test('backfill --cancel cancels a backfill only once', async () => {
  const { cli, db, addShop, startRun, getTimeAgo } = await createCliTestContext();
  const { id } = await startRun(await addShop('acme'), {
    kind: 'backfill',
    from: getTimeAgo(3600),
    to: getTimeAgo(0),
  });
  const { run } = await cli.runJson(['backfill', '--cancel', id]);
  expect(run).toMatchObject({ id, status: 'failed', errorCode: 'cancelled' });
  expect((await cli.runJson(['backfill', '--cancel', id], { code: 2 })).error.code).toBe('conflict');
  expect(await db.auditEntry.count({ where: { action: 'run.cancelled', target: id } })).toBe(1);
});

test('backfill --destination sends a forwarded record again, and a backfill without it says why not', async () => {
  const { cli, addShop, addCrm, getTimeAgo } = await createCliTestContext();
  const crm = await addCrm({ name: 'Acme CRM' });
  (await addShop('acme')).addOrder({ ageSeconds: 5 * 86_400 });
  const command = ['backfill', 'acme', '--from', getTimeAgo(10 * 86_400)];
  await cli.run(command);
  expect((await cli.run(command)).stdout).toMatch(/Nothing was sent: .*forwarded before/);
  await cli.run([...command, '--destination', 'Acme CRM']);
  expect(crm.events).toHaveLength(2);
});

test('backfill --resume delivers each record exactly once after an interrupt', async () => {
  const { cli, shopify, addCrm, getTimeAgo } = await createCliTestContext();
  const crm = await addCrm();
  const shop = shopify.addShop('acme', { behavior: { rateLimits: 'unlimited' } });
  const orders = shop.addMany('orders', 30, (index) => ({ ageSeconds: (30 - index) * 86_400 }));
  const sheet = `Domain;Access token\r\nacme;${shop.accessToken}\r\nno shop;x\r\n`;
  const importResult = await cli.run(['shops', 'import', '-'], { stdin: sheet, code: 1 });
  expect(importResult.stdout).toMatch(/^Row 3.*domain.*\n1 added, 0 updated, 0 unchanged, 1 failed\n$/);

  const reachedOrders = Promise.withResolvers();
  const clearFault = shop.fail(() => (reachedOrders.resolve(), 'hang'), { resource: 'orders' });
  const day = getTimeAgo(70 * 86_400).slice(0, 10);
  const { interrupt } = cli.startCommand(['backfill', 'acme', '--from', day]);
  await reachedOrders.promise;
  const { code, stderr } = await interrupt();
  expect(code).toBe(130);
  expect(stderr).toMatch(/Warning: .*read_all_orders.*--resume run_.*--cancel run_/s);

  clearFault();
  const { run } = await cli.runJson(['backfill', '--resume', /run_\w+/.exec(stderr)[0]]);
  expect(run).toMatchObject({ status: 'succeeded', progress: 1, window: { from: `${day}T00:00:00.000Z` } });
  expect(crm.events.map(({ data }) => data.id).sort()).toEqual(orders.map(({ id }) => id).sort());
});
