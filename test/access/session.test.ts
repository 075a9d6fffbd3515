import { expect, test } from 'vitest';
import { createSignInLink } from '../../src/access/sign-in-links.ts';
import { DAY, MINUTE } from '../../src/platform/time.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';

const PAGE_HEADERS = { 'x-requested-with': 'tidemark' };

async function createSessionContext(env?) {
  const tidemark = await startTidemark({ role: 'web', env });
  const postSession = (body, headers = {}) =>
    tidemark.call('POST', '/session', body, { ...PAGE_HEADERS, ...headers });
  return {
    ...tidemark,
    postSession,
    token: tidemark.app.adminToken,
    /** Signs in and returns the headers that a browser sends with later requests. */
    async signIn(body) {
      const response = await postSession(body);
      expect(response.status, response.text).toBe(200);
      return { ...PAGE_HEADERS, cookie: `theme=dark; ${response.headers.get('set-cookie').split(';')[0]}` };
    },
    getStatus: async (headers) => (await tidemark.call('GET', '/fleet', undefined, headers)).status,
  };
}

test('GET /session returns signedIn: false without credentials', async () => {
  const { call } = await createSessionContext();
  expect(await call('GET', '/session', undefined, {})).toMatchObject({
    status: 200,
    body: { signedIn: false },
  });
});

test('the session cookie is HttpOnly and SameSite=Strict, and Secure for an HTTPS origin', async () => {
  const { token, postSession } = await createSessionContext();
  const httpCookie = (await postSession({ token: ` ${token}\n` })).headers.get('set-cookie');
  expect(httpCookie).toMatch(/Max-Age=60\d{4};.*HttpOnly; SameSite=Strict/);
  expect(
    (
      await postSession({ token }, { origin: 'https://crm.example', 'sec-fetch-site': 'same-origin' })
    ).headers.get('set-cookie'),
  ).toContain('Secure');
});

test('DELETE /session invalidates only the current session', async () => {
  const { call, token, signIn, getStatus } = await createSessionContext();
  const [signedOutHeaders, sessionHeaders] = [await signIn({ token }), await signIn({ token })];
  expect((await call('GET', '/session', undefined, signedOutHeaders)).body).toEqual({
    signedIn: true,
    name: 'admin token',
    shops: null,
    readOnly: false,
  });
  expect(await getStatus({ ...signedOutHeaders, authorization: 'Bearer wrong' })).toBe(401);
  await call('DELETE', '/session', undefined, signedOutHeaders);
  expect([await getStatus(signedOutHeaders), await getStatus(sessionHeaders)]).toEqual([401, 200]);
});

test('tokens are neither stored nor logged in plaintext', async () => {
  const { db, token, signIn, getStatus, getLogOutput } = await createSessionContext();
  const sessionHeaders = await signIn({ token });
  expect(await getStatus(sessionHeaders)).toBe(200);

  const stored = (await db.session.findMany())
    .flatMap(Object.values)
    .map((value) => (value instanceof Uint8Array ? Buffer.from(value).toString('base64url') : value));
  for (const secret of [token, sessionHeaders.cookie.split('=').at(-1)])
    expect(stored.join() + getLogOutput()).not.toContain(secret);
});

test('changing TIDEMARK_ADMIN_TOKEN invalidates its sessions', async () => {
  const { env, token, signIn } = await createSessionContext();
  const sessionHeaders = await signIn({ token });

  const restarted = await createSessionContext({ ...env, TIDEMARK_ADMIN_TOKEN: 'another-token' });
  expect(await restarted.getStatus(sessionHeaders)).toBe(401);
});

test('a session expires after 7 days', async () => {
  const { clock, token, signIn, getStatus } = await createSessionContext();
  const sessionHeaders = await signIn({ token });
  clock.advance(7 * DAY);
  expect(await getStatus(sessionHeaders)).toBe(401);
});

test('a sign-in link can be redeemed only once within its 15-minute TTL', async () => {
  const { app, clock, postSession } = await createSessionContext();
  const createLinkCode = async () =>
    (await createSignInLink(app, 'http://host/')).match(/^http:\/\/host\/sign-in#(.+)$/)[1];
  const [link, expiredLink] = [await createLinkCode(), await createLinkCode()];
  const responses = await Promise.all([postSession({ link }), postSession({ link }), postSession({ link })]);
  expect(responses.map(({ status }) => status).sort()).toEqual([200, 401, 401]);
  clock.advance(15 * MINUTE);
  expect((await postSession({ link: expiredLink })).status).toBe(401);
});

test('POST /session requires token or link', async () => {
  const { postSession } = await createSessionContext();
  expect((await postSession({})).body.detail).toBe('token, link: expected exactly one');
});

test('a session cookie authorizes mutations only from the same origin', async () => {
  const { call, db, url, token, signIn } = await createSessionContext({
    TIDEMARK_PUBLIC_URL: 'http://tidemark.example',
  });
  await insertShop(db, 'acme');
  const browser = await signIn({ token });
  const patchShop = async (headers) =>
    (await call('PATCH', '/shops/acme', { overlapSeconds: 1 }, headers)).status;
  for (const headers of [
    { cookie: browser.cookie },
    { ...browser, 'sec-fetch-site': 'same-site' },
    { ...browser, 'sec-fetch-site': 'cross-site' },
    { ...browser, origin: 'http://127.0.0.1:1' },
    { ...browser, origin: 'null' },
  ]) {
    expect(await patchShop(headers)).toBe(403);
    expect((await call('DELETE', '/session', undefined, headers)).status).toBe(403);
    expect((await call('POST', '/session', { token }, headers)).status).toBe(403);
  }
  expect((await db.shop.findFirst()).overlapSeconds).toBe(300);
  for (const origin of [url, 'http://tidemark.example'])
    expect(await patchShop({ ...browser, origin })).toBe(200);
});

test('10 failed sign-ins block token sign-in from that address for 15 minutes', async () => {
  const { app, clock, token, postSession, signIn } = await createSessionContext();
  await signIn({ token });
  const responses = await Promise.all(Array.from({ length: 14 }, () => postSession({ token: 'wrong' })));
  expect(responses.filter(({ status }) => status === 401)).toHaveLength(10);
  const rejected = await postSession({ token });
  expect(rejected.status).toBe(429);
  expect(Number(rejected.headers.get('retry-after'))).toBeGreaterThan(0);
  await signIn({ link: (await createSignInLink(app, '')).split('#')[1] });
  clock.advance(15 * MINUTE);
  await signIn({ token });
});

test('the per-address rate limit applies only to invalid bearer tokens', async () => {
  const { api, call, token, getStatus, getLogOutput } = await createSessionContext({
    TIDEMARK_TRUSTED_PROXIES: '127.0.0.1',
  });
  const key = await api('POST', '/api-keys', { name: 'CI' });
  const invalidHeaders = { authorization: 'Bearer wrong' };
  for (let count = 0; count < 100; count++) expect(await getStatus(invalidHeaders)).toBe(401);
  for (const path of ['/fleet', '/session', '/merchant/shop']) {
    const { status, headers } = await call('GET', path, undefined, invalidHeaders);
    expect([status, Number(headers.get('retry-after')) > 0], path).toEqual([429, true]);
  }
  for (const validToken of [token, key.token])
    expect(await getStatus({ authorization: `Bearer ${validToken}` })).toBe(200);
  expect(await getStatus({ ...invalidHeaders, 'x-forwarded-for': '203.0.113.5' })).toBe(401);
  expect(getLogOutput().match(/too many wrong tokens/g)).toHaveLength(1);
});

test('a weak admin token is rate limited except for clients that have already authenticated', async () => {
  const { api, call, clock, token, postSession, signIn, getStatus } = await createSessionContext({
    TIDEMARK_ADMIN_TOKEN: 'changeme',
    TIDEMARK_TRUSTED_PROXIES: '127.0.0.1',
  });
  const key = await api('POST', '/api-keys', { name: 'CI' });
  const browser = await signIn({ token });
  const buildHeaders = (host, bearer) => ({
    authorization: `Bearer ${bearer}`,
    'x-forwarded-for': `203.0.113.${host}`,
  });
  const sendGuesses = (host, length) =>
    Promise.all(
      Array.from({ length }, (_, index) => getStatus(buildHeaders(host, `guess-${host}-${index}`))),
    );

  expect((await sendGuesses(1, 14)).filter((status) => status === 401)).toHaveLength(10);
  const rejected = await call('GET', '/fleet', undefined, buildHeaders(1, token));
  expect([rejected.status, Number(rejected.headers.get('retry-after')) > 0]).toEqual([429, true]);
  expect((await postSession({ token }, { 'x-forwarded-for': '203.0.113.1' })).status).toBe(429);
  expect(await getStatus(buildHeaders(1, key.token))).toBe(200);

  for (let host = 2; host <= 10; host++) await sendGuesses(host, 10);
  expect(await getStatus(buildHeaders(11, token))).toBe(429);
  expect(await getStatus({ authorization: `Bearer ${token}` })).toBe(200);
  expect(await getStatus(browser)).toBe(200);
  clock.advance(MINUTE);
  expect(await getStatus(buildHeaders(1, token))).toBe(200);
});

test('an API key expires after 90 days by default', async () => {
  const { api } = await createSessionContext();
  const key = await api('POST', '/api-keys', { name: 'CI' });
  expect(Date.parse(key.expiresAt) - Date.parse(key.createdAt)).toBe(90 * DAY);
});

test('POST /api-keys rejects an expiresAt in the past', async () => {
  const { call } = await createSessionContext();
  expect((await call('POST', '/api-keys', { name: 'Old', expiresAt: '2020-01-01' })).body.detail).toMatch(
    /^expiresAt/,
  );
});

test('revocation or expiry invalidates an API key and its sessions', async () => {
  const { api, call, clock, signIn, getStatus } = await createSessionContext();
  const revoked = await api('POST', '/api-keys', { name: 'CI' });
  const expiring = await api('POST', '/api-keys', {
    name: 'Wall screen',
    readOnly: true,
    expiresAt: new Date(clock.now().getTime() + DAY),
  });
  const buildAuthHeaderSets = async ({ token }) => [
    { authorization: `Bearer ${token}` },
    await signIn({ token }),
  ];
  const headerSets = [...(await buildAuthHeaderSets(revoked)), ...(await buildAuthHeaderSets(expiring))];
  const getStatuses = () => Promise.all(headerSets.map(getStatus));
  expect(await getStatuses()).toEqual([200, 200, 200, 200]);
  expect((await call('POST', '/api-keys', { name: 'More' }, headerSets[3])).status).toBe(403);

  await api('DELETE', `/api-keys/${revoked.id}`);
  expect(await getStatuses()).toEqual([401, 401, 200, 200]);
  clock.advance(DAY);
  expect(await getStatuses()).toEqual([401, 401, 401, 401]);

  const first = await api('GET', '/api-keys?limit=1');
  const second = await api('GET', `/api-keys?cursor=${first.nextCursor}`);
  expect([...first.data, ...second.data]).toMatchObject([
    { name: 'Wall screen', status: 'expired', lastUsedAt: expect.any(String) },
    { name: 'CI', status: 'revoked' },
  ]);
  expect(JSON.stringify([first, second])).not.toContain('tmk_');
});
