import { expect, test } from 'vitest';
import { HOUR } from '../../src/platform/time.ts';
import { createTestContext } from '../support/test-context.ts';

async function setUpDeliveries() {
  const { addShop, addCrm, executeRun, api, db, clock } = await createTestContext();
  const allShopsCrm = await addCrm({ name: 'Warehouse', disabled: true });
  const acmeCrm = await addCrm({ name: 'Acme CRM', shops: ['acme'], disabled: true });
  const [acme, globex] = [await addShop('acme'), await addShop('globex')];
  acme.addOrder({ ageSeconds: 60, name: '#1023' });
  globex.addOrder({ ageSeconds: 60, name: '#1023' });
  await executeRun(acme);
  await executeRun(globex);
  clock.advance(HOUR);
  const later = clock.now().toISOString();
  acme.addCustomer({ ageSeconds: 60, firstName: 'Ada', lastName: 'King', email: 'ada@example.com' });
  await executeRun(acme);
  await db.delivery.updateMany({
    where: { destinationId: acmeCrm.id, event: { type: 'order.created' } },
    data: { status: 'dead', dueAt: null, finishedAt: later },
  });

  async function listDeliveryLabels(query) {
    const labels = [];
    for (let cursor = ''; cursor !== null;) {
      const page = await api('GET', `/deliveries?limit=1&${query}${cursor && `&cursor=${cursor}`}`);
      labels.push(...page.data.map((row) => `${row.recordName} of ${row.shop[0]} to ${row.destinationName}`));
      cursor = page.nextCursor;
    }
    return labels.sort();
  }
  return { db, found: listDeliveryLabels, everyone: allShopsCrm, own: acmeCrm, later };
}

test('filters deliveries by search term, shop, destination, type, status and time', async () => {
  const { found: listDeliveryLabels, everyone: allShopsCrm, own: acmeCrm, later } = await setUpDeliveries();
  const ada = ['Ada King of a to Acme CRM', 'Ada King of a to Warehouse'];
  const [dead, ...orders] = ['#1023 of a to Acme CRM', '#1023 of a to Warehouse', '#1023 of g to Warehouse'];
  expect(await listDeliveryLabels('search=%231023')).toEqual([dead, ...orders]);
  expect(await listDeliveryLabels(`search=1023&shop=acme&destination=${acmeCrm.id}`)).toEqual([dead]);
  expect(await listDeliveryLabels('search=ada@example.com')).toEqual(ada);
  expect(await listDeliveryLabels('type=customer.created')).toEqual(ada);
  expect(await listDeliveryLabels(`from=${later}`)).toEqual(ada);
  expect(await listDeliveryLabels(`to=${later}&destination=${allShopsCrm.id}`)).toEqual(orders);
  expect(await listDeliveryLabels(`to=${later}&shop=acme&type=order.created`)).toEqual([dead, orders[0]]);
  expect(await listDeliveryLabels('status=dead')).toEqual([dead]);
  expect(await listDeliveryLabels('status=pending&type=order.created')).toEqual(orders);
  expect(await listDeliveryLabels('status=delivered')).toEqual([]);
});

test('audits a delivery search without recording the search term', async () => {
  const { db, found: listDeliveryLabels } = await setUpDeliveries();
  await listDeliveryLabels('search=ada@example.com');
  const entries = await db.auditEntry.findMany({ where: { action: 'deliveries.viewed' } });
  expect(entries.length).toBeGreaterThan(0);
  expect(entries.map(({ detail }) => detail).join()).not.toContain('ada@');
});
