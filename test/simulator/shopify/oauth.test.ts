import '@shopify/shopify-api/adapters/node';
import { ApiVersion, LogSeverity, shopifyApi } from '@shopify/shopify-api';
import { expect, onTestFinished, test } from 'vitest';
import { startLoopbackServer } from '../../../src/simulator/loopback-server.ts';
import { startSimulatedShop } from './harness.ts';

/** Starts a shop and configures Shopify's own library, which validates the simulator's signatures. */
async function createOauthFixture() {
  const fixture = await startSimulatedShop();
  const { key, secret } = fixture.simulator.app;
  const library = shopifyApi({
    apiKey: key,
    apiSecretKey: secret,
    hostName: 'app.example.com',
    apiVersion: ApiVersion.October25,
    isEmbeddedApp: true,
    logger: { level: LogSeverity.Error },
  });
  const requestToken = async (fields) => {
    const body = JSON.stringify({ client_id: key, client_secret: secret, ...fields });
    const response = await fixture.fetchShopPath('/admin/oauth/access_token', { method: 'POST', body });
    return { status: response.status, ...(await response.json()) };
  };
  const isTokenAccepted = async (token) =>
    (await fixture.fetchRest('shop.json', { headers: { 'x-shopify-access-token': token } })).ok;
  const consentPath = `/admin/oauth/authorize?client_id=${key}&state=a+b&redirect_uri=https://app.example.com/back`;
  return { ...fixture, library, requestToken, isTokenAccepted, consentPath };
}

test('renders the consent page with HTML-escaped scopes', async () => {
  const { fetchShopPath, consentPath } = await createOauthFixture();
  const page = await (await fetchShopPath(`${consentPath}&scope=<b>`)).text();
  expect(page).toMatch(/simulated[^]+&#60;b&#62;[^]+Decline[^]+Install/);
});

test('redirects an accepted consent with a signed single-use code', async () => {
  const { fetchShopPath, consentPath, library, requestToken, isTokenAccepted } = await createOauthFixture();
  const { searchParams } = new URL(
    (await fetchShopPath(consentPath, { method: 'POST' })).headers.get('location'),
  );
  expect(await library.utils.validateHmac(Object.fromEntries(searchParams))).toBe(true);
  const tokenResponse = await requestToken({ code: searchParams.get('code'), expiring: '1' });
  expect(tokenResponse).toMatchObject({ scope: 'read_orders,read_customers', expires_in: 3600 });
  expect(await isTokenAccepted(tokenResponse.access_token)).toBe(true);
  expect((await requestToken({ code: searchParams.get('code') })).status).toBe(400);
});

test('redirects a declined consent with access_denied and no code', async () => {
  const { fetchShopPath, consentPath } = await createOauthFixture();
  const declined = await fetchShopPath(consentPath, { method: 'POST', body: 'decision=decline' });
  const { searchParams } = new URL(declined.headers.get('location'));
  expect([searchParams.get('error'), searchParams.get('code')]).toEqual(['access_denied', null]);
});

test('returns 400 for an unknown client_id', async () => {
  const { fetchShopPath, consentPath } = await createOauthFixture();
  expect((await fetchShopPath(consentPath.replace('client_id=', 'client_id=other'))).status).toBe(400);
});

test('exchanges an ID token only if it is valid for the shop', async () => {
  const { simulator, shop, library, requestToken } = await createOauthFixture();
  const exchangeIdToken = async (token) =>
    (
      await requestToken({
        grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
        subject_token: token,
      })
    ).status;
  const token = new URL(shop.launchUrl('https://app.example.com/app')).searchParams.get('id_token');

  expect((await library.session.decodeSessionToken(token)).dest).toBe('https://acme.myshopify.com');
  expect(await exchangeIdToken(token)).toBe(200);
  for (const invalidToken of [
    simulator.addShop('other').idToken(),
    shop.idToken({ exp: 1 }),
    shop.idToken({}, 'wrong'),
  ]) {
    expect(await exchangeIdToken(invalidToken)).toBe(400);
  }
});

test('a refresh token stays valid until its replacement is used', async () => {
  const { shop, requestToken, isTokenAccepted, advanceClock } = await createOauthFixture();
  const refreshGrant = ({ refresh_token }) => requestToken({ grant_type: 'refresh_token', refresh_token });
  const first = shop.tokens.issuePair();
  advanceClock(3600);
  expect(await isTokenAccepted(first.access_token)).toBe(false);

  const unusedGrant = await refreshGrant(first);
  const second = await refreshGrant(first);
  expect((await refreshGrant(unusedGrant)).status).toBe(401);
  const third = await refreshGrant(second);
  expect(await isTokenAccepted(third.access_token)).toBe(true);
  expect(await refreshGrant(first)).toMatchObject({ status: 401, error: 'invalid_request' });
  advanceClock(90 * 86_400);
  expect((await refreshGrant(third)).status).toBe(401);
});

test("rejects the client credentials grant for an app outside the shop's organization", async () => {
  const { requestToken } = await createOauthFixture();
  expect((await requestToken({ grant_type: 'client_credentials' })).error).toBe('shop_not_permitted');
});

test('revoke() invalidates client credentials tokens and the permanent token', async () => {
  const { shop, requestToken, isTokenAccepted } = await createOauthFixture();
  const tokenResponse = await requestToken({
    grant_type: 'client_credentials',
    client_id: shop.clientId,
    client_secret: shop.clientSecret,
  });
  const tokens = [tokenResponse.access_token, shop.accessToken];
  expect(await Promise.all(tokens.map(isTokenAccepted))).toEqual([true, true]);
  shop.tokens.revoke();
  expect(await Promise.all(tokens.map(isTokenAccepted))).toEqual([false, false]);
});

test("webhooks pass Shopify's HMAC validation only with the app secret", async () => {
  const { shop, library } = await createOauthFixture();
  const app = await startLoopbackServer(0, async ({ url, headers, body }) => {
    const { valid } = await library.webhooks.validate({
      rawBody: body,
      rawRequest: { headers },
    });
    return { status: valid ? 200 : 401, body: url.pathname + body };
  });
  onTestFinished(app.close);

  expect(await shop.sendWebhook(app.origin, 'orders/create', { id: 2n ** 53n + 1n })).toEqual({
    status: 200,
    body: '/webhooks{"id":9007199254740993}',
  });
  expect((await shop.sendWebhook(app.origin, 'orders/create', {}, { secret: 'wrong' })).status).toBe(401);
});
