import { expect, test } from 'vitest';
import { defineRoute, idParam } from '../../src/http/api/route.ts';
import { createApiClient } from '../support/api-client.ts';
import { createTestContext } from '../support/test-context.ts';
import { waitUntil } from '../support/wait.ts';
import { addTwoClients, OTHER_CLIENT_PATTERN } from './two-clients.ts';

const INSTALLATION_OPERATION =
  /^POST \/shops(\/import)?$|^\w+ \/(apps|calls|imports|installation|invitations|triggers)\b/;

async function createScopedContext() {
  const context = await createTestContext();
  const clients = await addTwoClients(context);
  return { ...context, ...clients, client: createApiClient(context.url, clients.acme.token) };
}

async function listOperatorOperations(api) {
  const { paths } = await api('GET', '/openapi.json');
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods)
      .filter(([, { security }]) => security.some((scheme) => 'operator' in scheme))
      .map(([method, { parameters }]) => ({
        method: method.toUpperCase(),
        path: path.replace('/api/v1', ''),
        parameterNames: parameters.map(({ name }) => name),
      })),
  );
}

test('no operation in the OpenAPI document reveals or changes another shop', async () => {
  const { api, client, acme, bolt, shared, receiver } = await createScopedContext();
  const newReceiver = { url: `${receiver.url}/new`, shops: [bolt.domain] };
  const foreignRequests = {
    'POST /destinations': [newReceiver, 403],
    'POST /alert-channels': [{ kind: 'webhook', ...newReceiver }, 403],
    'POST /api-keys': [{ name: 'Wider', shops: [bolt.domain] }, 403],
    'POST /digests': [{ time: '08:00', shop: bolt.domain }, 404],
    'POST /privacy-requests': [{ shop: 'bolt', kind: 'erase_buyer', customerId: '7' }, 404],
    'POST /shops/bulk': [{ action: 'resume', domains: [bolt.domain] }, 200],
    'POST /sample-event/preview': [{}, 200],
  };
  const foreignIds = Object.values(bolt.ids).filter((id) => !/^\d+$/.test(id));

  for (const { method, path, parameterNames } of await listOperatorOperations(api)) {
    const operation = `${method} ${path}`;
    const callWith = (id, body?) => client.call(method, path.replace(/\{\w+\}/, id), body);
    const collection = path.split('/')[1];
    if (INSTALLATION_OPERATION.test(operation)) {
      expect((await callWith('any')).status, operation).toBe(403);
    } else if (path.includes('{')) {
      expect(bolt.ids, operation).toHaveProperty([collection]);
      const [foreign, missing] = [await callWith(bolt.ids[collection]), await callWith('999999')];
      expect(foreign.status, operation).toBe(404);
      expect(
        foreign.text
          .replace(collection === 'shops' ? 'bolt' : ` ${bolt.ids[collection]}`, ' 999999')
          .replace('  ', ' '),
      ).toBe(missing.text);
      if (collection === 'destinations') expect((await callWith(shared.id)).status, operation).toBe(404);
      // The own id is accepted, so the 404 is caused by the scope. A deletion would remove the fixture.
      if (method === 'DELETE') continue;
      const own = await callWith(acme.ids[collection]);
      expect([200, 202, 409, 422], operation).toContain(own.status);
      expect(own.text, operation).not.toMatch(OTHER_CLIENT_PATTERN);
    } else if (method === 'GET') {
      const { status, text } = await callWith('');
      expect([200, 422], operation).toContain(status);
      expect(text, operation).not.toMatch(OTHER_CLIENT_PATTERN);
      for (const id of foreignIds) expect(text, operation).not.toContain(id);
      if (parameterNames.includes('shop'))
        expect((await client.call('GET', `${path}?shop=bolt`)).status, operation).toBe(404);
    } else {
      expect(foreignRequests, operation).toHaveProperty([operation]);
      const [body, expectedStatus] = foreignRequests[operation];
      expect((await callWith('', body)).status, operation).toBe(expectedStatus);
    }
  }
  expect((await api('GET', '/shops/bolt')).paused).toBe(true);
  expect((await api('GET', '/privacy-requests?shop=bolt')).data).toHaveLength(1);
});

test("lists, totals, searches and metrics contain exactly the key's shops", async () => {
  const { api, url, client, acme } = await createScopedContext();
  const sumOrders = ({ hours }) => hours.reduce((sum, { orders }) => sum + orders, 0);
  // The unscoped request fills the cache first.
  expect(sumOrders(await api('GET', '/fleet/chart'))).toBe(2);
  expect(sumOrders(await client.api('GET', '/fleet/chart'))).toBe(1);
  expect(await client.api('GET', '/fleet')).toMatchObject({ total: 1, hasDestination: true });
  for (const [collection, id] of Object.entries(acme.ids))
    expect((await client.call('GET', `/${collection}`)).text, collection).toContain(`"${id}"`);
  expect((await client.api('GET', '/incidents?status=resolved')).data).toMatchObject([{ shop: acme.domain }]);
  for (const path of [
    '/shops?search=bolt',
    '/shop-names?search=bolt',
    '/destinations?search=bolt',
    '/deliveries?event=evt_bolt',
  ])
    expect((await client.api('GET', path)).data, path).toEqual([]);
  expect((await client.api('GET', '/shop-names/unknown?domains=acme,bolt')).data).toEqual(['bolt']);
  expect((await client.call('GET', '/shop-names/resolve?shop=bol')).text).not.toMatch(OTHER_CLIENT_PATTERN);
  expect((await client.api('GET', '/shop-names/resolve?shop=acm')).domain).toBe(acme.domain);

  const metrics = await (
    await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${acme.token}` } })
  ).text();
  expect(metrics).toContain(`tidemark_shop_caught_up{shop="${acme.domain}"`);
  expect(metrics).toContain('tidemark_shops{overall="paused"} 1');
  expect(new Set(metrics.match(/dst_\w+/g))).toEqual(new Set([acme.ids.destinations]));
  expect(metrics).not.toMatch(/bolt|tidemark_runs|process_/);
});

test('a shared destination is redacted in deliveries, incidents, the shop and conflicts', async () => {
  const { api, db, client, acme, shared, receiver } = await createScopedContext();
  const where = { destinationId: shared.id };
  await db.delivery.updateMany({ where, data: { status: 'dead', lastError: 'Bolt refused' } });
  await db.destination.update({
    where: { id: shared.id },
    data: { failures: 50, lastError: 'Bolt refused' },
  });
  // Two for the shared destination, and one for each shop's quarantined record.
  await waitUntil(async () => (await db.incident.count({ where: { resolvedAt: null } })) === 4);

  const paths = [
    '/incidents',
    '/shops/acme',
    '/deliveries?status=dead',
    `/deliveries/${acme.sharedDeliveryId}`,
  ];
  for (const path of paths) {
    expect(JSON.stringify(await api('GET', path)), path).toMatch(OTHER_CLIENT_PATTERN);
    const { text } = await client.call('GET', path);
    expect(text, path).toContain('Shared destination');
    expect(text, path).not.toMatch(OTHER_CLIENT_PATTERN);
  }
  expect(await client.api('GET', '/fleet')).toMatchObject({ openIncidents: 3, deliveries: { dead: 1 } });
  const conflict = await client.call('POST', '/destinations', {
    url: `${receiver.url}/shared`,
    shops: ['acme'],
  });
  expect(conflict.status).toBe(409);
  expect(conflict.text).not.toMatch(OTHER_CLIENT_PATTERN);
});

test('a scoped key cannot widen a resource by null, by omission or by reference', async () => {
  const { client, acme, bolt, receiver } = await createScopedContext();
  const requests = [
    ['PATCH', `/destinations/${acme.ids.destinations}`, { shops: null }, 403],
    ['PATCH', `/destinations/${acme.ids.destinations}`, { shops: ['acme', 'bolt'] }, 403],
    ['PATCH', `/alert-channels/${acme.ids['alert-channels']}`, { shops: null }, 403],
    ['PATCH', `/digests/${acme.ids.digests}`, { shop: null }, 403],
    ['PATCH', `/digests/${acme.ids.digests}`, { channelId: bolt.ids['alert-channels'] }, 404],
    ['POST', '/digests', { time: '09:00' }, 403],
    ['POST', '/alert-channels', { kind: 'webhook', url: receiver.url }, 403],
    ['POST', '/api-keys', { name: 'Wider', shops: null }, 403],
    ['POST', '/destinations', { url: receiver.url, shops: ['acme'] }, 201],
  ];
  for (const [method, path, body, expectedStatus] of requests)
    expect((await client.call(method, path, body)).status, `${method} ${path}`).toBe(expectedStatus);
});

test('a scoped key cannot list or delete the dependents of its shop', async () => {
  const { api, client } = await createScopedContext();
  expect((await client.api('GET', '/shops/acme/removal')).dependents).toEqual([]);
  expect((await client.call('DELETE', '/shops/acme?cascade=true')).status).toBe(403);
  expect((await api('GET', '/shops/acme/removal')).dependents).not.toEqual([]);
});

test("a conflict does not name another shop's invitation", async () => {
  const { api, client, acme } = await createScopedContext();
  await api('POST', '/invitations', { domain: 'bolt', destinationId: acme.ids.destinations });
  const { status, text } = await client.call('DELETE', `/destinations/${acme.ids.destinations}`);
  expect(status).toBe(409);
  expect(text).not.toMatch(OTHER_CLIENT_PATTERN);
});

test('the response to a mixed batch stays redacted after its destination is narrowed', async () => {
  const { api, app, db, client, acme, shared } = await createScopedContext();
  await db.delivery.updateMany({ data: { encryptedFirstResponse: app.encryption.encrypt('echo') } });
  await api('PATCH', `/destinations/${shared.id}`, { shops: ['acme'] });
  const getResponseBody = async () =>
    (await client.api('GET', `/deliveries/${acme.sharedDeliveryId}`)).log[0].reply;
  expect(await getResponseBody()).toBe('echo');
  await db.delivery.updateMany({ where: { destinationId: shared.id }, data: { batchId: 'batch_1' } });
  expect(await getResponseBody()).toBeNull();
});

test("the audit log resolves a shop's name within the caller's shops", async () => {
  const { call, db, client, acme } = await createScopedContext();
  await db.shop.update({ where: { domain: acme.domain }, data: { name: 'Bolt' } });
  expect((await call('GET', '/audit?shop=Bolt')).status).toBe(422);
  const { data } = await client.api('GET', '/audit?shop=Bolt');
  expect(new Set(data.map(({ shop }) => shop))).toEqual(new Set([acme.domain]));
});

test('defineRoute throws unless scope checks the path parameters', () => {
  const route = {
    method: 'get',
    path: '/reports/:id',
    summary: '',
    params: idParam,
    handle: () => undefined,
  };
  expect(() => defineRoute(route)).toThrow('scope must be a RouteScope, received undefined');
  for (const scope of ['filtered', 'static', 'shop'])
    expect(() => defineRoute({ ...route, scope })).toThrow('the path has [:id]');
});

test('a filtered route fails if its handler ignores shops', async () => {
  const route = defineRoute({
    method: 'get',
    path: '/reports',
    scope: 'filtered',
    summary: '',
    handle: () => 'all',
  });
  const principal = { kind: 'operator', shops: ['acme.myshopify.com'], key: { id: 'key_1' } };
  await expect(route.handleRequest({}, principal, {}, {})).rejects.toThrow('did not read shops');
});
