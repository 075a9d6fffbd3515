import { expect, test } from 'vitest';
import { importShops } from '../../../src/shops/import/import-shops.ts';
import { createTestContext } from '../../support/test-context.ts';

async function importSheet(header, cells, dryRun = false) {
  const context = await createTestContext({ role: 'web' });
  const { accessToken } = context.shopify.addShop('acme');
  const sheet = Buffer.from(`Shop,API token,${header}\nacme,${accessToken},${cells}`);
  return { ...context, report: await importShops(context.app, sheet, { dryRun, actor: 'Jo' }) };
}

test.each([false, true])(
  'warns about a missing destination and a past end date (dryRun: %s)',
  async (dryRun) => {
    const { report } = await importSheet('CRM endpoint,Ends at', 'http://127.0.0.1/a,2020-01-01', dryRun);
    expect(report.rows[0].warnings).toEqual([
      expect.stringContaining('no destination'),
      expect.stringContaining('in the past'),
    ]);
  },
);

test('a report can be listed and read again', async () => {
  const { api, report } = await importSheet('Frequency', 'Monthly');
  expect((await api('GET', '/imports')).data).toMatchObject([{ id: report.id, counts: { added: 1 } }]);
  expect(await api('GET', `/imports/${report.id}`)).toEqual({ ...report, ignoredColumns: ['Frequency'] });
});
