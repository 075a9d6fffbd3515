import { expect, test } from 'vitest';
import { waitUntil } from '../../support/wait.ts';
import { createTestContext } from '../../support/test-context.ts';
import { publishRecords } from '../outbox.ts';
import { startReceiver } from '../receiver.ts';

test('rejects a merchant destination in a network that is allowed only for the operator', async () => {
  const { app, api, call, db, addShop } = await createTestContext({
    env: { TIDEMARK_MERCHANT_NETWORKS: '' },
  });
  const crm = await startReceiver();
  const merchant = { authorization: `Bearer ${(await addShop('acme')).idToken()}` };
  const expectedError = expect.stringContaining('TIDEMARK_MERCHANT_NETWORKS');
  expect((await call('POST', '/merchant/destinations', { url: crm.url }, merchant)).body.detail).toEqual(
    expectedError,
  );

  // Simulates a destination that was saved while its network was in TIDEMARK_MERCHANT_NETWORKS.
  const { id } = await api('POST', '/destinations', { shops: null, url: crm.url });
  const shop = await db.shop.findFirst();
  await db.destination.update({ where: { id }, data: { ownerShopId: shop.id } });
  const path = `/merchant/destinations/${id}`;
  expect((await call('PATCH', path, { url: crm.url }, merchant)).body.detail).toEqual(expectedError);
  expect((await call('POST', `${path}/test`, {}, merchant)).body.error).toEqual(expectedError);
  await publishRecords(app, shop, [1]);
  expect((await waitUntil(() => db.deliveryAttempt.findFirst())).error).toEqual(expectedError);
  expect(crm.requests).toEqual([]);
});
