import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createCliRunner, createTempDirectory } from '../cli/command.ts';
import { createTestDatabase } from '../support/database.ts';
import { waitUntil } from '../support/wait.ts';
import { createGuideRunner, readProjectFile, ROOT } from './manual.ts';

/**
 * Spawns an example. Returns a function that waits for `pattern` on its stdout, calling `onPoll` before each check.
 */
function startExample(name, env) {
  const child = spawn(process.execPath, [join(ROOT, 'docs/examples', name)], { env });
  onTestFinished(() => void child.kill());
  let stdout = '';
  child.stdout.on('data', (chunk) => (stdout += chunk));
  return (pattern, onPoll?) => waitUntil(async () => (await onPoll?.(), pattern.exec(stdout)));
}

async function findFreePort() {
  await using probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  return String(probe.address().port);
}

test('the commands in first-record.md deliver an order to the example receiver', async () => {
  const waitForShopOutput = startExample('simulated-shop.js', { PORT: '0' });
  const [, origin, clientId, clientSecret] = await waitForShopOutput(/at (\S+)\n.*: +(\S+)\n.*: +(\S+)\n/);
  const port = await findFreePort();
  const text = readProjectFile('docs/guides/first-record.md')
    .replace('http://127.0.0.1:4100', origin)
    .replace('127.0.0.1:4000', `127.0.0.1:${port}`)
    .replaceAll('CLIENT_ID', clientId);
  const settings = [...text.matchAll(/^echo '(\w+)=(.*)' >> \.env$/gm)].map((match) => match.slice(1));
  const cli = createCliRunner({
    ...Object.fromEntries(settings),
    DATABASE_URL: await createTestDatabase(),
    TIDEMARK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    TIDEMARK_DATA_DIR: createTempDirectory(),
  });
  const guide = createGuideRunner(text, cli);

  const [secret] = /whsec_\S+/.exec((await guide.run('destinations add')).stdout);
  const waitForReceiverOutput = startExample('receiver.js', { WEBHOOK_SECRET: secret, PORT: port });
  await waitForReceiverOutput(/Listening/);
  // The guide waits for the next order and poll. The test uses --sync-from to read the existing order instead.
  await guide.run('shops add', { stdin: clientSecret, more: ['--sync-from', '2020-01-01'] });
  const [, orderId] = await waitForShopOutput(/placed order (\S+)\n/);
  await waitForReceiverOutput(new RegExp(`order.created ${orderId} from acme.myshopify.com`), () =>
    cli.run(['sync']),
  );

  await guide.run('doctor');
  await guide.run('shops remove');
  await guide.run('destinations remove');
  expect(guide.listUnexecuted()).toEqual([expect.stringMatching(/^backfill/)]);
});
