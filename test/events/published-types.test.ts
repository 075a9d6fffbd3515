import { execFile } from 'node:child_process';
import { copyFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { WEBHOOK_EVENT_SCHEMAS } from '../../src/events/event-schemas.ts';
import { EVENT_TYPES } from '../../src/events/event-types.ts';
import { MINUTE } from '../../src/platform/time.ts';
import { queueDueJobs } from '../../src/triggers/run-due.ts';
import { createTempDirectory } from '../cli/command.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { createTestContext } from '../support/test-context.ts';
import { waitForAssertion } from '../support/wait.ts';

const ROOT = join(import.meta.dirname, '../..');

/** Returns a validator for `schema`, which may refer to the components of the OpenAPI `document`. */
function compileSchema(document, schema) {
  const json = JSON.stringify({ ...schema, $defs: document.components.schemas });
  return z.fromJSONSchema(JSON.parse(json.replaceAll('#/components/schemas/', '#/$defs/')));
}

/** Makes a simulated shop produce every event type. */
async function produceEvents(context) {
  const { api, app, clock, executeRun, url } = context;
  clock.set('2030-01-01T20:00:00Z');
  const shop = await context.addShop(
    'acme',
    { track: 'changes', milestones: true, webhookSecret: 'test-secret', timezone: 'UTC' },
    { scopes: ['read_orders', 'read_customers', 'read_customer_merge'] },
  );
  const order = shop.addOrder({ ageSeconds: 60, financialStatus: 'pending' });
  const [customer, merged, deleted] = shop.addMany('customers', 3, {
    ageSeconds: 60,
    acceptsMarketing: true,
  });
  const [edited, completed] = shop.addMany('checkouts', 2, { ageSeconds: 7200 });
  await executeRun(shop);

  clock.advance(MINUTE);
  shop.refund(shop.pay(shop.ship(shop.cancel(order))), '1.00');
  shop.setConsent(customer, false);
  shop.update(edited, { note: 'edited' });
  shop.complete(completed);
  clock.advance(120 * MINUTE);
  await executeRun(shop);

  for (const record of [order, merged, deleted]) shop.remove(record);
  await shop.sendWebhook(url, 'orders/delete', { id: order.id });
  await shop.sendWebhook(url, 'customers/delete', { id: deleted.id });
  await shop.sendWebhook(url, 'customers/merge', {
    status: 'completed',
    admin_graphql_api_customer_kept_id: `gid://shopify/Customer/${customer.id}`,
    admin_graphql_api_customer_deleted_id: `gid://shopify/Customer/${merged.id}`,
  });
  await context.updateShop(shop, { paused: false });
  await api('POST', '/digests', { time: '0:05', shop: 'acme' });
  clock.set('2030-01-02T03:00:00Z');
  await executeRun(shop);
  await queueDueJobs(app);
}

test('real events of every type match the published schemas', async () => {
  const context = await createTestContext();
  const receiver = await startReceiver();
  await context.api('POST', '/destinations', { shops: null, url: receiver.url, events: EVENT_TYPES });
  await produceEvents(context);
  await waitForAssertion(() =>
    expect(new Set(receiver.getAcceptedEvents().map(({ type }) => type))).toEqual(new Set(EVENT_TYPES)),
  );

  const document = await context.api('GET', '/openapi.json');
  expect(Object.keys(document.webhooks)).toEqual(EVENT_TYPES);
  for (const { type, schema } of WEBHOOK_EVENT_SCHEMAS) {
    const event = receiver.getAcceptedEvents().find((candidate) => candidate.type === type);
    // Parsing strips a field that the schema does not declare.
    expect(schema.parse(event)).toEqual(event);
    compileSchema(
      document,
      document.webhooks[type].post.requestBody.content['application/json'].schema,
    ).parse(event);
  }
  const apiSchema = compileSchema(document, { $ref: '#/components/schemas/EventWithDelivery' });
  const { data: storedEvents } = await context.api('GET', '/events?limit=250');
  for (const event of storedEvents) apiSchema.parse(event);
  const order = storedEvents.find(({ type }) => type === 'order.created');
  const { refunds, totalOutstanding, ...olderData } = order.data;
  apiSchema.parse({ ...order, data: olderData });
  const deletion = storedEvents.find(({ type }) => type === 'order.deleted');
  expect(apiSchema.safeParse({ ...deletion, type: 'order.created' }).success).toBe(false);
});

const CONSUMER_SOURCE = `
import { EVENT_TYPES, type EventType, type TidemarkEvent } from 'tidemark/events';

export function getAmount(event: TidemarkEvent): string | null {
  if (event.type === 'order.refunded') return event.data.refund.amount;
  // @ts-expect-error A deletion has only an id.
  if (event.type === 'order.deleted') return event.data.totalPrice;
  // @ts-expect-error An event that 0.2.0 stored lacks this field.
  if (event.type === 'order.paid') return event.data.totalOutstanding;
  // @ts-expect-error The email may be null.
  return event.type === 'customer.created' ? event.data.email.trim() : null;
}
const types: readonly EventType[] = EVENT_TYPES;
process.stdout.write(types.join());
`;

test('tidemark/events types a consumer and the example receiver without any dependency of Tidemark', async () => {
  const project = createTempDirectory();
  const runNode = (...args) =>
    promisify(execFile)(process.execPath, args, { cwd: project }).catch((error) =>
      expect.fail(error.stdout + error.stderr),
    );
  const packageDirectory = join(project, 'node_modules/tidemark');
  await runNode(join(ROOT, 'scripts/event-types.js'), join(packageDirectory, 'dist/events'));
  copyFileSync(join(ROOT, 'package.json'), join(packageDirectory, 'package.json'));
  for (const name of ['@types', 'standardwebhooks'])
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  copyFileSync(join(ROOT, 'docs/examples/receiver.js'), join(project, 'receiver.mjs'));
  writeFileSync(join(project, 'consumer.mts'), CONSUMER_SOURCE);

  const flags =
    '--noEmit --strict --allowJs --skipLibCheck --module nodenext --lib esnext --types node'.split(' ');
  await runNode(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'consumer.mts', 'receiver.mjs');

  expect((await runNode('consumer.mts')).stdout).toBe(EVENT_TYPES.join());
});
