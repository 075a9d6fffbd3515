import { expect, test } from 'vitest';
import { createTestContext } from '../support/test-context.ts';

test('POST /shops rejects an invalid field with a 422 problem that names it', async () => {
  const { shopify, call, api } = await createTestContext({ role: 'web' });
  const shop = shopify.addShop('acme');
  const validInput = { domain: shop.domain, accessToken: shop.accessToken };
  for (const [updateShop, expectedDetail] of [
    [{ domain: 'shop.example.com' }, /^domain: /],
    [{ domain: 'elsewhere' }, /^domain: .*404/],
    [{ domain: undefined }, /^domain: .*(required|expected)/],
    [{ accessToken: 'shpat_wrong' }, /^accessToken: .*401/],
    [{ accessToken: 'two\nlines' }, /^accessToken: /],
    [{ accessToken: undefined }, /^accessToken: required/],
    [{ timezone: 'Mars/Olympus' }, /^timezone: /],
    [{ schedule: '61 * * * *' }, /^schedule: /],
    [{ schedule: 'a\u0000' }, /^schedule: .*NUL/],
    [{ overlapSeconds: -1, track: 'all' }, /track: .*overlapSeconds: /],
    [{ resources: [] }, /^resources: /],
    [{ syncFrom: '2027-02-30' }, /^syncFrom: .*ISO 8601/],
    [{ syncFrom: '2027-01-01T10:00' }, /^syncFrom: .*offset/],
    [{ startsAt: '2027-02-01', endsAt: '2027-01-01' }, /^endsAt: /],
    [{ shedule: 'hourly' }, /^shedule: unknown field/],
  ]) {
    const { status, body, headers } = await call('POST', '/shops', { ...validInput, ...updateShop });
    expect([status, body.detail], JSON.stringify(updateShop)).toEqual([
      422,
      expect.stringMatching(expectedDetail),
    ]);
    expect(headers.get('content-type')).toContain('application/problem+json');
  }
  expect((await api('GET', '/shops')).data).toEqual([]);
});

test('POST /shops rejects an unparsable body', async () => {
  const { shopify, call, api } = await createTestContext({ role: 'web' });
  const shop = shopify.addShop('acme');
  const malformed = await call('POST', '/shops', `{"accessToken": "${shop.accessToken}",`);
  expect([malformed.status, malformed.body.detail]).toEqual([400, expect.stringMatching(/not a valid JSON/)]);
  expect((await call('POST', '/shops', '['.repeat(5000) + ']'.repeat(5000))).body.detail).toMatch(
    /nesting depth exceeds/,
  );
  expect((await call('POST', '/shops', { domain: 'x'.repeat(2 ** 21) })).status).toBe(413);
  expect((await api('GET', '/shops')).data).toEqual([]);
});

test('GET /shops names an invalid query parameter', async () => {
  const { call } = await createTestContext({ role: 'web' });
  for (const query of ['limit=251', 'cursor=nonsense', 'colour=red']) {
    expect((await call('GET', `/shops?${query}`)).body.detail).toContain(query.split('=')[0]);
  }
});

test('POST /shops returns 502 when Shopify is unavailable', async () => {
  const { shopify, call, api } = await createTestContext({ role: 'web' });
  const shop = shopify.addShop('acme');
  const validInput = { domain: shop.domain, accessToken: shop.accessToken };
  shop.fail(503, { times: Infinity });
  expect((await call('POST', '/shops', validInput)).status).toBe(502);
  expect((await api('GET', '/shops')).data).toEqual([]);
});

test('POST /shops creates a shop from its Shopify profile', async () => {
  const { shopify, call } = await createTestContext({ role: 'web' });
  const shop = shopify.addShop('acme', { timezone: 'Asia/Tokyo', behavior: { clockSkewSeconds: -3600 } });
  const added = await call('POST', '/shops', {
    domain: ' https://ACME.myshopify.com/admin ',
    accessToken: shop.accessToken,
  });
  expect(added.status).toBe(201);
  expect(added.body).toMatchObject({
    domain: shop.domain,
    timezone: 'Asia/Tokyo',
    status: 'new',
    schedule: '*/10 * * * *',
  });
  expect(Date.parse(added.body.syncFrom)).toBeLessThanOrEqual(shop.now());
  expect(added.text).not.toContain(shop.accessToken);
});

/** Starts a web process with one stored shop, `acme`, in Asia/Tokyo. */
async function createContextWithShop() {
  const context = await createTestContext({ role: 'web' });
  const shop = await context.addShop('acme', {}, { timezone: 'Asia/Tokyo' });
  return { ...context, shop };
}

test('POST /shops returns 409 for a duplicate domain', async () => {
  const { call, shop } = await createContextWithShop();
  expect((await call('POST', '/shops', { domain: 'acme', accessToken: shop.accessToken })).status).toBe(409);
});

test('PATCH /shops/:domain pins timezone until it is set to null', async () => {
  const { updateShop, shop } = await createContextWithShop();
  expect(await updateShop(shop, { timezone: 'UTC' })).toMatchObject({
    timezone: 'UTC',
    timezonePinned: true,
  });
  expect(await updateShop(shop, { timezone: null })).toMatchObject({
    timezone: 'Asia/Tokyo',
    timezonePinned: false,
  });
});

test('PATCH /shops/:domain applies no setting if accessToken is rejected', async () => {
  const { call, updateShop, shop } = await createContextWithShop();
  expect((await call('PATCH', '/shops/acme', { accessToken: 'shpat_wrong', track: 'changes' })).status).toBe(
    422,
  );
  expect((await updateShop(shop, {})).track).toBe('new');
});

const getHandles = ({ data }) => data.map(({ domain }) => domain.split('.')[0]);

test('GET /shops paginates in order of severity', async () => {
  const { shopify, api, addShop } = await createTestContext({ role: 'web' });
  const { domain, accessToken } = shopify.addShop('acme');
  await api('POST', '/shops', { domain, accessToken });
  for (const name of ['aaa', 'bbb']) await addShop(name);
  const firstPage = await api('GET', '/shops?order=worst&limit=2');
  expect(getHandles(firstPage)).toEqual(['acme', 'aaa']);
  expect(getHandles(await api('GET', `/shops?order=worst&cursor=${firstPage.nextCursor}`))).toEqual(['bbb']);
});

test('GET /shops applies the status and search filters', async () => {
  const { api, addShop } = await createContextWithShop();
  for (const name of ['aaa', 'bbb']) await addShop(name);
  expect(getHandles(await api('GET', '/shops?status=paused,late&search=BB'))).toEqual(['bbb']);
  expect(getHandles(await api('GET', '/shops?search=%25'))).toEqual([]);
});

test('DELETE /shops/:domain removes the shop', async () => {
  const { api, call } = await createContextWithShop();
  await api('DELETE', '/shops/acme');
  expect((await call('GET', '/shops/acme')).status).toBe(404);
});
