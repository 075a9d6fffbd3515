import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { applyConfig } from '../../src/config-file/apply.ts';
import { buildConfigJsonSchema } from '../../src/config-file/json-schema.ts';
import { parseSource } from '../../src/config-file/source/parse-source.ts';
import { lockDuplicateCheck } from '../../src/destinations/duplicates.ts';
import { createDestination } from '../../src/destinations/save.ts';
import { startHubSpot } from '../../src/simulator/crms/hubspot/hubspot.ts';
import { createTempDirectory } from '../cli/command.ts';
import { addSimulatedShop, installApp } from '../support/install.ts';
import { waitForAssertion } from '../support/wait.ts';
import { createConfigContext } from './config-cli.ts';

const ORIGIN = 'http://127.0.0.1:9';

const FULL_FILE = `
digests:
  - { name: Morning, time: 09:00, shop: acme, channel: Ops }
shops:
  - domain: acme
    accessToken: \${TOKEN}
    schedule: every 15 minutes
destinations:
  - name: 2027
    url: ${ORIGIN}/secret-path?key=secret-query
    headers: { X-Key: secret-header }
    shops: [acme]
    template: { id: 12345678901234567890123, text: "$\${literal}\\t{{data.id}}", country: no }
apps:
  - { name: Acme app, clientId: 12345, clientSecret: secret-app, shops: [acme] }
alertChannels:
  - { name: Ops, kind: webhook, url: "${ORIGIN}/secret-channel", shops: [acme] }
  - { name: Bot, kind: telegram, botToken: "1:secret-bot", chatId: -100, apiOrigin: "${ORIGIN}/secret-proxy", shops: null }
calls:
  - { name: Ping, url: "${ORIGIN}/secret-call", body: secret-body, schedule: daily, shop: acme }
`;

const summarize = (changes) => changes.map(({ action, list, name }) => `${action} ${list} ${name}`);

async function createFullContext() {
  const context = await createConfigContext();
  const shop = addSimulatedShop(context, 'acme');
  return { ...context, shop, variables: { TOKEN: shop.accessToken } };
}

test('a dry run stores nothing, an apply stores everything, and a second apply or the export changes nothing', async () => {
  const { apply, runApply, exportConfig, variables, api, db, call } = await createFullContext();
  const emptyExport = await exportConfig();
  const { stdout: diff } = await runApply(FULL_FILE, ['--dry-run'], { env: variables });
  expect(diff).toContain('+ create shop acme.myshopify.com\n');
  expect(await exportConfig()).toBe(emptyExport);
  expect(await db.auditEntry.count()).toBe(0);

  const changes = await apply(FULL_FILE, [], variables);
  expect(changes.filter(({ secret }) => secret).map(({ name }) => name)).toEqual(['Ops', 'Ping', '2027']);
  expect((await api('GET', '/digests')).data).toMatchObject([
    { time: '09:00', channelId: changes.find(({ name }) => name === 'Ops').id },
  ]);
  expect((await call('GET', '/destinations')).text).toContain(
    '{"id":12345678901234567890123,"text":"${literal}\\t{{data.id}}","country":"no"}',
  );
  expect(await apply(FULL_FILE, ['--prune'], variables)).toEqual([]);

  const exported = await exportConfig();
  expect(await apply(exported, ['--prune'])).toEqual([]);
  expect(z.fromJSONSchema(buildConfigJsonSchema()).safeParse(parse(exported)).error).toBeUndefined();
  const { data: auditEntries } = await api('GET', '/audit');
  expect(auditEntries).toHaveLength(changes.length);
  expect(JSON.stringify([diff, changes, exported, auditEntries])).not.toMatch(
    new RegExp(`secret-|${variables.TOKEN}`),
  );
});

test('a dry run holds no lock on an updated shop during later steps', async () => {
  const { apply, variables, app, db } = await createFullContext();
  await apply(FULL_FILE, [], variables);
  const file = 'shops: [{ domain: acme, schedule: daily }]\ndestinations: [{ name: 2027, disabled: true }]';
  const options = { isDryRun: true, shouldPrune: false, actor: 'test' };

  let dryRunPromise;
  await db.$transaction(async (tx) => {
    // Blocks the dry run at the destination, which follows the shop.
    await lockDuplicateCheck(tx);
    dryRunPromise = applyConfig(app, parseSource(Buffer.from(file), {}), options);
    await waitForAssertion(async () =>
      expect(
        await db.$queryRaw`SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`,
      ).toHaveLength(1),
    );
    await tx.$executeRaw`SELECT FROM shops FOR UPDATE NOWAIT`;
  });

  expect((await dryRunPromise).changes).toHaveLength(2);
});

test('an update writes only what differs, and keeps omitted fields, secrets and scopes', async () => {
  const { apply, runApply, variables } = await createFullContext();
  await apply(FULL_FILE, [], variables);
  const file = {
    shops: [{ domain: 'acme', track: 'changes' }],
    destinations: [{ name: '2027', batchSize: 5, headers: { 'X-Key': 'secret-new' } }],
    alertChannels: [{ name: 'Ops', disabled: true }],
    calls: [{ name: 'Ping', timezone: 'Europe/Berlin' }],
  };

  const { stdout } = await runApply(file);
  expect(stdout).toContain(
    '~ update destination 2027\n    headers: (changed, not shown)\n    batchSize: 1 -> 5\n',
  );
  expect(await apply(file)).toEqual([]);
  const reverted = await apply(FULL_FILE, ['--dry-run'], variables);
  expect(reverted.map(({ fields }) => fields.map(({ name }) => name))).toEqual([['shop'], ['headers']]);
  expect(await apply(file)).toEqual([]);
});

test('errors of the schema and of the services are listed together, and nothing is stored or created in a CRM', async () => {
  const { listErrors, exportConfig, variables, shopify, apply } = await createFullContext();
  shopify.addShop('refused');
  const hubspot = await startHubSpot();
  onTestFinished(() => hubspot.close());
  const crm = { name: 'CRM', ...hubspot.destination, shops: ['acme'] };
  const before = await exportConfig();
  const file = [
    'shops:',
    '  - { domain: acme, accessToken: "${TOKEN}" }',
    '  - domain: refused',
    '    accessToken: secret-wrong',
    '  - { domain: ACME.myshopify.com }',
    '  - { domain: other, schedule: "${SCHEDULE}", accessToken:secret-joined }',
    'destinations:',
    `  - { name: A, url: "${ORIGIN}/secret-path", shops: [acme] }`,
    `  - { name: B, url: "${ORIGIN}/secret-path", shops: null }`,
    `  - { name: C, url: "${ORIGIN}/c" }`,
    `  - ${JSON.stringify(crm)}`,
    `  - ${JSON.stringify({ ...crm, name: 'D', accessToken: 'secret-key' })}`,
    'alertChannels:',
    `  - { name: A, kind: slack, url: "${ORIGIN}/a", shops: [unknown] }`,
    `  - { name: B, kind: slack, url: "${ORIGIN}/b" }`,
    `  - { name: C, kind: slack, url: "${ORIGIN}/c", shops: [refused] }`,
    'digests:',
    '  - { time: 09:00, channel: Missing }',
    'shop: []',
  ].join('\n');

  const errors = await listErrors(file, [], { ...variables, SCHEDULE: 'secret-schedule' });
  expect(errors).toEqual(
    [
      /^4: .*accessToken: /,
      /^5: domain: duplicate of the shop on line 2/,
      /^6: the value is missing/,
      /^6: .*schedule: /,
      /^6: .*unknown field/,
      /^9: .*has the same URL/,
      /^10: .*shops: required/,
      /^12: .*rejected the credentials/,
      /^14: .*unknown.myshopify.com not found/,
      /^15: .*shops: required/,
      /^18: .*channel: "Missing" is neither stored/,
      /^19: shop: unknown field/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(errors.join()).not.toContain('secret-');
  expect(await exportConfig()).toBe(before);
  const hasCreatedProperty = () =>
    hubspot.requests.some((request) => JSON.stringify(request).includes('/groups'));
  expect(hasCreatedProperty()).toBe(false);
  await apply({ destinations: [crm] });
  expect(hasCreatedProperty()).toBe(true);
});

test("--prune removes only from the lists that the file has, and names a merchant's destination that a shop takes along", async () => {
  const { apply, listErrors, variables, app, db, exportConfig } = await createFullContext();
  await apply(FULL_FILE, [], variables);
  const { id: ownerShopId } = await db.shop.findFirstOrThrow();
  await createDestination(app, { name: 'Own', url: `${ORIGIN}/own` }, { ownerShopId });

  expect(await listErrors('# nothing\n', ['--prune'])).toEqual([
    expect.stringContaining('the file is empty'),
  ]);
  expect(await listErrors({ alertChannels: [], digests: [{ name: 'Morning' }] }, ['--prune'])).toEqual([
    expect.stringContaining('--prune would remove it'),
  ]);
  expect(await apply({ destinations: [] })).toEqual([]);
  expect(summarize(await apply({ destinations: [] }, ['--prune']))).toEqual(['remove destinations 2027']);

  const emptyLists = { shops: [], destinations: [], apps: [], alertChannels: [], digests: [], calls: [] };
  const changes = await apply(emptyLists, ['--prune']);
  expect(changes.find(({ list }) => list === 'shops').notes.join()).toContain(
    "merchant's own destination Own",
  );
  expect(parse(await exportConfig())).toEqual(emptyLists);
  expect(await db.auditEntry.count({ where: { action: 'shop.removed' } })).toBe(1);
});

test('a shop moves between two apps, and to a replacement destination, in one apply', async () => {
  const { apply } = await createConfigContext();
  const buildApp = (name, shops) => ({ name, clientId: name, clientSecret: 'secret', shops });
  const destination = { url: `${ORIGIN}/hook`, shops: ['acme'] };
  await apply({
    apps: [buildApp('A', []), buildApp('B', ['acme'])],
    destinations: [{ name: 'Old', ...destination }],
  });

  const file = {
    apps: [buildApp('A', ['acme']), buildApp('B', [])],
    destinations: [{ name: 'New', ...destination }],
  };
  expect(await apply(file, ['--prune'])).toHaveLength(4);
  expect(await apply(file, ['--prune'])).toEqual([]);
});

test('unnamed objects and equal names survive an export, and an ambiguous name is an error', async () => {
  const { api, apply, listErrors, exportConfig } = await createConfigContext();
  for (const [index, name] of [null, 'CRM', 'CRM'].entries())
    await api('POST', '/destinations', { name, url: `${ORIGIN}/${index}`, shops: null });
  const { id: channelId } = await api('POST', '/alert-channels', { kind: 'slack', url: ORIGIN });
  for (const time of ['08:00', '09:00']) await api('POST', '/digests', { time, channelId });

  const exported = await exportConfig();
  expect(await apply(exported, ['--prune'])).toEqual([]);
  expect(await apply(exported.replace('08:00', '10:00'), ['--prune'])).toMatchObject([
    { action: 'update', fields: [{ name: 'time', from: '08:00', to: '10:00' }] },
  ]);
  expect(await listErrors({ destinations: [{ name: 'CRM' }] })).toEqual([
    expect.stringMatching(/^2: name: 2 stored objects have this name; expected one of "CRM \(dst_/),
  ]);
});

test('a shop with an app and no token is invited once, and its digest follows the install', async () => {
  const context = await createConfigContext();
  const { apply, runApply, getShop } = context;
  const shop = addSimulatedShop(context, 'acme', { app: { key: 'acme-key', secret: 'acme-secret' } });
  const secretsPath = join(createTempDirectory(), 'secrets.env');
  writeFileSync(secretsPath, 'APP_SECRET=acme-secret\r\n');
  const flags = ['--secrets', secretsPath];
  const file = {
    shops: [{ domain: 'acme', app: 'Acme', track: 'new' }],
    apps: [{ name: 'Acme', clientId: 'acme-key', clientSecret: '${APP_SECRET}', shops: ['acme'] }],
    alertChannels: [{ name: 'Ops', kind: 'slack', url: ORIGIN, shops: ['acme'] }],
    digests: [{ time: '09:00', shop: 'acme', channel: 'Ops' }],
  };

  const { stdout, stderr } = await runApply(file, flags);
  expect(stderr).toContain('is skipped until acme.myshopify.com has installed its app');
  expect(await apply(file, flags)).toEqual([]);
  file.shops[0].track = 'changes';
  expect(summarize(await apply(file, flags))).toEqual(['update shops acme.myshopify.com']);

  await installApp(context, shop, /\/auth\?\S+/.exec(stdout)[0]);
  expect(await getShop(shop)).toMatchObject({ credentialKind: 'oauth', track: 'changes' });
  expect(summarize(await apply(file, flags))).toEqual(['create digests null']);
});
