import { describe, expect, it } from 'vitest';
import { buildSignedUrl } from '../../src/simulator/shopify/oauth/signatures.ts';
import { DAY, HOUR, MINUTE } from '../../src/platform/time.ts';
import {
  installApp,
  createMerchantBrowser,
  addSimulatedShop,
  sendUninstallWebhook,
} from '../support/install.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const getMerchantStatus = async (context, headers) =>
  (await context.call('GET', '/merchant/privacy-requests', undefined, headers)).status;

describe('OAuth install', () => {
  it('preserves the settings and watermarks of a shop across an uninstall and reinstall', async () => {
    const context = await createTestContext();
    const shop = addSimulatedShop(context, 'acme', { timezone: 'Asia/Tokyo' });
    const browser = createMerchantBrowser(context);
    const callback = await browser.consent('/auth?shop=Acme');
    context.clock.advance(2 * MINUTE);
    const callbackResponse = await browser.open(callback);
    expect(callbackResponse.location).toBe(`${context.shopify.origin}/${shop.domain}/admin/apps/test-key`);
    expect(callbackResponse.headers.getSetCookie().at(-1)).toMatch(
      /^tidemark_merchant=.*HttpOnly; SameSite=Lax$/,
    );
    expect(JSON.parse(shop.requests.find(({ path }) => path.endsWith('access_token')).body).expiring).toBe(
      '1',
    );
    expect(await context.getShop(shop)).toMatchObject({
      credentialKind: 'oauth',
      timezone: 'Asia/Tokyo',
      scopes: ['read_orders', 'read_customers'],
    });
    await waitUntil(async () => (await context.getShop(shop)).status === 'healthy');
    const { syncFrom } = await context.updateShop(shop, { overlapSeconds: 7 });
    expect(await getMerchantStatus(context, { cookie: browser.cookie() })).toBe(200);

    shop.tokens.revoke();
    await sendUninstallWebhook(context, shop);
    expect(await context.getShop(shop)).toMatchObject({ status: 'uninstalled', nextRunAt: null });
    expect(await getMerchantStatus(context, { authorization: `Bearer ${shop.idToken()}` })).toBe(401);
    context.clock.advance(HOUR);
    const missed = shop.addOrder({ ageSeconds: 1800 });

    const reinstallBrowser = await installApp(context, shop);
    const [event] = await waitUntil(
      async () => (await context.listEvents(shop)).length && context.listEvents(shop),
    );
    expect(event.data.id).toBe(missed.id);
    expect(await context.getShop(shop)).toMatchObject({ overlapSeconds: 7, syncFrom });
    expect(await getMerchantStatus(context, { cookie: browser.cookie() })).toBe(401);
    expect(await getMerchantStatus(context, { cookie: reinstallBrowser.cookie() })).toBe(200);
    expect(
      await getMerchantStatus(context, {
        cookie: reinstallBrowser.cookie().replace('merchant=e', 'merchant=f'),
      }),
    ).toBe(401);
    context.clock.advance(DAY);
    expect(await getMerchantStatus(context, { cookie: reinstallBrowser.cookie() })).toBe(401);
    const auditEntries = await context.db.auditEntry.findMany({
      where: { actor: 'shopify' },
      orderBy: { id: 'asc' },
    });
    expect(auditEntries.map(({ action }) => action)).toEqual([
      'shop.installed',
      'shop.uninstalled',
      'shop.reinstalled',
    ]);
  });

  it('returns an error page and stores no shop for each rejection reason', async () => {
    const context = await createTestContext({ role: 'web' });
    const [shop, other] = ['acme', 'other'].map((name) => addSimulatedShop(context, name));
    const browser = createMerchantBrowser(context);
    const getCallbackUrl = (decision?) => browser.consent(`/auth?shop=${shop.domain}`, decision);
    async function expectRejection(link, expectedText, client = browser) {
      const { status, headers, text } = await client.open(link);
      expect(text).toContain(expectedText);
      expect(status).toBeGreaterThanOrEqual(400);
      expect(headers.get('content-type')).toContain('text/html');
      expect(text).not.toContain('<script>');
      expect(await context.db.shop.count()).toBe(0);
    }

    await expectRejection('/auth?shop=acme.myshopify.com.example.com', 'not a Shopify shop');
    await expectRejection('/auth?shop="><script>', 'not a Shopify shop');
    await expectRejection((await getCallbackUrl()).replace('code=', 'code=0'), 'could not be verified');
    await expectRejection(`${await getCallbackUrl()}&shop=${shop.domain}`, 'could not be verified');
    await expectRejection(await getCallbackUrl('decline'), 'declined');
    await expectRejection(await getCallbackUrl(), 'browser where it began', createMerchantBrowser(context));
    const state = new URL(await getCallbackUrl()).searchParams.get('state');
    const foreign = buildSignedUrl(other, `${context.url}/auth/callback`, {
      state,
      code: other.tokens.issueCode(),
    });
    await expectRejection(foreign, 'do not match');
    const stale = await getCallbackUrl();
    context.clock.advance(16 * MINUTE);
    await expectRejection(stale, 'has expired');
    expect(shop.counters.grants + other.counters.grants).toBe(0);

    const failingCallback = await getCallbackUrl();
    shop.fail(503);
    await expectRejection(failingCallback, 'HTTP 503');
    shop.scopes = ['read_orders'];
    const used = await getCallbackUrl();
    await expectRejection(used, 'A permission is missing');
    await expectRejection(used, 'already used');
  });

  it('names SHOPIFY_API_KEY in the error when no app is configured', async () => {
    const tidemark = await startTidemark({ role: 'web' });
    for (const path of ['/auth?shop=acme', '/auth/callback', '/app'])
      expect((await createMerchantBrowser(tidemark).open(path)).text).toContain('SHOPIFY_API_KEY');
    const response = await fetch(`${tidemark.url}/webhooks`, { method: 'POST', body: '{}' });
    expect([response.status, await response.text()]).toEqual([
      401,
      expect.stringContaining('SHOPIFY_API_KEY'),
    ]);
  });
});

describe('embedded app launch', () => {
  async function createLaunchContext() {
    const context = await createTestContext({ role: 'web' });
    const shop = await context.addShop('acme', { track: 'changes' });
    const { open } = createMerchantBrowser(context);
    const launchApp = (idToken, domain = shop.domain) =>
      open(`/app?embedded=1&shop=${domain}&id_token=${idToken}`);
    return { context, shop, open, launchApp };
  }

  it('grants no access for an invalid or expired ID token', async () => {
    const { context, shop, launchApp } = await createLaunchContext();
    const invalidTokens = [
      shop.idToken({}, 'wrong'),
      shop.idToken({ aud: 'another-app' }),
      shop.idToken({ iss: `https://${shop.domain}/checkouts` }),
    ];
    for (const token of invalidTokens) {
      expect((await launchApp(token)).text).toContain('could not be verified');
      expect(await getMerchantStatus(context, { authorization: `Bearer ${token}` })).toBe(401);
      expect(context.getLogOutput()).not.toContain(token);
    }
    expect((await launchApp(shop.idToken(), 'other.myshopify.com')).text).toContain('do not match');
    const expired = shop.idToken({ exp: 1 });
    expect(await launchApp(expired)).toMatchObject({
      status: 200,
      text: expect.stringContaining('idToken()'),
    });
    expect((await launchApp(`${expired}&renewed=1`)).text).not.toContain('Opening the app');
    expect(await getMerchantStatus(context, { authorization: `Bearer ${expired}` })).toBe(401);
    expect(shop.counters.grants).toBe(0);
  });

  it('exchanges one token for concurrent launches of an invited shop added by access token', async () => {
    const { context, shop, launchApp } = await createLaunchContext();
    await context.api('POST', '/invitations', { domain: shop.domain });
    const [{ status }] = await Promise.all([1, 2, 3].map(() => launchApp(shop.idToken())));
    expect([status, shop.counters.grants]).toEqual([200, 1]);
    expect(await context.getShop(shop)).toMatchObject({
      credentialKind: 'oauth',
      track: 'changes',
      paused: true,
    });
    expect(await getMerchantStatus(context, { authorization: `Bearer ${shop.idToken()}` })).toBe(200);
  });

  it("serves an App Bridge page that only the shop's admin can frame", async () => {
    const { shop, launchApp } = await createLaunchContext();
    const { headers, text } = await launchApp(shop.idToken());
    expect(headers.get('content-security-policy')).toMatch(
      /frame-ancestors https:\/\/acme.myshopify.com https:\/\/admin.shopify.com$/,
    );
    expect(headers.get('x-frame-options')).toBeNull();
    expect(text).toMatch(
      /<head><meta name="shopify-api-key" content="test-key"><script src="https:\/\/cdn.shopify/,
    );
  });

  it('ignores an uninstall webhook that arrives after the reinstall', async () => {
    const { context, shop, launchApp } = await createLaunchContext();
    await context.api('POST', '/invitations', { domain: shop.domain });
    await launchApp(shop.idToken());
    const triggeredAt = context.getTimeAgo(0);
    context.clock.advance(MINUTE);
    shop.tokens.revoke();
    await launchApp(shop.idToken());
    await sendUninstallWebhook(context, shop, { triggeredAt });
    expect([shop.counters.grants, (await context.getShop(shop)).status]).toEqual([2, 'paused']);
  });

  it('serves a non-embeddable page outside the Shopify admin', async () => {
    const { open } = await createLaunchContext();
    const standaloneResponse = await open('/app');
    expect(standaloneResponse.headers.get('content-security-policy')).toContain("frame-ancestors 'none'");
    expect(standaloneResponse.text).not.toContain('app-bridge');
    expect((await open('/app?shop=acme')).location).toMatch(/\/auth\?shop=acme.myshopify.com$/);
  });
});
