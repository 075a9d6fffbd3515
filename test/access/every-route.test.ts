import { expect, test } from 'vitest';
import { routes } from '../../src/http/api/routes.ts';
import { publishRecords } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { installApp, addSimulatedShop } from '../support/install.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const buildBearerHeaders = (token) => ({ authorization: `Bearer ${token}` });
const formatRoute = ({ method, path }) => `${method.toUpperCase()} ${path}`;
const listRoutesByAccess = (access) => routes.filter((route) => route.access === access);

/** Calls a route with `value` for each of its parameters. */
const callRoute = (call, { method, path }, value, headers, body?) =>
  call(method.toUpperCase(), path.replace(/:\w+/g, value), body, headers);

test('only the session routes, /installation and /openapi.json are public', async () => {
  expect(listRoutesByAccess('public').map(formatRoute).sort()).toEqual([
    'DELETE /session',
    'GET /installation',
    'GET /openapi.json',
    'GET /session',
    'POST /session',
  ]);
});

test('non-public routes and /metrics return 401 without valid credentials', async () => {
  const { call, url } = await startTidemark({
    role: 'web',
    env: { TIDEMARK_TRUSTED_PROXIES: '127.0.0.1/32' },
  });
  const invalidHeaderSets = [
    {},
    buildBearerHeaders('wrong'),
    { cookie: 'tidemark_session=a; tidemark_merchant=a.b', 'x-requested-with': 'tidemark' },
  ];
  for (const headers of invalidHeaderSets) {
    for (const [index, route] of routes.filter(({ access }) => access !== 'public').entries()) {
      // Use one client address per route, because the route count exceeds the per-client limit on invalid tokens.
      const client = { 'x-forwarded-for': `192.0.2.${index}` };
      expect(
        (await callRoute(call, route, 'acme', { ...headers, ...client })).status,
        formatRoute(route),
      ).toBe(401);
    }
    expect((await fetch(`${url}/metrics`, { headers })).status).toBe(401);
  }
});

test('a read-only API key gets 403 on every mutating route', async () => {
  const { api, call, db } = await startTidemark({ role: 'web' });
  await insertShop(db, 'acme');
  const readOnly = buildBearerHeaders(
    (await api('POST', '/api-keys', { name: 'Screen', readOnly: true })).token,
  );
  for (const route of listRoutesByAccess('operator')) {
    const { status } = await callRoute(call, route, 'acme', readOnly);
    expect(route.method === 'get' ? [200, 404, 422] : [403], formatRoute(route)).toContain(status);
  }
});

test('the admin token gets 401 on every merchant route', async () => {
  const { app, call, db } = await startTidemark({ role: 'web' });
  await insertShop(db, 'acme');
  for (const route of listRoutesByAccess('merchant'))
    expect(
      (await callRoute(call, route, 'acme', buildBearerHeaders(app.adminToken))).status,
      formatRoute(route),
    ).toBe(401);
});

/**
 * Creates an operator destination and two shops, each with a destination, an event, deliveries and a privacy
 * request.
 */
async function createTwoTenantContext() {
  const context = await createTestContext();
  const { app, api, call, db, url } = context;
  const crm = await startReceiver();
  await api('POST', '/destinations', { shops: null, url: `${crm.url}?operator` });
  const shops = [await context.addShop('mine'), await context.addShop('theirs')];
  for (const shop of shops)
    expect(
      (await call('POST', '/merchant/destinations', { url: crm.url }, buildBearerHeaders(shop.idToken())))
        .status,
    ).toBe(201);
  for (const shop of shops) {
    await publishRecords(app, await db.shop.findUnique({ where: { domain: shop.domain } }), [9001]);
    const request = {
      shop_domain: shop.domain,
      customer: { id: 9002 },
      orders_requested: [],
      data_request: { id: 9003 },
    };
    await shop.sendWebhook(url, 'customers/data_request', request);
  }
  await waitUntil(async () => (await db.delivery.count({ where: { status: 'delivered' } })) === 4);
  await waitUntil(
    async () => (await db.privacyRequest.count({ where: { finishedAt: { not: null } } })) === 2,
  );
  return { ...context, crm, shops };
}

/** Returns the ids of the resources that `shopId` owns, or of all resources if it is undefined. */
async function listResourceIds(db, shopId?) {
  const rows = await Promise.all([
    db.destination.findMany({ where: { ownerShopId: shopId } }),
    db.delivery.findMany({ where: { destination: { ownerShopId: shopId } } }),
    db.event.findMany({ where: { shopId } }),
    db.privacyRequest.findMany({ where: { shopId } }),
  ]);
  return rows.flat().map(({ id }) => String(id));
}

test('a merchant cannot access the resources of another shop or of the operator', async () => {
  const {
    call,
    db,
    crm,
    shops: [ownShop, otherShop],
  } = await createTwoTenantContext();
  const { id: ownShopId } = await db.shop.findUnique({ where: { domain: ownShop.domain } });
  const ownIds = await listResourceIds(db, ownShopId);
  const foreignIds = [...(await listResourceIds(db)).filter((id) => !ownIds.includes(id)), otherShop.domain];
  const readForeignRows = async () => [
    await db.shop.findUnique({ where: { domain: otherShop.domain } }),
    await db.destination.findMany({
      where: { id: { in: foreignIds } },
      orderBy: { id: 'asc' },
      select: { id: true, name: true, disabled: true, revision: true, encryptedSecret: true },
    }),
  ];
  const before = await readForeignRows();
  await db.delivery.updateMany({ data: { status: 'dead' } });
  // A paused shop's merchant cannot start a backfill.
  await db.shop.update({ where: { id: ownShopId }, data: { paused: false } });
  const bodies = {
    'PATCH /merchant/shop': { paused: false },
    'POST /merchant/destinations': { url: `${crm.url}?second` },
    'PATCH /merchant/destinations/:id': { name: 'Renamed' },
    'POST /merchant/destinations/:id/backfills': { from: '2020-01-01' },
  };
  const callAsMerchant = (route, value) =>
    callRoute(call, route, value, buildBearerHeaders(ownShop.idToken()), bodies[formatRoute(route)]);

  for (const route of listRoutesByAccess('operator'))
    expect((await callAsMerchant(route, ownShop.domain)).status, formatRoute(route)).toBe(401);

  const getSortRank = ({ method }) => Number(method === 'delete');
  for (const route of listRoutesByAccess('merchant').sort((a, b) => getSortRank(a) - getSortRank(b))) {
    const hasIdParameter = route.path.includes(':');
    for (const id of hasIdParameter ? foreignIds : [])
      expect((await callAsMerchant(route, id)).status, `${formatRoute(route)} ${id}`).toBe(404);

    // The same request succeeds with an own id, so the 404 responses above are not caused by a malformed request.
    const responses = await Promise.all(
      (hasIdParameter ? ownIds : ['']).map((id) => callAsMerchant(route, id)),
    );
    const successes = responses.filter(({ status }) => status < 300);
    expect(successes, formatRoute(route)).toHaveLength(1);
    for (const id of foreignIds) expect(successes[0].text, formatRoute(route)).not.toContain(`"${id}"`);
  }
  expect(await readForeignRows()).toEqual(before);
});

test('a merchant cannot replay a delivery with status delivered', async () => {
  const {
    call,
    shops: [ownShop],
  } = await createTwoTenantContext();
  const callAsMerchant = (method, path) =>
    call(method, `/merchant${path}`, undefined, buildBearerHeaders(ownShop.idToken()));
  const [ownDelivery] = (await callAsMerchant('GET', '/deliveries')).body.data;
  expect((await callAsMerchant('POST', `/deliveries/${ownDelivery.id}/replay`)).status).toBe(409);
});

test('a merchant sees only the delivery status of an operator destination', async () => {
  const {
    call,
    db,
    shops: [ownShop],
  } = await createTwoTenantContext();
  const callAsMerchant = (method, path) =>
    call(method, `/merchant${path}`, undefined, buildBearerHeaders(ownShop.idToken()));
  const [ownDelivery] = (await callAsMerchant('GET', '/deliveries')).body.data;
  const readEvent = async () => (await callAsMerchant('GET', `/events/${ownDelivery.eventId}`)).body;
  expect(await readEvent()).toMatchObject({ delivery: 'delivered', operatorDelivery: 'delivered' });

  const operatorOwned = { ownerShopId: null };
  await db.destination.updateMany({
    where: operatorOwned,
    data: { name: 'private', lastError: 'private', failures: 1 },
  });
  await db.delivery.updateMany({ data: { status: 'dead' } });
  expect((await callAsMerchant('POST', `/destinations/${ownDelivery.destinationId}/replay`)).body).toEqual({
    queued: 1,
  });
  expect(await readEvent()).toMatchObject({ delivery: 'dead', operatorDelivery: 'dead' });
  const shop = await callAsMerchant('GET', '/shop');
  expect(shop.text).not.toContain('private');
  expect(shop.body.delivery).toMatchObject({
    status: 'failing',
    dead: 1,
    destinations: [{ id: ownDelivery.destinationId }],
  });
  expect(shop.body.delivery.operatorDestinations).toEqual([{ disabled: false, failing: true }]);
});

test('replaying unsent events to a merchant destination queues only events of that shop', async () => {
  const {
    call,
    db,
    crm,
    shops: [ownShop],
  } = await createTwoTenantContext();
  const callAsMerchant = async (method, path, body?) =>
    (await call(method, `/merchant/destinations${path}`, body, buildBearerHeaders(ownShop.idToken()))).body;
  const { id } = await callAsMerchant('POST', '', { url: `${crm.url}?second` });
  expect(await callAsMerchant('GET', `/${id}/unsent`)).toEqual({ count: 1, isComplete: true });
  expect(await callAsMerchant('POST', `/${id}/replay`, { status: 'unsent' })).toEqual({ queued: 1 });
  const where = { destinationId: id, event: { shop: { domain: ownShop.domain } } };
  expect(await db.delivery.count({ where })).toBe(1);
});

test("merchant filters and settings cannot extend beyond the merchant's shop", async () => {
  const {
    call,
    db,
    crm,
    shops: [ownShop, otherShop],
  } = await createTwoTenantContext();
  const callAsMerchant = (method, path, body?) =>
    call(method, `/merchant${path}`, body, buildBearerHeaders(ownShop.idToken()));
  expect((await call('GET', '/destinations')).body.data.map(({ merchantShop }) => merchantShop)).toEqual([
    null,
    ownShop.domain,
    otherShop.domain,
  ]);
  const operatorDestination = await db.destination.findFirst({ where: { ownerShopId: null } });
  expect(
    (await callAsMerchant('GET', `/deliveries?destination=${operatorDestination.id}`)).body.data,
  ).toEqual([]);
  expect((await callAsMerchant('GET', '/deliveries')).body.data).toMatchObject([{ shop: ownShop.domain }]);
  for (const request of [
    callAsMerchant('GET', `/events?shop=${otherShop.domain}`),
    callAsMerchant('PATCH', '/shop', { paused: false, schedule: '* * * * * *' }),
    callAsMerchant('POST', '/destinations', { url: crm.url, shops: [otherShop.domain] }),
  ])
    expect((await request).body.detail).toContain('unknown field');
});

test('a merchant cannot create more than 5 destinations', async () => {
  const {
    call,
    crm,
    shops: [ownShop],
  } = await createTwoTenantContext();
  const callAsMerchant = (method, path, body?) =>
    call(method, `/merchant${path}`, body, buildBearerHeaders(ownShop.idToken()));
  const addDestination = () =>
    callAsMerchant('POST', '/destinations', { url: `${crm.url}?${crypto.randomUUID()}` });
  for (let count = 1; count < 4; count++) expect((await addDestination()).status).toBe(201);
  await Promise.all([addDestination(), addDestination(), addDestination()]);
  await addDestination();
  expect((await addDestination()).body.detail).toContain('5 destinations at most');
  expect((await callAsMerchant('GET', '/destinations')).body.data).toHaveLength(5);
});

test('a merchant cookie authorizes only same-site requests to merchant routes', async () => {
  const context = await createTestContext({ role: 'web' });
  const cookie = (await installApp(context, addSimulatedShop(context, 'acme'))).cookie();
  const pageHeaders = { cookie, 'x-requested-with': 'tidemark' };
  for (const route of listRoutesByAccess('merchant').filter(({ method }) => method !== 'get')) {
    for (const headers of [{ cookie }, { ...pageHeaders, 'sec-fetch-site': 'cross-site' }])
      expect((await callRoute(context.call, route, 'any', headers)).status, formatRoute(route)).toBe(403);
  }
  for (const route of listRoutesByAccess('operator'))
    expect((await callRoute(context.call, route, 'acme', pageHeaders)).status, formatRoute(route)).toBe(401);
  expect((await context.call('PATCH', '/merchant/shop', { paused: true }, pageHeaders)).body.status).toBe(
    'paused',
  );
});
