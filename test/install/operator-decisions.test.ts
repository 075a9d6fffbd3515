import { describe, expect, it } from 'vitest';
import { recordEarlierRemovals } from '../../src/upgrades/record-earlier-removals.ts';
import { addCustomAppShop, addSimulatedShop, createMerchantBrowser, installApp } from '../support/install.ts';
import { createTestContext } from '../support/test-context.ts';

const createWebContext = () => createTestContext({ role: 'web' });
const launchApp = (context, shop) =>
  createMerchantBrowser(context).open(shop.launchUrl(`${context.url}/app`));
const findRestartLink = ({ text }) =>
  /href="([^"]+)"[^>]*>Start again/.exec(text)?.[1].replaceAll('&#38;', '&');

describe('a shop that the operator removed', () => {
  it('installs again only with an invitation created after the removal', async () => {
    const context = await createWebContext();
    const { api, db } = context;
    const shop = addSimulatedShop(context, 'acme');
    const browser = await installApp(context, shop);
    const pendingCallback = await browser.consent('/auth?shop=acme');
    const earlierLinks = [
      await api('POST', '/invitations', { domain: 'acme' }),
      await api('POST', '/invitations', {}),
    ];
    await api('DELETE', '/shops/acme');

    expect((await launchApp(context, shop)).text).toContain('This shop was removed');
    const callbacks = [
      pendingCallback,
      await browser.consent('/auth?shop=acme'),
      await browser.consent(`${earlierLinks[1].url}&shop=acme`),
    ];
    for (const link of [...callbacks, earlierLinks[0].url])
      expect((await browser.open(link)).status, link).toBe(403);
    expect(await db.shop.count()).toBe(0);

    await api('POST', '/invitations', { domain: 'acme' });
    expect((await launchApp(context, shop)).status).toBe(200);
    expect(await db.shop.count()).toBe(1);
  });

  it('stays removed if only the audit log of an earlier version records the removal', async () => {
    const context = await createWebContext();
    const shop = addSimulatedShop(context, 'acme');
    await context.db.auditEntry.create({
      data: { actor: 'admin', action: 'shop.removed', shop: shop.domain, createdAt: new Date() },
    });
    await recordEarlierRemovals(context.app);
    expect((await launchApp(context, shop)).status).toBe(403);
  });
});

it("lets a merchant end their own pause, but not the operator's", async () => {
  const context = await createWebContext();
  const shop = addSimulatedShop(context, 'acme');
  await installApp(context, shop);
  const setPaused = (paused) =>
    context.call('PATCH', '/merchant/shop', { paused }, { authorization: `Bearer ${shop.idToken()}` });
  expect((await setPaused(true)).body.pausedBy).toBe('merchant');
  expect((await setPaused(false)).body.paused).toBe(false);

  await setPaused(true);
  await context.api('POST', '/shops/bulk', { action: 'pause', domains: ['acme'] });
  expect((await setPaused(true)).body.pausedBy).toBe('operator');
  expect((await setPaused(false)).status).toBe(409);
  expect((await context.getShop(shop)).paused).toBe(true);
});

describe('credentials that the operator entered', () => {
  it('survive an uninvited install of the environment app', async () => {
    const context = await createWebContext();
    const tokenShop = await context.addShop('acme');
    const clientShop = addSimulatedShop(context, 'bolt');
    const { domain, clientId, clientSecret } = clientShop;
    await context.api('POST', '/shops', { domain, clientId, clientSecret });
    const shopsBefore = await context.db.shop.findMany();

    expect((await launchApp(context, tokenShop)).status).toBe(200);
    expect((await launchApp(context, clientShop)).text).toContain('already connected');
    await installApp(context, tokenShop);
    const browser = createMerchantBrowser(context);
    expect((await browser.open(await browser.consent('/auth?shop=bolt'))).text).toContain(
      'already connected',
    );
    expect(await context.db.shop.findMany()).toEqual(shopsBefore);
  });

  it('survive an uninvited install of an app that listed the shop before them', async () => {
    const context = await createWebContext();
    const shop = await addCustomAppShop(context, 'acme');
    await installApp(context, shop);
    await context.updateShop(shop, { accessToken: shop.accessToken });
    await context.api('PATCH', `/apps/${shop.appId}`, { shops: ['acme', 'acme-eu'] });
    expect((await launchApp(context, shop)).status).toBe(403);
    expect((await context.getShop(shop)).credentialKind).toBe('access_token');
  });
});

describe("an invitation's destination", () => {
  it('is kept by "Start again" after a declined install', async () => {
    const context = await createWebContext();
    const shop = addSimulatedShop(context, 'acme');
    const { url, destinationId } = await context.api('POST', '/invitations', {
      destination: { url: 'http://127.0.0.1:1/hook' },
    });
    const browser = createMerchantBrowser(context);
    const callback = await browser.consent(`${url}&shop=acme`, 'decline');
    // Without the attempt's cookie the invitation is unknown, so no link is offered.
    expect(findRestartLink(await createMerchantBrowser(context).open(callback))).toBeUndefined();

    await installApp(context, shop, findRestartLink(await browser.open(callback)));
    expect((await context.api('GET', `/destinations/${destinationId}`)).shops).toEqual([shop.domain]);
  });

  it('cannot be deleted until the invitation is revoked', async () => {
    const { api, call } = await createWebContext();
    const { id, destinationId } = await api('POST', '/invitations', {
      destination: { url: 'http://127.0.0.1:1/hook' },
    });
    expect(await call('DELETE', `/destinations/${destinationId}`)).toMatchObject({
      status: 409,
      body: { detail: expect.stringContaining(id) },
    });
    await api('DELETE', `/invitations/${id}`);
    expect((await call('DELETE', `/destinations/${destinationId}`)).status).toBe(204);
  });
});

it('reports a mistyped app secret to the operator until it is corrected', async () => {
  const context = await createWebContext();
  const { api, db } = context;
  await api('POST', '/alert-channels', { kind: 'slack', url: 'http://127.0.0.1:1/slack', shops: null });
  const shop = await addCustomAppShop(context, 'acme', { clientSecret: 'mistyped' });
  const getInstallFailure = async () => (await api('GET', `/apps/${shop.appId}`)).installFailure;
  const browser = createMerchantBrowser(context);
  await browser.open(await browser.consent('/auth?shop=acme'));
  expect((await getInstallFailure()).message).toContain('client secret');

  await db.installFailure.deleteMany();
  await launchApp(context, shop);
  expect((await getInstallFailure()).message).toContain('client secret');
  expect(await db.alert.findMany()).toMatchObject([{ content: { title: 'An install of acme failed' } }]);

  await api('PATCH', `/apps/${shop.appId}`, { clientSecret: shop.app.secret });
  expect(await getInstallFailure()).toBeNull();
});
