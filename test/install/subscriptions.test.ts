import { expect, test } from 'vitest';
import { queueDueChecks } from '../../src/install/webhooks/subscriptions.ts';
import { DAY, MINUTE } from '../../src/platform/time.ts';
import { createCliRunner } from '../cli/command.ts';
import { addSimulatedShop } from '../support/install.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion, waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

const PUBLIC_URL = 'https://tidemark.example.com';
const ALL_TOPICS = ['CUSTOMERS_CREATE', 'CUSTOMERS_UPDATE', 'ORDERS_CREATE', 'ORDERS_UPDATED'];

const createPublicUrlContext = () =>
  createTestContext({ env: { TIDEMARK_PUBLIC_URL: PUBLIC_URL, TIDEMARK_SCHEDULER: 'off' } });

const waitForTopics = (shop, topics, base = PUBLIC_URL) =>
  waitForAssertion(() =>
    expect(
      shop.subscriptions.all.flatMap(({ uri, topic }) => (uri === `${base}/webhooks` ? topic : [])).sort(),
    ).toEqual(topics),
  );

const waitForWebhookStatus = (context, shop, expected) =>
  waitForAssertion(async () => expect((await context.getShop(shop)).webhookStatus).toMatchObject(expected));

test('recreates webhook subscriptions that Shopify has deleted', async () => {
  const context = await createPublicUrlContext();
  const shop = addSimulatedShop(context, 'acme');
  const { domain, clientId, clientSecret } = shop;
  await context.api('POST', '/shops', { domain, clientId, clientSecret, api: 'rest' });
  await waitForTopics(shop, ALL_TOPICS);
  await waitForWebhookStatus(context, shop, {
    status: 'waiting',
    url: `${PUBLIC_URL}/webhooks`,
    lastReceivedAt: null,
  });

  context.clock.advance(MINUTE);
  await shop.subscriptions.publishWebhook(context.url, 'orders/create', { id: shop.addOrder().id });
  await waitUntil(async () => (await context.listEvents(shop)).length === 1);
  await waitForWebhookStatus(context, shop, { status: 'arriving' });

  // The webhook fails to arrive. A poll finds the order, which triggers a subscription check.
  context.clock.advance(MINUTE);
  await shop.subscriptions.publishWebhook(`${context.url}/astray`, 'orders/create', {
    id: shop.addOrder().id,
  });
  await waitForTopics(shop, ALL_TOPICS.toSpliced(2, 1));
  context.clock.advance(MINUTE);
  await context.executeRun(shop);
  await waitForTopics(shop, ALL_TOPICS);
  await waitForWebhookStatus(context, shop, { status: 'waiting' });

  context.clock.advance(MINUTE);
  shop.addOrder();
  context.clock.advance(6 * MINUTE);
  await context.executeRun(shop);
  await waitForWebhookStatus(context, shop, { status: 'silent', fix: expect.stringContaining('/webhooks') });
  await shop.subscriptions.publishWebhook(context.url, 'customers/create', { id: shop.addCustomer().id });
  await waitForWebhookStatus(context, shop, { status: 'arriving' });

  await waitUntil(
    async () => (await context.db.lease.count({ where: { name: 'webhook-subscriptions' } })) === 0,
  );
  shop.subscriptions.all = [];
  context.clock.advance(DAY);
  await queueDueChecks(context.app);
  await waitForTopics(shop, ALL_TOPICS);
});

test("reconciles only Tidemark's subscriptions with the shop settings and public URL", async () => {
  const context = await createPublicUrlContext();
  const shop = await context.addShop('acme', {}, { scopes: ['read_orders'] });
  shop.subscriptions.create('ORDERS_CREATE', { uri: 'https://other.example.com/webhooks' });
  await waitForWebhookStatus(context, shop, {
    status: 'unavailable',
    fix: expect.stringContaining('secret'),
  });

  await createCliRunner(context.env).run(
    ['shops', 'add', 'acme', '--update', '--webhook-secret-env', 'ACME'],
    {
      stdin: shop.accessToken,
      env: { ACME: shop.clientSecret },
    },
  );
  await waitForWebhookStatus(context, shop, {
    status: 'failing',
    message: expect.stringContaining('customers/create'),
  });
  await waitForTopics(shop, ALL_TOPICS.slice(2));
  await context.updateShop(shop, { resources: ['orders'] });
  await waitForWebhookStatus(context, shop, { status: 'waiting' });

  await context.updateShop(shop, { webhooks: false });
  await waitForWebhookStatus(context, shop, { status: 'off', url: null });
  await waitForTopics(shop, []);
  await context.updateShop(shop, { webhooks: true });
  await waitForTopics(shop, ALL_TOPICS.slice(2));

  await context.stop();
  const newPublicUrl = 'https://moved.example.com';
  const restarted = await startTidemark({
    clock: context.clock,
    env: { ...context.env, TIDEMARK_PUBLIC_URL: newPublicUrl },
  });
  await waitForTopics(shop, ALL_TOPICS.slice(2), newPublicUrl);
  await waitForTopics(shop, []);

  await restarted.api('DELETE', `/shops/${shop.domain}`);
  expect(shop.subscriptions.all.map(({ uri }) => uri)).toEqual(['https://other.example.com/webhooks']);
});
