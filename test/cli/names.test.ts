import { expect, test } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner } from './command.ts';

async function setUpShops() {
  const { env, db, addShop, addCrm, executeRun } = await createTestContext();
  const cli = createCliRunner(env);
  const getErrorOutput = async (...args) => (await cli.run(args, { code: 2 })).stderr;
  const outlet = await addShop('big-acme', {}, { name: 'Acme Outlet' });
  await addShop('x7', {}, { name: 'Acme Wholesale' });
  await addCrm({ name: 'Acme Wholesale CRM', shops: ['x7'] });
  outlet.addOrder({ ageSeconds: 60 });
  await executeRun(outlet);
  return { db, cli, getRejection: getErrorOutput, outlet };
}

test('resolves a shop argument only if it matches unambiguously', async () => {
  const { cli, getRejection: getErrorOutput, outlet } = await setUpShops();
  expect((await cli.runJson(['runs', 'list', 'outl'])).data).toMatchObject([
    { shop: outlet.domain, kind: 'poll' },
  ]);
  expect(await getErrorOutput('shops', 'resume', 'acme')).toMatch(
    /several.*big-acme.*Acme Outlet.*x7.*Wholesale/,
  );
  expect(await getErrorOutput('runs', 'list', 'acme.myshopify.com')).toContain(
    'Shop acme.myshopify.com not found',
  );
  expect(await getErrorOutput('shops', 'remove', 'outlet', '--yes')).toContain(
    'Did you mean big-acme.myshopify.com',
  );
});

test('resolves a destination argument only if it matches unambiguously', async ({ onTestFinished }) => {
  const { db, cli, getRejection: getErrorOutput, outlet } = await setUpShops();
  const crm = await startSampleCrm();
  onTestFinished(() => crm.close());
  const options = ['--name', 'Acme Outlet CRM', '--shops', 'acme outlet,wholesale'];
  const { stderr } = await cli.run(['destinations', 'add', crm.url, ...options]);
  expect(stderr).toMatch(/no shop in Tidemark: wholesale\.myshopify\.com\n.*1 stored event.*--unsent/);
  expect(await cli.runJson(['replay', 'outlet', '--unsent'])).toMatchObject({ queued: 1 });
  expect(crm.events).toMatchObject([{ shop: outlet.domain }]);

  expect(await getErrorOutput('destinations', 'test', 'crm')).toMatch(/several.*Wholesale CRM.*Outlet CRM/);
  expect(await getErrorOutput('destinations', 'test', '%')).toContain('no such destination');
  expect(await getErrorOutput('destinations', 'remove', 'outlet', '--yes')).toContain('Did you mean');
  await cli.run(['destinations', 'remove', 'acme outlet crm', '--yes']);
  expect(await db.destination.findMany()).toMatchObject([{ name: 'Acme Wholesale CRM' }]);
});

test('destinations add requires exactly one of --shops and --all-shops', async () => {
  const { env, url } = await createTestContext({ role: 'web' });
  const cli = createCliRunner(env);
  const add = ['destinations', 'add', url];
  expect((await cli.run(add, { code: 2 })).stderr).toContain('pass --shops, or --all-shops');
  expect((await cli.run([...add, '--all-shops', '--shops', 'acme'], { code: 2 })).stderr).toContain(
    'mutually exclusive',
  );
});
