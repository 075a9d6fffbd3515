import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { importShops } from '../../../src/shops/import/import-shops.ts';
import { startReceiver } from '../../delivery/receiver.ts';
import { createTestContext } from '../../support/test-context.ts';
import { waitUntil } from '../../support/wait.ts';

async function createContext() {
  const context = await createTestContext();
  const [acme, wrong, right] = [await context.addShop('acme'), await startReceiver(), await startReceiver()];
  const importRows = async (lines, dryRun = false) =>
    (
      await importShops(context.app, Buffer.from(['Shop,Destination', ...lines].join('\n')), {
        dryRun,
        actor: 'Jo',
      })
    ).rows;
  const listScopes = async () =>
    Object.fromEntries((await context.api('GET', '/destinations')).data.map(({ id, shops }) => [id, shops]));
  /** Disables destination `id` and stores a pending delivery of one order for it. */
  async function queueOrder(id) {
    await context.api('PATCH', `/destinations/${id}`, { disabled: true });
    acme.addOrder({ ageSeconds: 60 });
    await context.executeRun(acme);
  }
  return { ...context, acme, wrong, right, importRows, listScopes, queueOrder };
}

test('a corrected URL replaces the earlier one, and receives the waiting deliveries', async () => {
  const { api, acme, wrong, right, importRows, listScopes, queueOrder } = await createContext();
  const [{ destinationId: id }] = await importRows([`acme,${wrong.url}`]);
  await api('PATCH', `/destinations/${id}`, { headers: { Authorization: 'Bearer for-the-wrong-host' } });
  await queueOrder(id);

  const expected = [{ outcome: 'updated', notes: [expect.stringContaining('Replaces the URL')] }];
  expect(await importRows([`acme,${right.url}`], true)).toMatchObject(expected);
  expect(await importRows([`acme,${right.url}`])).toMatchObject(expected);
  expect(await importRows([`acme,${right.url}`])).toMatchObject([{ outcome: 'unchanged', notes: [] }]);
  expect(await listScopes()).toEqual({ [id]: [acme.domain] });
  await api('PATCH', `/destinations/${id}`, { disabled: false });
  await waitUntil(() => right.requests.length > 0);
  expect(right.requests[0].headers.authorization).toBeUndefined();
  expect(wrong.requests).toEqual([]);
});

test('a shared destination loses only the corrected shop, and none of its waiting deliveries is sent there', async () => {
  const { api, addShop, acme, wrong, right, importRows, listScopes, queueOrder } = await createContext();
  const bolt = await addShop('bolt');
  const { id } = await api('POST', '/destinations', { url: wrong.url, name: 'Bolt', shops: [bolt.domain] });
  await importRows(['acme,Bolt']);
  await queueOrder(id);

  const [{ destinationId }] = await importRows([`acme,${right.url}`]);
  expect(await listScopes()).toEqual({ [id]: [bolt.domain], [destinationId]: [acme.domain] });
  await api('PATCH', `/destinations/${id}`, { disabled: false });
  await waitUntil(
    async () => right.requests.length > 0 && (await api('GET', `/destinations/${id}`)).pending === 0,
  );
  expect(wrong.requests).toEqual([]);
});

test('a replaced destination that an import created for the shop alone is deleted', async () => {
  const { api, acme, wrong, right, importRows, listScopes } = await createContext();
  await importRows([`acme,${wrong.url}`]);
  const { id } = await api('POST', '/destinations', { url: right.url, shops: [acme.domain] });
  expect(await importRows([`acme,${right.url}`])).toMatchObject([{ outcome: 'updated', destinationId: id }]);
  expect(await listScopes()).toEqual({ [id]: [acme.domain] });
});

test('a destination that no import set is retained, with a warning', async () => {
  const { api, acme, wrong, right, importRows, listScopes } = await createContext();
  const { id } = await api('POST', '/destinations', { url: wrong.url, shops: [acme.domain] });
  await importRows([`acme,${wrong.url}`]);
  const [{ destinationId, warnings }] = await importRows([`acme,${right.url}`]);
  expect(await listScopes()).toEqual({ [id]: [acme.domain], [destinationId]: [acme.domain] });
  expect(warnings).toEqual([expect.stringContaining(id)]);
});

test("the migration identifies an import's destinations in the audit log of version 0.2.0", async () => {
  const { api, db, addShop, acme, wrong } = await createContext();
  const shopChanges = [
    { shop: acme.domain, actor: 'Jo', target: 'imp_1' },
    { shop: (await addShop('bolt')).domain, actor: 'command line' },
    { shop: (await addShop('cora')).domain, actor: 'command line', detail: 'destination' },
    { shop: (await addShop('dune')).domain, actor: 'Jo' },
  ];
  const ids = [];
  for (const change of shopChanges) {
    const { shop, actor } = change;
    const { id } = await api('POST', '/destinations', { url: wrong.url, shops: [shop] });
    ids.push(id);
    await db.auditEntry.createMany({
      data: [
        { actor, shop, action: 'destination.created', target: id, createdAt: new Date() },
        { ...change, action: 'shop.added', createdAt: new Date() },
      ],
    });
  }
  const migration = readFileSync(
    'prisma/migrations/0027_import_columns_and_destinations/migration.sql',
    'utf8',
  );
  await db.$executeRawUnsafe(migration.slice(migration.indexOf('INSERT INTO "imported_destinations"')));
  const rows = await db.importedDestination.findMany({ orderBy: { shopId: 'asc' } });
  expect(rows.map(({ destinationId }) => destinationId)).toEqual(ids.slice(0, 2));
});
