import { expect, it } from 'vitest';
import { installApp, addInstalledShop, addSimulatedShop, sendUninstallWebhook } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

async function createWebhookContext() {
  const context = await createTestContext({ role: 'web' });
  const shop = await addInstalledShop(context, 'acme');
  const sendWebhook = async (topic, body, overrides?) =>
    (await shop.sendWebhook(context.url, topic, body, overrides)).status;
  const shopBody = { myshopify_domain: shop.domain };
  return { context, shop, sendWebhook, shopBody };
}

it('ignores webhooks that are unsigned, malformed, stale or for another shop', async () => {
  const { context, shop, sendWebhook, shopBody } = await createWebhookContext();
  const byToken = await context.addShop('by-token');
  expect(await sendWebhook('app/uninstalled', shopBody, { secret: 'wrong' })).toBe(401);
  expect(await sendWebhook('app/uninstalled', { myshopify_domain: byToken.domain })).toBe(422);
  expect(await sendWebhook('app/uninstalled', { id: 1 })).toBe(422);
  // Shopify's library treats a body that is not a JSON object as unsigned.
  expect(await sendWebhook('app/uninstalled', '{')).toBe(401);
  const [header, claims, signature] = shop.idToken().split('.');
  const headers = { 'x-shopify-hmac-sha256': Buffer.from(signature, 'base64url').toString('base64') };
  for (const topic of ['orders/create', 'shop/redact', 'unknown/topic'])
    expect(await sendWebhook(topic, `${header}.${claims}`, { headers })).toBe(401);
  expect(await sendWebhook('shop/redact', { shop_domain: shop.domain, customer: { id: 1 } })).toBe(422);
  expect(await sendWebhook('orders/create', 'x'.repeat(6 * 2 ** 20))).toBe(413);
  expect(await sendWebhook('app/uninstalled', shopBody, { triggeredAt: context.getTimeAgo(600) })).toBe(200);
  expect(await sendWebhook('constructor', shopBody)).toBe(200);
  expect((await sendUninstallWebhook(context, addSimulatedShop(context, 'unknown'))).status).toBe(200);
  expect((await sendUninstallWebhook(context, byToken)).status).toBe(200);
  expect([(await context.getShop(shop)).status, (await context.getShop(byToken)).status]).toEqual([
    'paused',
    'paused',
  ]);
});

it('updates the shop from the newest valid profile and scope webhooks', async () => {
  const { context, shop, sendWebhook, shopBody } = await createWebhookContext();
  await sendWebhook(
    'shop/update',
    { ...shopBody, iana_timezone: 'Asia/Tokyo', name: 'Ācme ☕' },
    { webhookId: 'once' },
  );
  await sendWebhook('shop/update', { ...shopBody, iana_timezone: 'Asia/Seoul' }, { webhookId: 'once' });
  await sendWebhook(
    'shop/update',
    { ...shopBody, iana_timezone: 'Nowhere/Land' },
    { triggeredAt: context.getTimeAgo(-20) },
  );
  await sendWebhook(
    'shop/update',
    { ...shopBody, iana_timezone: 'Asia/Dubai' },
    { triggeredAt: context.getTimeAgo(-10) },
  );
  await sendWebhook('app/scopes_update', { current: ['read_orders'] });
  expect(await context.getShop(shop)).toMatchObject({
    timezone: 'Asia/Tokyo',
    name: 'Ācme ☕',
    scopes: ['read_orders'],
  });
  await context.updateShop(shop, { timezone: 'Europe/Paris' });
  await sendWebhook(
    'shop/update',
    { ...shopBody, iana_timezone: 'Africa/Cairo' },
    { triggeredAt: context.getTimeAgo(-30) },
  );
  expect((await context.getShop(shop)).timezone).toBe('Europe/Paris');
  expect((await context.updateShop(shop, { timezone: null })).timezone).toBe('Africa/Cairo');
});

it('enqueues no run for a record webhook of a paused shop', async () => {
  const { context, sendWebhook } = await createWebhookContext();
  await sendWebhook('orders/create', { id: 1 });
  expect(await context.db.run.count()).toBe(0);
});

it('coalesces concurrent record webhooks into one run', async () => {
  const { context, shop, sendWebhook } = await createWebhookContext();
  await context.updateShop(shop, { paused: false });
  await Promise.all(Array.from({ length: 30 }, (_, id) => sendWebhook('customers/update', { id })));
  expect(await context.db.run.count()).toBe(1);
});

it('fetches the record from Shopify using only the id in the webhook', async () => {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off' } });
  const crm = await context.addCrm();
  const shop = addSimulatedShop(context, 'acme');
  await installApp(context, shop);
  const order = shop.addOrder({ note: 'from Shopify' });
  await shop.sendWebhook(context.url, 'orders/create', { id: BigInt(order.id), note: 'from the webhook' });
  expect((await waitUntil(() => crm.events[0])).data).toMatchObject({ id: order.id, note: 'from Shopify' });
});
