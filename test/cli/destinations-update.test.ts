import { expect, onTestFinished, test } from 'vitest';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner } from './command.ts';

test('destinations update sets and unsets webhook settings, and keeps the others', async () => {
  const { addCrm, env, api } = await createTestContext({ role: 'web' });
  await addCrm({ name: 'Acme CRM', shops: ['acme'], batchSize: 5, concurrency: 2, disabled: true });
  const cli = createCliRunner(env);
  const args = ['destinations', 'update', 'Acme'];

  expect(
    await cli.runJson([...args, '--filter', 'data.totalPrice gte 100', '--unset', 'batchSize', '--enabled']),
  ).toMatchObject({
    filter: [{ path: 'data.totalPrice', op: 'gte', value: '100' }],
    batchSize: 1,
    concurrency: 2,
    disabled: false,
    shops: ['acme.myshopify.com'],
  });
  expect((await api('GET', '/audit')).data[0]).toMatchObject({ action: 'destination.updated' });
  expect((await cli.run([...args, '--unset', 'shops'], { code: 2 })).stderr).toContain('--all-shops');
  expect((await cli.run(args, { code: 2 })).stderr).toContain('No setting');
});

test("destinations update verifies a CRM's key from stdin", async () => {
  const { env, api } = await createTestContext({ role: 'web' });
  const klaviyo = await startKlaviyo();
  onTestFinished(() => klaviyo.close());
  await api('POST', '/destinations', { ...klaviyo.destination, shops: null });
  const cli = createCliRunner(env);
  const args = ['destinations', 'update', 'Klaviyo', '--set', 'apiKey=-', '--set', 'includeTestOrders=true'];

  expect((await cli.run(args, { stdin: 'pk_wrong', code: 2 })).stderr).toContain('rejected the credentials');
  expect(await cli.runJson(args, { stdin: klaviyo.destination.apiKey })).toMatchObject({
    includeTestOrders: true,
  });
});
