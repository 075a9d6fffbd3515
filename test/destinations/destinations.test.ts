import { Webhook } from 'standardwebhooks';
import { expect, test } from 'vitest';
import { getDestination } from '../../src/destinations/list.ts';
import { listDeliveries } from '../../src/delivery/find-deliveries.ts';
import { NotFoundError } from '../../src/platform/errors.ts';
import { orderData } from '../../src/shopify/records.ts';
import { waitUntil } from '../support/wait.ts';
import { createRange, startOutbox } from '../delivery/outbox.ts';

test('rejects invalid settings with an error that names the field', async () => {
  const { call, crm, db } = await startOutbox();
  for (const [settings, detail] of [
    [{ url: 'crm.example.com' }, /^url: expected a URL/],
    [{ url: 'https://[::1]/' }, /^url: .*TIDEMARK_ALLOW_NETWORKS/],
    [{ url: `${crm.url}/***` }, /^url: this is the masked URL/],
    [{ headers: { 'Webhook-Id': 'x' } }, /^headers.Webhook-Id: .*reserved/],
    [{ headers: { 'X-Key: hush': '' } }, /^headers: name 1 is not/],
    [{ headers: { a: 'b\r\nc: d' } }, /^headers.a: .*one line/],
    [{ headers: { a: '1', A: '2' } }, /^headers.A: given twice/],
    [{ shops: [] }, /^shops: the list is empty/],
    [{ events: ['order.lost'] }, /^events.0: /],
    [{ expectedStatuses: [101] }, /^expectedStatuses.0: /],
    [{ batchSize: 0 }, /^batchSize: /],
    [{ retries: 3 }, /^retries: unknown field/],
  ]) {
    expect(
      (await call('POST', '/destinations', { shops: null, url: crm.url, ...settings })).body.detail,
    ).toMatch(detail);
  }
  expect(await db.destination.count()).toBe(1);
});

test('a test send returns the request and response with secrets masked', async () => {
  const { api, crm, path } = await startOutbox({
    respond: ({ url }) => ({ status: 404, body: `no ${url}` }),
  });
  const headers = { 'X-Key': 'hush-hush', 'User-Agent': 'hush/1' };
  const changed = await api('PATCH', path, { url: `${crm.url}/in?key=hush-too`, headers, method: 'PUT' });
  const result = await api('POST', `${path}/test`);

  expect(changed).toMatchObject({ url: `${crm.url}/***`, headerNames: ['X-Key', 'User-Agent'] });
  expect(result).toMatchObject({
    ok: false,
    request: { body: crm.requests[0].body },
    response: { status: 404, body: 'no ***' },
  });
  expect(JSON.stringify([changed, result])).not.toMatch(/hush|whsec/);
  expect(crm.requests[0]).toMatchObject({
    method: 'PUT',
    headers: { 'x-key': 'hush-hush', 'user-agent': 'hush/1', 'tidemark-test': 'true' },
  });
  expect(orderData.parse(crm.requests[0].json.data).test).toBe(true);
});

test('a test send stores no event and leaves the destination status unchanged', async () => {
  const { api, path, db } = await startOutbox({ respond: () => 404 });
  await api('POST', `${path}/test`);
  expect([await db.event.count(), (await api('GET', path)).status]).toEqual([0, 'new']);
});

test('the flat format sends a single-level object with top-level buyer fields', async () => {
  const { crm, sendRecords, waitForDeliveries } = await startOutbox({ settings: { format: 'flat' } });
  const customer = { id: '7', email: 'ann@example.com', firstName: 'Ann', lastName: null };
  const shippingAddress = { firstName: 'Ann', lastName: 'Lee', phone: '+4912345' };
  await sendRecords([
    {
      id: '1',
      name: '#1001',
      email: null,
      tags: ['a', 'b'],
      customer,
      shippingAddress,
      lineItems: [{ sku: 'S' }],
    },
  ]);
  await waitForDeliveries('delivered', 1);

  const [{ json, headers }] = crm.requests;
  expect(json).toMatchObject({
    id: headers['webhook-id'],
    email: 'ann@example.com',
    phone: '+4912345',
    name: 'Ann',
    recordId: '1',
    recordName: '#1001',
    tags: 'a, b',
    customer_id: '7',
    lineItems_0_sku: 'S',
  });
  expect(Object.values(json).filter((value) => value && typeof value === 'object')).toEqual([]);
});

test('signs with both secrets for 24 hours after a rotation', async () => {
  const { api, crm, path, sendRecords, waitForDeliveries, clock, destination } = await startOutbox();
  const { secret } = await api('POST', `${path}/rotate-secret`);
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);
  clock.advance(24 * 3_600_000);
  await sendRecords([2]);
  await waitForDeliveries('delivered', 2);

  const computeSignature = (key, { headers, body }) =>
    new Webhook(key).sign(headers['webhook-id'], new Date(headers['webhook-timestamp'] * 1000), body);
  const [during, after] = crm.requests;
  expect(during.headers['webhook-signature']).toBe(
    `${computeSignature(secret, during)} ${computeSignature(destination.secret, during)}`,
  );
  expect(after.headers['webhook-signature']).toBe(computeSignature(secret, after));
});

test('a running drain applies updated settings', async () => {
  const { api, crm, path, sendRecords } = await startOutbox({ settings: { ratePerSecond: 20 } });
  await sendRecords(createRange(2000));
  await waitUntil(() => crm.requests.length > 0);
  await api('PATCH', path, { headers: { 'x-new': 'yes' } });
  await waitUntil(() => crm.requests.at(-1).headers['x-new']);
});

test('deleting a destination stops its running drain', async () => {
  const { api, call, crm, path, sendRecords, db } = await startOutbox({ settings: { ratePerSecond: 20 } });
  await sendRecords(createRange(2000));
  await waitUntil(() => crm.requests.length > 0);
  await api('DELETE', path);
  await waitUntil(async () => (await db.lease.count({ where: { name: 'drain' } })) === 0);
  expect(crm.requests.length).toBeLessThan(2000);
  expect([(await call('GET', path)).status, await db.delivery.count()]).toEqual([404, 0]);
});

test("a merchant scope excludes the operator's destinations and deliveries", async () => {
  const { app, shop, destination, sendRecords } = await startOutbox();
  await sendRecords([1]);
  const scope = { ownerShopId: shop.id };
  await expect(getDestination(app, destination.id, scope)).rejects.toThrow(NotFoundError);
  expect((await listDeliveries(app, { limit: 10 }, scope)).data).toEqual([]);
});
