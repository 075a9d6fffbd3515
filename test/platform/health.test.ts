import { expect, test } from 'vitest';
import { createLogger } from '../../src/platform/logger.ts';
import { createThrottledErrorLogger } from '../../src/platform/jobs/throttled-error-logger.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion } from '../support/wait.ts';

test('/readyz returns 503 while the queue or the scheduler is stalled', async () => {
  const { url, db, getLogOutput } = await startTidemark();
  const expectReadiness = (code, status) =>
    waitForAssertion(async () => {
      const response = await fetch(`${url}/readyz`);
      expect([response.status, await response.json()]).toEqual([code, { status }]);
    });
  await expectReadiness(200, 'ready');

  await db.$executeRaw`ALTER TABLE shops RENAME next_run_at TO gone`;
  await db.$executeRaw`ALTER SCHEMA pgboss RENAME TO gone`;
  await expectReadiness(503, 'queue stalled');
  await waitForAssertion(() =>
    expect(getLogOutput()).toMatch(/"level":"error".*"msg":"job queue operation failed"/),
  );
  await db.$executeRaw`ALTER SCHEMA gone RENAME TO pgboss`;
  await expectReadiness(503, 'scheduler stalled');
  await db.$executeRaw`ALTER TABLE shops RENAME gone TO next_run_at`;
  await expectReadiness(200, 'ready');
});

test('logs only persistent errors, at most once per minute', () => {
  let second;
  const reported = [];
  const log = createLogger('info', { write: () => reported.push(second) });
  const logError = createThrottledErrorLogger('failing', log, () => second * 1000);
  for (second of [0, 1, 2, 200, 201, 205, 206, 240, 265, 266, 400]) logError(new Error('broken'));
  expect(reported).toEqual([205, 265]);
});
