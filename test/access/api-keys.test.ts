import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { DAY } from '../../src/platform/time.ts';
import { eraseShopReferences } from '../../src/privacy/erase-shop.ts';
import { createCliRunner } from '../cli/command.ts';
import { createApiClient } from '../support/api-client.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

/** Creates a key for two shops, a child of it and a grandchild. */
async function createKeyChain() {
  const tidemark = await startTidemark({ role: 'web' });
  const createClient = ({ token }) => createApiClient(tidemark.url, token);
  const parent = await tidemark.api('POST', '/api-keys', { name: 'Parent', shops: ['acme', 'bolt'] });
  const child = await createClient(parent).api('POST', '/api-keys', {
    name: 'Child',
    expiresAt: '2099-01-01',
  });
  const grandchild = await createClient(child).api('POST', '/api-keys', {
    name: 'Grandchild',
    shops: ['acme'],
    readOnly: true,
  });
  const getStatusCode = async (key) => (await createClient(key).call('GET', '/fleet')).status;
  return { ...tidemark, createClient, getStatusCode, parent, child, grandchild };
}

test("a key inherits its creator's shops and expires no later", async () => {
  const { clock, getStatusCode, parent, child } = await createKeyChain();
  expect(child).toMatchObject({ parentId: parent.id, shops: parent.shops, expiresAt: parent.expiresAt });
  clock.advance(91 * DAY);
  expect(await getStatusCode(child)).toBe(401);
});

test('revoking a key revokes its descendants and their sessions, and no other key', async () => {
  const { api, call, getStatusCode, parent, child, grandchild } = await createKeyChain();
  const unrelated = await api('POST', '/api-keys', { name: 'Unrelated' });
  const signIn = await call(
    'POST',
    '/session',
    { token: grandchild.token },
    { 'x-requested-with': 'tidemark' },
  );
  const cookie = signIn.headers.get('set-cookie').split(';')[0];
  const readSession = async () => (await call('GET', '/session', undefined, { cookie })).body;
  expect(await readSession()).toMatchObject({ signedIn: true, shops: ['acme.myshopify.com'] });
  const { data: descendants } = await api('GET', `/api-keys/${parent.id}/descendants`);
  expect(descendants.map(({ name }) => name).sort()).toEqual(['Child', 'Grandchild']);

  await api('DELETE', `/api-keys/${parent.id}`);
  expect(await Promise.all([parent, child, grandchild, unrelated].map(getStatusCode))).toEqual([
    401, 401, 401, 200,
  ]);
  expect(await readSession()).toEqual({ signedIn: false });
});

test('keys created concurrently with a revocation do not survive it', async () => {
  const { api, db, createClient, parent, child } = await createKeyChain();
  const createKey = () => createClient(child).call('POST', '/api-keys', { name: 'Concurrent' });
  await Promise.all([
    createKey(),
    createKey(),
    api('DELETE', `/api-keys/${parent.id}`),
    createKey(),
    createKey(),
  ]);
  expect(await db.apiKey.count({ where: { revokedAt: null } })).toBe(0);
});

test('a scoped key cannot read or revoke its creator', async () => {
  const { createClient, parent, child } = await createKeyChain();
  const { api, call } = createClient(child);
  expect((await api('GET', '/api-keys')).data.map(({ name }) => name).sort()).toEqual([
    'Child',
    'Grandchild',
  ]);
  expect((await call('DELETE', `/api-keys/${parent.id}`)).status).toBe(404);
});

test("the audit log records each key's name and permissions, until its shop is erased", async () => {
  const { api, db, child, grandchild } = await createKeyChain();
  await api('DELETE', `/api-keys/${child.id}`);
  const readEntries = async () => (await api('GET', `/audit?target=${grandchild.id}`)).data;
  const detail = `Grandchild: read-only access to acme.myshopify.com, expires ${grandchild.expiresAt}`;
  expect(await readEntries()).toMatchObject([
    { action: 'api_key.revoked', actor: 'admin token', detail },
    { action: 'api_key.created', actor: `Child (${child.id})`, detail },
  ]);
  await eraseShopReferences(db, 'acme.myshopify.com');
  expect(JSON.stringify(await readEntries())).not.toContain('acme');
});

test('the migration bounds existing keys by the creators in the audit log', async () => {
  const { api, db, clock, parent, child, grandchild } = await createKeyChain();
  await db.apiKey.update({ where: { id: child.id }, data: { revokedAt: clock.now() } });
  await db.apiKey.update({ where: { id: grandchild.id }, data: { expiresAt: new Date('2099-01-01') } });
  await db.$executeRaw`ALTER TABLE api_keys DROP COLUMN parent_id`;
  const path = new URL('../../prisma/migrations/0024_api_key_parents/migration.sql', import.meta.url);
  for (const statement of readFileSync(path, 'utf8').split(';\n').filter(Boolean))
    await db.$executeRawUnsafe(statement);
  expect(await api('GET', `/api-keys/${parent.id}`)).toMatchObject({ parentId: null, status: 'active' });
  expect(await api('GET', `/api-keys/${grandchild.id}`)).toMatchObject({
    parentId: child.id,
    status: 'revoked',
    expiresAt: parent.expiresAt,
  });
});

test('tidemark api-keys creates, lists and revokes a scoped key', async () => {
  const { db, env } = await startTidemark({ role: 'web' });
  await insertShop(db, 'acme', { name: 'Acme Tools' });
  const { run, runJson } = createCliRunner(env);
  expect((await run(['api-keys', 'create', 'Ada'], { code: 2 })).stderr).toContain('--all-shops');
  const key = await runJson(['api-keys', 'create', 'Ada', '--shops', 'Acme Tools', '--read-only']);
  expect(key).toMatchObject({ shops: ['acme.myshopify.com'], readOnly: true });
  await run(['api-keys', 'revoke', key.id, '--yes']);
  expect((await run(['api-keys', 'list'])).stdout).toMatch(/revoked +read-only +acme\.myshopify\.com/);
});
