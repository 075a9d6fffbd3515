import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { addSimulatedShop } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';
import { createCliRunner } from './command.ts';

test("apps commands manage an app's lifecycle from creation to an installed shop with a rotated secret", async () => {
  const context = await createTestContext({ role: 'web' });
  const cli = createCliRunner(context.env);
  const shop = addSimulatedShop(context, 'acme', { app: { key: 'acme-key', secret: 'first' } });
  const addArgs = ['apps', 'add', 'Acme', '--client-id', 'acme-key'];
  expect((await cli.run(addArgs, { code: 2 })).stderr).toContain('--any-shop');
  expect((await cli.run([...addArgs, '--shops', 'acme'], { stdin: 'first\n' })).stdout).toContain(
    '/auth/callback',
  );
  expect(parse((await cli.run(['apps', 'setup', 'acme', '--toml'])).stdout).client_id).toBe('acme-key');

  const inviteResult = cli.run([
    'apps',
    'invite',
    'Acme',
    '--destination',
    'http://127.0.0.1:9/hook',
    '--wait',
  ]);
  await waitUntil(() => context.db.invitation.count());
  await fetch(shop.launchUrl(`${context.url}/app`));
  expect(await inviteResult).toMatchObject({
    stdout: expect.stringMatching(/invitation=.*whsec_/s),
    stderr: expect.stringContaining(`${shop.domain} is connected`),
  });
  expect((await context.api('GET', '/destinations')).data).toMatchObject([{ shops: [shop.domain] }]);

  const rotateArgs = ['apps', 'rotate-secret', 'Acme'];
  expect((await cli.runJson(rotateArgs, { env: { TIDEMARK_APP_SECRET: 'second' } })).hasPreviousSecret).toBe(
    true,
  );
  await cli.run(['apps', 'update', 'Acme', '--forget-previous-secret']);
  await cli.run(['apps', 'remove', 'Acme'], { code: 2 });
  expect((await cli.runJson(['apps', 'list'])).data).toMatchObject([
    { id: 'environment' },
    { shops: [shop.domain], installs: 1, hasPreviousSecret: false },
  ]);
});
