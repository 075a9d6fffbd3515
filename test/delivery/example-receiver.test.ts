import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { waitUntil } from '../support/wait.ts';
import { startOutbox } from './outbox.ts';

const EXAMPLE_PATH = fileURLToPath(new URL('../../docs/examples/receiver.js', import.meta.url));

test('the example receiver prints each signed event exactly once', async () => {
  const { api, path, sendRecords, waitForDeliveries, destination } = await startOutbox();
  const receiver = spawn(process.execPath, [EXAMPLE_PATH], {
    env: { WEBHOOK_SECRET: destination.secret, PORT: '0' },
  });
  onTestFinished(() => void receiver.kill());
  let stdout = '';
  receiver.stdout.on('data', (chunk) => (stdout += chunk));
  const [url] = await waitUntil(() => /http:\S+/.exec(stdout));

  await api('PATCH', path, { url });
  await sendRecords([1]);
  await waitForDeliveries('delivered', 1);
  await api('PATCH', path, { batchSize: 10 });
  expect(await api('POST', `${path}/replay`, { since: '2020-01-01' })).toEqual({ queued: 1 });
  await waitForDeliveries('delivered', 1);
  await api('PATCH', path, { format: 'flat' });
  await sendRecords([2]);
  await waitForDeliveries('delivered', 2);
  expect((await fetch(url, { method: 'POST', body: '{"id":"unsigned"}' })).status).toBe(401);

  receiver.kill();
  await once(receiver, 'close');
  expect(stdout.trim().split('\n').slice(1)).toEqual([
    'order.created 1 from acme.myshopify.com',
    'order.created 2 from acme.myshopify.com',
  ]);
});
