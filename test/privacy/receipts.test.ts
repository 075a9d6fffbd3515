import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MINUTE } from '../../src/platform/time.ts';
import { getReceiptDirectory, getReceiptsRoot } from '../../src/privacy/receipts/files.ts';
import { createCliRunner } from '../cli/command.ts';
import { createTestDatabase } from '../support/database.ts';
import { addInstalledShop, dumpDatabase, installApp, sendUninstallWebhook } from '../support/install.ts';
import { createTestContext } from '../support/test-context.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';

const EMAIL = 'ada@example.com';
const ERASE_ARGUMENTS = ['privacy', 'erase', 'acme', '--email', EMAIL, '--yes'];

/** Stops `context` and copies its database, as a disk snapshot would. Returns the settings of the copy. */
async function takeSnapshot(context) {
  await context.stop();
  const settings = `TEMPLATE ${new URL(context.env.DATABASE_URL).pathname.slice(1)}`;
  return { ...context.env, DATABASE_URL: await createTestDatabase({ empty: true, settings }) };
}

/** Returns a context with one pending delivery for each of two buyers, and a snapshot of it. */
async function setUpSnapshot() {
  const context = await createTestContext();
  const crm = await context.addCrm({ disabled: true });
  const shop = await context.addShop('acme');
  for (const email of [EMAIL, 'bob@example.com']) shop.addOrder({ ageSeconds: 60, email });
  await context.executeRun(shop);
  const snapshotEnv = await takeSnapshot(context);
  return { ...context, crm, shop, snapshotEnv, cli: createCliRunner(context.env) };
}

const listReceiptPaths = (app) =>
  readdirSync(getReceiptDirectory(app)).map((name) => join(getReceiptDirectory(app), name));

const listEmails = async ({ api }) =>
  (await api('GET', '/events')).data.flatMap(({ data }) => data?.email ?? []);

test('processes that start on a snapshot repeat an erasure once, and keep a later order', async () => {
  const { app, cli, clock, crm, shop, snapshotEnv: env } = await setUpSnapshot();
  await cli.run(ERASE_ARGUMENTS);
  clock.advance(MINUTE);
  const laterOrder = shop.addOrder({ ageSeconds: 5, email: EMAIL });

  const [{ api, db }] = await Promise.all(['all', 'web'].map((role) => startTidemark({ env, clock, role })));
  await api('PATCH', `/destinations/${crm.id}`, { disabled: false });
  await api('POST', `/shops/${shop.domain}/runs`, { kind: 'poll' });

  await waitForAssertion(() => expect(crm.events.map(({ data }) => data.id)).toContain(laterOrder.id));
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'pending' } })) === 0);
  expect(crm.events.map(({ data }) => data.email).sort()).toEqual([EMAIL, 'bob@example.com']);
  expect(await db.auditEntry.count({ where: { action: 'privacy.buyer_erased' } })).toBe(1);
  expect(readFileSync(listReceiptPaths(app)[0], 'utf8')).not.toMatch(/ada|acme/);
});

test('a receipt from after a key rotation applies to a snapshot from before it', async () => {
  const { cli, env, snapshotEnv } = await setUpSnapshot();
  const rotatedKeys = {
    TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    TIDEMARK_PREVIOUS_ENCRYPTION_KEYS: env.TIDEMARK_ENCRYPTION_KEY,
  };
  await cli.run(['keys', 'rotate'], { env: rotatedKeys });
  await cli.run(ERASE_ARGUMENTS, { env: rotatedKeys });

  expect(await listEmails(await startTidemark({ env: snapshotEnv, role: 'web' }))).toEqual([
    'bob@example.com',
  ]);
});

test('a truncated receipt stops the start of its own installation only', async () => {
  const { app, cli, env, snapshotEnv } = await setUpSnapshot();
  await cli.run(ERASE_ARGUMENTS);
  const [path] = listReceiptPaths(app);
  truncateSync(path, 40);

  await expect(startTidemark({ env: snapshotEnv })).rejects.toThrow(`${path} is truncated or corrupt`);
  const other = await startTidemark({ env: { TIDEMARK_DATA_DIR: env.TIDEMARK_DATA_DIR }, role: 'web' });
  expect(await other.db.erasureReceipt.count()).toBe(0);
});

test('an erasure succeeds without a writable directory, and gets its file later', async () => {
  const { app, cli, env } = await setUpSnapshot();
  // A file in the directory's place blocks root too, which permissions would not.
  const root = getReceiptsRoot(env.TIDEMARK_DATA_DIR);
  writeFileSync(root, '');

  expect(await cli.runJson(ERASE_ARGUMENTS)).toMatchObject({ events: 1 });
  expect((await cli.run(['doctor'], { code: 1 })).stdout).toContain('1 erasure receipt cannot be written');
  rmSync(root);
  await startTidemark({ env, role: 'web' });
  expect(listReceiptPaths(app)).toHaveLength(1);
});

test('the upgrade writes the receipts of earlier erasures', async () => {
  const { cli, env, snapshotEnv } = await setUpSnapshot();
  await cli.run(ERASE_ARGUMENTS);
  const { db } = await startTidemark({ env, role: 'web' });
  await db.erasureReceipt.deleteMany();
  await db.upgradeStep.create({ data: { name: 'record_earlier_erasures' } });
  rmSync(getReceiptsRoot(env.TIDEMARK_DATA_DIR), { recursive: true });

  await startTidemark({ env, role: 'web' });

  expect(await listEmails(await startTidemark({ env: snapshotEnv, role: 'web' }))).toEqual([
    'bob@example.com',
  ]);
});

test('a buyer stays erased in a shop that is added again', async () => {
  const context = await createTestContext();
  const shop = await context.addShop('acme');
  for (const email of [EMAIL, 'bob@example.com']) shop.addOrder({ ageSeconds: 60, email });
  await createCliRunner(context.env).run(ERASE_ARGUMENTS);
  await context.api('DELETE', `/shops/${shop.domain}`);

  const { domain, accessToken } = shop;
  await context.api('POST', '/shops', {
    domain,
    accessToken,
    paused: true,
    syncFrom: context.getTimeAgo(600),
  });
  await context.executeRun(shop);

  expect(await listEmails(context)).toEqual(['bob@example.com']);
});

test('a shop erasure is repeated on a snapshot, but not on a later install', async () => {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off' } });
  const { clock, env } = context;
  const shop = await addInstalledShop(context, 'left');
  const snapshotEnv = await takeSnapshot(context);
  const live = { ...context, ...(await startTidemark({ env, clock })) };
  shop.tokens.revoke();
  await sendUninstallWebhook(live, shop);
  await shop.sendWebhook(live.url, 'shop/redact', { shop_domain: shop.domain });
  await waitUntil(async () => (await live.db.shop.count()) === 0);

  const restored = await startTidemark({ env: snapshotEnv, clock, role: 'web' });
  expect(await dumpDatabase(restored.db)).not.toContain(shop.domain);

  await installApp(live, shop);
  await live.db.erasureReceipt.deleteMany();
  await startTidemark({ env, clock, role: 'web' });
  expect(await live.db.shop.count()).toBe(1);
});
