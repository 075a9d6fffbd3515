import { expect, test } from 'vitest';
import { startImport } from '../../../src/shops/import/start.ts';
import { importShops } from '../../../src/shops/import/import-shops.ts';
import { createCliRunner } from '../../cli/command.ts';
import { startTidemark } from '../../support/tidemark.ts';
import { waitUntil } from '../../support/wait.ts';
import { createTestContext } from '../../support/test-context.ts';

const buildSheet = (...lines) => Buffer.from(lines.join('\r\n'));
const runImport = (app, sheet, { dryRun = false } = {}) => importShops(app, sheet, { dryRun, actor: 'Jo' });
const formatOutcomes = ({ rows }) =>
  rows.map(({ line, outcome, cause }) => [line, outcome, cause?.split(':')[0]].join(' ').trim());

/** Creates a context with a sheet that has an added, an updated, an unchanged and four failing rows. */
async function createImportContext() {
  const context = await createTestContext();
  const { api, shopify, addShop } = context;
  const [known, same] = [await addShop('known'), await addShop('same')];
  const [fresh, wrong] = [shopify.addShop('fresh'), shopify.addShop('wrong')];
  const sheet = buildSheet(
    'domain,accessToken,schedule,timezone,paused',
    `fresh,${fresh.accessToken},every 15 minutes,Europe/Berlin,yes`,
    `known,${known.accessToken},,America/New_York,`,
    `same,${same.accessToken},,,yes`,
    `wrong,${fresh.accessToken},,,`,
    `odd,${wrong.accessToken},whenever,,`,
    'bare,,,,',
    'not a shop,,,,',
  );
  const failures = ['5 failed accessToken', '6 failed schedule', '7 failed accessToken', '8 failed domain'];
  const uploadSheet = async (query) => {
    const { id } = await api('POST', `/shops/import${query}`, sheet);
    return waitUntil(() => api('GET', `/imports/${id}`).then((report) => report.finishedAt && report));
  };
  return { ...context, sheet, fresh, failures, upload: uploadSheet };
}

test('a dry run reports the outcome of each row without changing any shop', async () => {
  const { db, failures, upload: uploadSheet } = await createImportContext();
  const before = await db.shop.findMany({ orderBy: { id: 'asc' } });
  const dryRunReport = await uploadSheet('?dryRun=true');
  expect(formatOutcomes(dryRunReport)).toEqual(['2 added', '3 updated', '4 unchanged', ...failures]);
  expect(await db.shop.findMany({ orderBy: { id: 'asc' } })).toEqual(before);
});

test('an import applies the outcomes that its dry run reported', async () => {
  const { api, upload: uploadSheet } = await createImportContext();
  const dryRunReport = await uploadSheet('?dryRun=true');
  const report = await uploadSheet('');
  expect(report).toMatchObject({
    total: 7,
    done: 7,
    counts: { added: 1, updated: 1, unchanged: 1, failed: 4 },
    rows: dryRunReport.rows,
  });
  expect(await api('GET', '/shops/fresh')).toMatchObject({ timezone: 'Europe/Berlin', paused: true });
});

test('an import writes an audit entry for each change', async () => {
  const { api, upload: uploadSheet } = await createImportContext();
  const report = await uploadSheet('');
  expect((await api('GET', `/audit?target=${report.id}`)).data.map(({ action }) => action).sort()).toEqual([
    'import.started',
    'shop.added',
    'shop.updated',
  ]);
});

test('a finished import retains no access token in its rows, report or log', async () => {
  const { db, fresh, getLogOutput, upload: uploadSheet } = await createImportContext();
  const report = await uploadSheet('');
  expect(await db.shopImportRow.count({ where: { encryptedSettings: { not: null } } })).toBe(0);
  expect(JSON.stringify(report) + getLogOutput()).not.toContain(fresh.accessToken);
});

test('a repeated import reports valid rows as unchanged', async () => {
  const { app, sheet, failures, upload: uploadSheet } = await createImportContext();
  await uploadSheet('');
  expect(formatOutcomes(await runImport(app, sheet))).toEqual([
    '2 unchanged',
    '3 unchanged',
    '4 unchanged',
    ...failures,
  ]);
});

test('rejects an invalid file without creating an import', async () => {
  const { call, db } = await createTestContext({ role: 'web' });
  const getErrorDetail = async (body, query = '') =>
    (await call('POST', `/shops/import${query}`, body)).body.detail;
  expect(await getErrorDetail(Buffer.alloc(10 * 1024 * 1024 + 1, 'a'))).toContain('10 MB');
  expect(await getErrorDetail(`domain\n${'acme\n'.repeat(50_001)}`)).toContain('50,000 rows');
  expect(await getErrorDetail('domain\nacme', '?encoding=runes')).toContain('unknown encoding');
  expect(await getErrorDetail(undefined)).toMatch(/^file: /);
  expect(await db.shopImport.count()).toBe(0);
});

test('another process completes an import after the receiving process stops', async () => {
  const { app, call, env, shopify, stop } = await createTestContext({ role: 'web' });
  const sheet = buildSheet('domain,accessToken,paused', `acme,${shopify.addShop('acme').accessToken},yes`);
  const id = await startImport(app, sheet, { dryRun: false, actor: 'admin token' });
  expect((await call('GET', `/imports/${id}`)).body).toMatchObject({ total: 1, done: 0, rows: null });
  await stop();
  const { api } = await startTidemark({ env });
  expect(await waitUntil(async () => (await api('GET', `/imports/${id}`)).rows)).toMatchObject([
    { outcome: 'added' },
  ]);
});

test("resolves a time without an offset in the row's zone, defaulting to the shop's", async () => {
  const { app, api, shopify } = await createTestContext({ role: 'web' });
  const [acme, bolt] = ['acme', 'bolt'].map((name) => shopify.addShop(name, { timezone: 'Asia/Tokyo' }));
  const sheet = buildSheet(
    'Shop,API token,Time zone,Start date,Ends at',
    `acme,${acme.accessToken},PST,2037-01-01 09:00,2037-01-31`,
    `bolt,${bolt.accessToken},,2037-01-01 09:00,`,
  );
  expect(formatOutcomes(await runImport(app, sheet))).toEqual(['2 added', '3 added']);
  expect(formatOutcomes(await runImport(app, sheet))).toEqual(['2 unchanged', '3 unchanged']);
  expect(await api('GET', '/shops/acme')).toMatchObject({
    startsAt: '2037-01-01T17:00:00.000Z',
    endsAt: '2037-02-01T08:00:00.000Z',
  });
  expect((await api('GET', '/shops/bolt')).startsAt).toBe('2037-01-01T00:00:00.000Z');
});

test('PATCH /shops/:domain resolves the abbreviation EST to America/New_York', async () => {
  const { api, addShop } = await createTestContext({ role: 'web' });
  await addShop('bolt');
  expect((await api('PATCH', '/shops/bolt', { timezone: 'EST' })).timezone).toBe('America/New_York');
});

test('`shops add` parses the same value formats as a sheet', async () => {
  const { env, shopify } = await createTestContext({ role: 'web' });
  const cora = shopify.addShop('cora', { timezone: 'Asia/Tokyo' });
  const options = [
    '--starts-at',
    '1 Jan 2037 9am',
    '--abandon-after-seconds',
    '1h',
    '--resources',
    'Abandoned carts',
    '--milestones',
    '--extras',
    'company,visits',
    '--metafields',
    'none',
  ];
  expect(
    await createCliRunner(env).runJson(['shops', 'add', 'cora', ...options], { stdin: cora.accessToken }),
  ).toMatchObject({
    startsAt: '2037-01-01T00:00:00.000Z',
    abandonAfterSeconds: 3600,
    resources: ['checkouts'],
    milestones: true,
    extras: ['visits', 'company'],
    metafields: [],
  });
});

/** Creates a context with an all-shops destination, a group destination and mock shops that are not stored yet. */
async function createDestinationContext() {
  const context = await createTestContext({ role: 'web' });
  const { api, shopify } = context;
  const token = Object.fromEntries(
    ['acme', 'bolt', 'cora', 'dune', 'elm', 'fig'].map((name) => [name, shopify.addShop(name).accessToken]),
  );
  // The web role sends no deliveries, so any loopback URL is sufficient.
  const buildUrl = (path) => `${shopify.origin}/crm/${path}`;
  const archive = await api('POST', '/destinations', { shops: null, url: buildUrl('all'), name: 'Archive' });
  const group = await api('POST', '/destinations', {
    url: buildUrl('group'),
    name: 'Group CRM',
    shops: ['other'],
  });
  const getDestinationShops = async (id) =>
    (await api('GET', `/destinations/${id}`)).shops.map((shop) => shop.split('.')[0]).sort();

  const acme = { domain: 'acme', accessToken: token.acme, destination: buildUrl('acme') };
  return { ...context, token, url: buildUrl, archive, group, shopsOf: getDestinationShops, acme };
}

test('POST /shops stores nothing if accessToken or destination is invalid', async () => {
  const { call, db, token, acme } = await createDestinationContext();
  for (const [change, field] of [
    [{ accessToken: token.bolt }, 'accessToken'],
    [{ destination: 'Nobody' }, 'destination'],
    [{ destination: 'ftp://localhost/' }, 'destination'],
  ])
    expect((await call('POST', '/shops', { ...acme, ...change })).body.detail).toMatch(
      new RegExp(`^${field}: `),
    );
  expect([await db.shop.count(), await db.destination.count()]).toEqual([0, 2]);
});

test('POST /shops creates a destination from a URL', async () => {
  const { api, archive, acme } = await createDestinationContext();
  const added = await api('POST', '/shops', acme);
  expect(added).toMatchObject({
    destination: { outcome: 'created', secret: expect.stringMatching(/^whsec_/) },
    allShopsDestinations: [{ id: archive.id, name: 'Archive' }],
  });
});

/** Adds the shop `acme` and builds a sheet that references destinations by URL, name and id. */
async function createDestinationSheetContext() {
  const context = await createDestinationContext();
  const { api, token, url, group, acme } = context;
  const added = await api('POST', '/shops', acme);
  const sheet = buildSheet(
    'Shop,Token,Destination',
    `acme,,${url('acme')}`,
    `bolt,${token.bolt},${url('bolt')}`,
    `cora,${token.cora},group crm`,
    `dune,${token.dune},${group.id}`,
    `elm,${token.elm},${url('all')}`,
  );
  return { ...context, added, sheet };
}

test('a dry run changes no destination', async () => {
  const { app, db, group, shopsOf: getDestinationShops, sheet } = await createDestinationSheetContext();
  await runImport(app, sheet, { dryRun: true });
  expect([await db.destination.count(), await getDestinationShops(group.id)]).toEqual([3, ['other']]);
});

test('an import resolves each destination by URL, name or id', async () => {
  const {
    app,
    archive,
    group,
    shopsOf: getDestinationShops,
    added,
    sheet,
  } = await createDestinationSheetContext();
  const { rows } = await runImport(app, sheet);
  expect(rows.map(({ destinationId }) => destinationId)).toEqual([
    added.destination.id,
    expect.any(String),
    group.id,
    group.id,
    archive.id,
  ]);
  expect([await getDestinationShops(rows[1].destinationId), await getDestinationShops(group.id)]).toEqual([
    ['bolt'],
    ['cora', 'dune', 'other'],
  ]);
});

test('a repeated import creates no duplicate destination', async () => {
  const { app, db, sheet } = await createDestinationSheetContext();
  await runImport(app, sheet);
  expect((await runImport(app, sheet)).counts.unchanged).toBe(5);
  expect(await db.destination.count()).toBe(4);
});

test('an import writes an audit entry for a created destination', async () => {
  const { app, api, sheet } = await createDestinationSheetContext();
  const { rows } = await runImport(app, sheet);
  expect((await api('GET', `/audit?target=${rows[1].destinationId}`)).data).toMatchObject([
    { actor: 'Jo', action: 'destination.created' },
  ]);
});

test('an import reports a row that only adds a destination as updated', async () => {
  const { app } = await createDestinationSheetContext();
  expect(formatOutcomes(await runImport(app, buildSheet('Shop,Destination', 'acme,Group CRM')))).toEqual([
    '2 updated',
  ]);
});

test('`shops add --destination` prints the signing secret of the new destination', async () => {
  const { env, token, url } = await createDestinationContext();
  const { stdout } = await createCliRunner(env).run(['shops', 'add', 'fig', '--destination', url('fig')], {
    stdin: token.fig,
  });
  expect(stdout).toMatch(/shown this once: whsec_.*\n.*tidemark backfill.*\n.*all shops: Archive/);
});
