import { expect, test } from 'vitest';
import { startTidemark } from '../support/tidemark.ts';

const MB = 1024 * 1024;
const url = 'http://127.0.0.1/hook';
const buildShopDomains = (count) =>
  Array.from({ length: count }, (_, index) => `shop-${index}.myshopify.com`);

test('states the exceeded limit in the error response', async () => {
  const { call } = await startTidemark({ role: 'web' });
  for (const [path, body, status, detail] of [
    ['/destinations', { url, name: 'x'.repeat(MB) }, 413, 'limit of 1 MB'],
    ['/destinations', `{"shops":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 422, 'limit of 16 levels'],
    ['/destinations', { url, shops: Array(400_000).fill(1) }, 422, 'shops: size exceeds the limit of 10000'],
    ['/shops/bulk', { action: 'pause', domains: buildShopDomains(251) }, 422, '250'],
    ['/shops/import', 'x'.repeat(10 * MB + 1), 413, 'limit of 10 MB'],
  ]) {
    const response = await call('POST', path, body);
    expect([response.status, response.body.detail]).toEqual([status, expect.stringContaining(detail)]);
  }
  expect((await call('GET', '/shops?limit=251')).body.detail).toContain('from 1 to 250');
});

test('accepts a list of exactly 10,000 shops', async () => {
  const { api } = await startTidemark({ role: 'web' });
  expect((await api('POST', '/destinations', { url, shops: buildShopDomains(10_000) })).shops).toHaveLength(
    10_000,
  );
});
