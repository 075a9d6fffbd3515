import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import pg from 'pg';
import { expect, test } from 'vitest';
import { restoreBackup } from '../../src/platform/database/backup/restore-backup.ts';
import { listTablesInDependencyOrder } from '../../src/platform/database/backup/format.ts';
import { withStandaloneTransaction } from '../../src/platform/database/standalone-transaction.ts';
import { createTestDatabase } from '../support/database.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner, createTempDirectory } from './command.ts';

async function readAllTables(client) {
  const contents = {};
  for (const table of (await listTablesInDependencyOrder(client)).filter(
    (name) => !['leases', 'key_claims', 'database_identity'].includes(name),
  )) {
    contents[table] = (
      await client.query(`SELECT t::text FROM ${pg.escapeIdentifier(table)} t ORDER BY 1`)
    ).rows;
  }
  return contents;
}

test('restore reproduces every row of a valid backup, including queued jobs', async () => {
  const context = await createTestContext();
  const crm = await context.addCrm({ disabled: true, name: 'line\u2028break\n"quoted"' });
  const shop = await context.addShop('acme');
  shop.addMany('orders', 520, { ageSeconds: 60 });
  await context.executeRun(shop);
  await context.app.stopWorkers();
  const { api, stop } = await startTidemark({ env: context.env, role: 'web' });
  await api('PATCH', `/destinations/${crm.id}`, { disabled: false });
  await api('POST', `/shops/${shop.domain}/runs`, { kind: 'poll' });
  await stop();

  const { run } = createCliRunner();
  const [backupPath, scratchPath] = ['saved', 'other'].map((name) => join(createTempDirectory(), name));
  const { log } = context.app;
  await run(['backup', backupPath], { env: context.env });
  const backupBytes = readFileSync(backupPath);
  const text = gunzipSync(backupBytes).toString();
  expect(text).not.toMatch(new RegExp(`${shop.accessToken}|@example.com`));

  const env = { ...context.env, DATABASE_URL: await createTestDatabase({ empty: true }) };
  const restoreBytes = (bytes) => {
    writeFileSync(scratchPath, bytes);
    return withStandaloneTransaction(env.DATABASE_URL, log, (client) =>
      restoreBackup(client, scratchPath, AbortSignal.any([])),
    );
  };
  for (const corruptBytes of [
    backupBytes.subarray(0, -20),
    'domain,accessToken',
    gzipSync(text.replace(/end\n$/, '')),
  ]) {
    await expect(restoreBytes(corruptBytes)).rejects.toThrow(/truncated, corrupt or not a Tidemark backup/);
  }
  await expect(restoreBytes(gzipSync(text.replace('0001_initial', '9999_future')))).rejects.toThrow(
    /newer version/,
  );
  await run(['restore', backupPath], { env });
  await expect(restoreBytes(backupBytes)).rejects.toThrow(/already contains Tidemark data/);
  const [sourceTables, restoredTables] = await Promise.all(
    [context.env, env].map(({ DATABASE_URL }) => withStandaloneTransaction(DATABASE_URL, log, readAllTables)),
  );
  expect(restoredTables).toEqual(sourceTables);

  shop.addOrder({ ageSeconds: 30 });
  await startTidemark({ env });
  await waitForAssertion(() => expect(crm.counts.events).toBe(521));
  expect(new Set(crm.events.map(({ id }) => id)).size).toBe(521);
});
