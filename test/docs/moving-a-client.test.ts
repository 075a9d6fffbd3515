import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../src/simulator/crms/hubspot/hubspot.ts';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { startSalesforce } from '../../src/simulator/crms/salesforce/salesforce.ts';
import { createCliRunner } from '../cli/command.ts';
import { createTestContext } from '../support/test-context.ts';
import { createGuideRunner, extractApiRequests, extractCodeSpans, readProjectFile } from './manual.ts';

const GUIDE = readProjectFile('docs/guides/moving-a-client.md');

/** Creates a paused shop with one order from before the cut-over and one from after it. */
async function createCutOverFixture(startCrm) {
  const context = await createTestContext({ role: 'web' });
  const crm = await startCrm();
  onTestFinished(() => crm.close());
  const shop = await context.addShop('acme', {}, { timezone: 'UTC' });
  const [oldOrder, newOrder] = [3600, 600].map((ageSeconds) => shop.addOrder({ ageSeconds }));
  const cutOverTime = new Date(Date.parse(oldOrder.createdAt) + 1000).toISOString();
  const cli = createCliRunner(context.env);

  async function resumeShop() {
    const [{ method, path, body }] = extractApiRequests(GUIDE);
    await context.api(method, path, { ...JSON.parse(body), syncFrom: cutOverTime });
    await cli.run(['sync']);
  }
  return { context, cli, crm, shop, oldOrder, newOrder, cutOverTime, resumeShop };
}

test('the commands in moving-a-client.md leave each order in HubSpot once', async () => {
  const { context, cli, crm, oldOrder, newOrder, resumeShop } = await createCutOverFixture(startHubSpot);
  crm.account.tables.orders.add({ hs_external_order_id: oldOrder.id, hs_total_price: '1' });
  const fromOption = `--from ${context.getTimeAgo(86_400).slice(0, 10)}`;
  const guide = createGuideRunner(GUIDE.replace(/--from [\d-]+/g, fromOption), cli);
  const { accessToken, apiOrigin } = crm.destination;

  await guide.run('shops pause');
  await guide.run('destinations add', { stdin: accessToken, more: ['--set', `apiOrigin=${apiOrigin}`] });
  await guide.run('destinations test');
  await resumeShop();
  await guide.run('backfill');
  await guide.run('verify');

  const orderIds = crm.account.orders.map(({ properties }) => properties.hs_external_order_id);
  expect(orderIds).toEqual([oldOrder.id, newOrder.id]);
  expect(guide.listUnexecuted()).toEqual([]);
});

test.each([
  ['Klaviyo', startKlaviyo],
  ['Salesforce', startSalesforce],
])('the filter in moving-a-client.md excludes an updated older order from %s', async (_name, startCrm) => {
  const { context, crm, shop, oldOrder, newOrder, cutOverTime, resumeShop } =
    await createCutOverFixture(startCrm);
  const [path, op] = extractCodeSpans(GUIDE)
    .find((span) => span.endsWith(' TIME'))
    .split(' ');
  const filter = [{ path, op, value: cutOverTime }];
  await context.api('POST', '/destinations', { ...crm.destination, shops: [shop.domain], filter });
  shop.ship(oldOrder, {}, { ageSeconds: 60 });

  await resumeShop();

  expect(await context.db.delivery.count({ where: { status: 'skipped' } })).toBeGreaterThan(0);
  expect(crm.getContents().purchases.map(({ id }) => id)).toEqual([newOrder.id]);
});
