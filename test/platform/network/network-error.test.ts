import { expect, test } from 'vitest';
import { applyMigrations, listKnownMigrations } from '../../../src/platform/database/migrations/migrate.ts';
import { withStandaloneTransaction } from '../../../src/platform/database/standalone-transaction.ts';
import { createLogger } from '../../../src/platform/logger.ts';
import { classifyNetworkError, ProxyError, TLS_FIX } from '../../../src/platform/network/network-error.ts';
import { createTestDatabase, runQuery } from '../../support/database.ts';
import { createTestContext } from '../../support/test-context.ts';
import { startReceiver } from '../../delivery/receiver.ts';
import { waitForAssertion } from '../../support/wait.ts';

const createSystemError = (code) => Object.assign(new Error(), { code });

test.each([
  [createSystemError('CERT_HAS_EXPIRED'), 'tls_failed'],
  [createSystemError('ECONNREFUSED'), undefined],
  [new ProxyError('is down', { cause: createSystemError('ECONNREFUSED') }), 'proxy_failed'],
  [new ProxyError('is untrusted', { cause: createSystemError('CERT_HAS_EXPIRED') }), 'tls_failed'],
])('classifies %o as %s', (error, expectedCode) => {
  expect(classifyNetworkError(error)).toBe(expectedCode);
});

test("a destination's TLS error selects the TLS fix for its shop and incident", async () => {
  const { api, addShop, executeRun, getShop } = await createTestContext({
    env: { TIDEMARK_RETRY_SCHEDULE: '0s,0s,0s,0s,0s,0s,1h' },
  });
  const shop = await addShop('acme');
  const url = (await startReceiver()).url.replace('http:', 'https:');
  const { id } = await api('POST', '/destinations', { url, shops: [shop.domain] });
  shop.addOrder({ ageSeconds: 60 });
  await executeRun(shop);

  expect((await api('POST', `/destinations/${id}/test`, {})).errorCode).toBe('tls_failed');
  await waitForAssertion(async () => {
    expect((await getShop(shop)).delivery.fix).toContain(TLS_FIX);
    expect((await api('GET', '/incidents')).data).toContainEqual(expect.objectContaining({ fix: TLS_FIX }));
  });
});

test('the migration derives error codes from stored messages', async () => {
  const url = await createTestDatabase({ empty: true });
  const migrate = (migrations) =>
    withStandaloneTransaction(url, createLogger('silent'), (client) => applyMigrations(client, migrations));
  await migrate(listKnownMigrations().slice(0, 21));
  await runQuery(
    url,
    `INSERT INTO alert_channels (id, kind, created_at, last_error) VALUES
      ('a', 'slack', now(), 'the proxy could not be reached: the TLS certificate has expired'),
      ('b', 'slack', now(), 'the proxy requires valid credentials (HTTP 407)'),
      ('c', 'slack', now(), 'HTTP 500')`,
  );
  await migrate(listKnownMigrations());
  expect(await runQuery(url, 'SELECT last_error_code AS code FROM alert_channels ORDER BY id')).toEqual([
    { code: 'tls_failed' },
    { code: 'proxy_failed' },
    { code: null },
  ]);
});
