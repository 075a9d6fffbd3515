import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { createCliRunner, createTempDirectory } from '../cli/command.ts';
import { installApp, addSimulatedShop } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';
import { extractCodeBlocks, createGuideRunner, readProjectFile, extractApiRequests } from './manual.ts';

const OLD_ORDER_AGE_SECONDS = 2 * 86_400;

async function closeAfterTest(serverPromise) {
  const server = await serverPromise;
  onTestFinished(() => server.close());
  return server;
}

/** Returns a guide's text with each date range replaced by the range from two days ago to today. */
const readGuide = (context, name) =>
  readProjectFile(`docs/guides/${name}.md`)
    .replace(/--from ([\d-]+|DATE)/g, `--from ${context.getTimeAgo(OLD_ORDER_AGE_SECONDS + 60).slice(0, 10)}`)
    .replace(/--to [\d-]+/g, `--to ${context.getTimeAgo(0).slice(0, 10)}`);

const listReceivedOrderIds = (crm) =>
  crm.events.filter(({ type }) => type === 'order.created').map(({ data }) => data.id);

const invitationLink = /\S+invitation=\S+/;

test('the commands in agency.md take each client shop from onboarding through backfill to removal', async () => {
  const context = await createTestContext();
  const cli = createCliRunner(context.env);
  const [crm, sheetCrm, klaviyo] = await Promise.all(
    [startSampleCrm(), startSampleCrm(), startKlaviyo()].map(closeAfterTest),
  );
  const [acme, globex] = ['acme', 'globex'].map((name) =>
    addSimulatedShop(context, name, {
      timezone: 'UTC',
      app: { key: `${name}-key`, secret: `${name}-secret` },
    }),
  );
  const initech = addSimulatedShop(context, 'initech');
  const sheet = join(createTempDirectory(), 'clients.csv');
  const [example] = extractCodeBlocks(readProjectFile('docs/fleet.md'), 'csv');
  writeFileSync(
    sheet,
    example
      .replace('acme.myshopify.com', initech.domain)
      .replace('shpat_…', initech.accessToken)
      .replace(/https:[^,]+/, sheetCrm.url),
  );
  const text = readGuide(context, 'agency').replace('https://crm.example.com/hook', crm.url);
  const guide = createGuideRunner(text.replace(' ID ', ' acme-key ').replaceAll('clients.xlsx', sheet), cli);
  const globexGuide = createGuideRunner(
    text.replace(' ID ', ' globex-key ').replace(/acme/gi, 'globex'),
    cli,
  );

  /** Opens the app's launch URL while `inviteCommand` waits for the installation. Returns the command's stdout. */
  async function acceptInvitation(shop, inviteCommand) {
    await waitUntil(() => context.db.invitation.count({ where: { domain: shop.domain } }));
    await fetch(shop.launchUrl(`${context.url}/app`));
    return (await inviteCommand).stdout;
  }

  await guide.run('apps add', { stdin: acme.app.secret });
  expect(parse((await guide.run('apps setup')).stdout).client_id).toBe(acme.app.key);
  crm.trust(/whsec_\S+/.exec(await acceptInvitation(acme, guide.run('apps invite Acme --destination')))[0]);

  await globexGuide.run('apps add', { stdin: globex.app.secret });
  const { apiKey, apiOrigin } = klaviyo.destination;
  const mockServerOptions = { stdin: apiKey, more: ['--set', `apiOrigin=${apiOrigin}`] };
  await acceptInvitation(globex, globexGuide.run('apps invite globex --kind', mockServerOptions));

  await guide.run('shops import');
  expect(await context.db.shop.count()).toBe(2);
  await guide.run('shops import');
  expect(await context.db.shop.count()).toBe(3);

  const [oldOrder] = [acme, globex].map((shop) => shop.addOrder({ ageSeconds: OLD_ORDER_AGE_SECONDS }));
  await Promise.all([guide.run('backfill'), globexGuide.run('backfill')]);
  expect(crm.events).toMatchObject([{ backfill: true, shop: acme.domain, data: { id: oldOrder.id } }]);
  expect(klaviyo.getContents().purchases).toHaveLength(1);
  expect(sheetCrm.events).toEqual([]);

  expect((await guide.run('shops count')).stdout).toContain('"orders",1,1,0,1,0,0');
  await waitUntil(async () => (await context.api('GET', '/fleet')).caughtUp === 3);
  expect((await guide.run('status')).stdout).toContain('3 of 3 shops caught up');

  await guide.run('shops remove', { more: ['--yes'] });
  expect(await context.db.destination.count()).toBe(2);
  expect(guide.listUnexecuted()).toEqual(['apps invite Acme --kind klaviyo --wait']);
});

test('the commands in public-app.md restrict installation to invited shops', async () => {
  const text = readProjectFile('docs/guides/public-app.md');
  const [, name, value] = /`(TIDEMARK_INSTALLS)=(\w+)`/.exec(text);
  const context = await createTestContext({
    role: 'web',
    env: { [name]: value, SHOPIFY_API_KEY: '', SHOPIFY_API_SECRET: '' },
  });
  const { key, secret } = context.shopify.app;
  const guide = createGuideRunner(text.replace(' ID ', ` ${key} `), createCliRunner(context.env));
  const [acme, uninvitedShop] = ['acme', 'stranger'].map((shop) => addSimulatedShop(context, shop));

  await guide.run('apps add', { stdin: secret });
  expect(parse((await guide.run('apps setup')).stdout).client_id).toBe(key);
  await installApp(context, acme, invitationLink.exec((await guide.run('apps invite')).stdout)[0]);
  await fetch(uninvitedShop.launchUrl(`${context.url}/app`));

  expect((await context.api('GET', '/shops')).data).toMatchObject([{ domain: acme.domain }]);
  expect(guide.listUnexecuted()).toEqual([]);
});

test('the commands in missing-order.md deliver an order for each documented cause', async () => {
  const context = await createTestContext({ role: 'web', env: { TIDEMARK_RETRY_SCHEDULE: '1ms' } });
  const lateAt = context.getTimeAgo(3600);
  const text = readGuide(context, 'missing-order').replace(/(?<=count acme --from )\S+/, lateAt.slice(0, 10));
  const guide = createGuideRunner(text, createCliRunner(context.env));
  const shop = await context.addShop('acme', {}, { timezone: 'UTC' });
  const [{ method, path, query }] = extractApiRequests(text);
  const listDeliveryStatuses = async () =>
    (await context.api(method, `${path}?${query}`)).data.map(({ delivery }) => delivery);

  const unsent = shop.addOrder({ ageSeconds: 60, name: query.get('search') });
  expect(await listDeliveryStatuses()).toEqual([]);
  await guide.run('sync');
  expect(await listDeliveryStatuses()).toEqual(['filtered']);

  const crm = await context.addCrm({ name: 'Acme CRM' });
  crm.respond = () => 422;
  await guide.run('replay Acme CRM --unsent', { code: 1 });
  await waitUntil(async () => (await guide.run('sync'), (await listDeliveryStatuses()).includes('dead')));
  crm.respond = () => undefined;
  await guide.run('replay Acme CRM --dead');
  expect(await listDeliveryStatuses()).toEqual(['delivered']);

  const orderBeforeSyncFrom = shop.addOrder({ ageSeconds: OLD_ORDER_AGE_SECONDS });
  await guide.run('backfill');

  const lateOrder = shop.addOrder({ createdAt: lateAt });
  await guide.run('shops count');
  await context.app.startWorkers();
  await waitUntil(() => listReceivedOrderIds(crm).includes(lateOrder.id));
  expect(listReceivedOrderIds(crm)).toEqual([unsent.id, orderBeforeSyncFrom.id, lateOrder.id]);

  await guide.run('doctor');
  expect(guide.listUnexecuted()).toEqual([]);
});
