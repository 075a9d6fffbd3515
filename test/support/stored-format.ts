// Loads the fixtures in `test/platform/format-N`. A release wrote `rows.sql`. `snapshot.json` contains its settings,
// the mock servers' data and its API responses. Do not edit either: they represent existing installations.
import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { listTablesInDependencyOrder } from '../../src/platform/database/backup/format.ts';
import { applyMigrations } from '../../src/platform/database/migrations/migrate.ts';
import { withStandaloneTransaction } from '../../src/platform/database/standalone-transaction.ts';
import { createLogger } from '../../src/platform/logger.ts';
import { createTestDatabase } from './database.ts';
import { createTestContext } from './test-context.ts';

const readFixture = (format, name) =>
  readFileSync(new URL(`../platform/format-${format}/${name}`, import.meta.url), 'utf8');

export const getKey = ({ id, domain }) => id ?? domain;

async function createFixtureDatabase(format, migrationCount) {
  const migrations = readdirSync(new URL('../../prisma/migrations', import.meta.url)).sort();
  const url = await createTestDatabase({ empty: true });
  await withStandaloneTransaction(url, createLogger('silent'), async (client) => {
    await applyMigrations(client, migrations.slice(0, migrationCount));
    await client.query(readFixture(format, 'rows.sql'));
    for (const table of await listTablesInDependencyOrder(client))
      expect((await client.query(`SELECT FROM ${table}`)).rowCount, table).toBeGreaterThan(0);
  });
  return url;
}

function restoreMockShop(shopify, { handle, tokenDigits, records }) {
  const shop = shopify.addShop(handle, { behavior: { rateLimits: 'unlimited' } });
  shop.tokens.accepts = (token) => token === `shpat_${tokenDigits}`;
  for (const { resource, ...record } of records) {
    if (record.customer) record.customer = shop.customers.find(({ id }) => id === record.customer);
    shop.addMany(resource, 1, record);
  }
  return shop;
}

/** Starts Tidemark without workers on the rows of `format`, whose release had `migrationCount` migrations. */
export async function upgradeFixture({ format, migrationCount }) {
  const snapshot = JSON.parse(readFixture(format, 'snapshot.json'));
  const context = await createTestContext({
    env: { ...snapshot.env, DATABASE_URL: await createFixtureDatabase(format, migrationCount) },
    role: 'web',
  });
  context.clock.set(snapshot.time);
  const shops = snapshot.shops.map((shop) => restoreMockShop(context.shopify, shop));
  const listResource = async (name) => (await context.api('GET', `/${name}?limit=250`)).data;

  /** Asserts that the API returns each item of the snapshot, mapped by `toExpected`, and accepts its credentials. */
  async function expectSnapshotPreserved(toExpected) {
    for (const [name, items] of Object.entries(snapshot.lists)) {
      const listed = new Map((await listResource(name)).map((item) => [getKey(item), item]));
      for (const item of items) expect(listed.get(getKey(item)), name).toMatchObject(toExpected(item));
    }
    for (const headers of [
      { authorization: `Bearer ${snapshot.apiKey}` },
      { cookie: snapshot.cookie, 'x-requested-with': 'tidemark' },
    ])
      expect((await context.call('GET', '/fleet', undefined, headers)).status).toBe(200);
    expect(await context.db.upgradeStep.count()).toBe(0);
    const exported = snapshot.lists['privacy-requests'].find(({ kind }) => kind === 'export_buyer');
    const { text } = await context.call('GET', `/privacy-requests/${exported.id}/export`);
    expect(text).toContain('ada@example.com');
  }

  return { context, snapshot, shops, listResource, expectSnapshotPreserved };
}
