import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { createDashboardRouter } from '../../src/http/dashboard.ts';
import { startTidemark } from '../support/tidemark.ts';

async function startDashboardServer() {
  // Installations are often under a dot-directory, which must not prevent static files from being served.
  const directory = await mkdtemp(join(tmpdir(), '.web-'));
  onTestFinished(() => rm(directory, { recursive: true }));
  const server = express()
    .use(createDashboardRouter({ publicUrl: 'http://localhost' }, directory))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const fetchPath = (path, accept = 'text/html', headers = {}) =>
    fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers: { accept, ...headers } });
  return { directory, fetchPath };
}

test('serves a notice while the dashboard is not built', async () => {
  const { fetchPath } = await startDashboardServer();
  expect(await (await fetchPath('/')).text()).toContain('has not been built');
});

test('serves index.html for page paths only, once the dashboard is built', async () => {
  const { directory, fetchPath } = await startDashboardServer();
  await fetchPath('/');
  await mkdir(join(directory, 'assets'));
  await writeFile(join(directory, 'assets/main-1a.js'), '');
  await writeFile(join(directory, 'index.html'), '<title>Tidemark</title>');
  for (const page of [
    await fetchPath('/', '*/*'),
    await fetchPath('/shops/acme.myshopify.com'),
    await fetchPath('/api-keys'),
  ]) {
    expect(await page.text()).toBe('<title>Tidemark</title>');
    expect(page.headers.get('cache-control')).toBe('no-cache');
  }
  expect((await fetchPath('/assets/main-1a.js')).headers.get('cache-control')).toContain('immutable');
  for (const missing of [
    fetchPath('/assets/old.js'),
    fetchPath('/app'),
    fetchPath('/api/v2'),
    fetchPath('/shops', '*/*'),
  ])
    expect((await missing).status).toBe(404);
});

test('serves the manual without authentication or broken links under a sub-path', async () => {
  const { url } = await startTidemark({ role: 'web', env: { TIDEMARK_PUBLIC_URL: 'https://example.com/t' } });
  const contents = (await fetch(`${url}/t/docs`)).url;
  expect(contents).toBe(`${url}/t/docs/`);

  const discoveredUrls = new Set([contents]);
  for (const pageUrl of discoveredUrls) {
    const response = await fetch(pageUrl);
    const text = await response.text();
    expect(response.status, pageUrl).toBe(200);
    if (!response.headers.get('content-type').startsWith('text/html')) continue;
    for (const [, link] of text.matchAll(/ (?:href|src)="(?![a-z]+:)([^"#]+)/g)) {
      const { href } = new URL(link, pageUrl);
      if (href !== `${url}/t/`) discoveredUrls.add(href);
    }
  }
  expect([...discoveredUrls].filter((pageUrl) => !pageUrl.startsWith(contents))).toEqual([]);
  expect(discoveredUrls).toContain(`${contents}guides/first-record`);
  const example = await fetch(`${url}/docs/examples/receiver.js`);
  expect(example.headers.get('content-type')).toContain('text/plain');
  for (const path of ['nothing', 'guides', '..%2f..%2fpackage.json', '.inputs'])
    expect((await fetch(contents + path)).status, path).toBe(404);
});

test('restricts scripts to the same origin in Content-Security-Policy', async () => {
  const { url } = await startTidemark({ role: 'web', env: { TIDEMARK_TRUSTED_PROXIES: '127.0.0.1' } });
  const { headers } = await fetch(url);
  expect(headers.get('content-security-policy').split(';')).toEqual(
    expect.arrayContaining(["script-src 'self'", "frame-ancestors 'none'"]),
  );
  expect(headers.get('content-security-policy')).not.toContain('upgrade-insecure-requests');
});

test('sends Strict-Transport-Security only over HTTPS', async () => {
  const { url } = await startTidemark({ role: 'web', env: { TIDEMARK_TRUSTED_PROXIES: '127.0.0.1' } });
  const { headers } = await fetch(url);
  expect(headers.has('strict-transport-security')).toBe(false);
  const proxied = await fetch(url, { headers: { 'x-forwarded-proto': 'https' } });
  expect(proxied.headers.has('strict-transport-security')).toBe(true);
});

test.each([
  ['gzip, br', 'br'],
  ['gzip', 'gzip'],
  ['identity', null],
])(
  'serves an asset for Accept-Encoding "%s" with Content-Encoding %s',
  async (acceptEncoding, expectedEncoding) => {
    const { directory, fetchPath } = await startDashboardServer();
    const script = 'export {};';
    const filesByDirectory = { assets: script, br: brotliCompressSync(script), gzip: gzipSync(script) };
    for (const [name, content] of Object.entries(filesByDirectory)) {
      await mkdir(join(directory, name));
      await writeFile(join(directory, name, 'main-1a.js'), content);
    }

    const response = await fetchPath('/assets/main-1a.js', '*/*', { 'accept-encoding': acceptEncoding });

    expect(response.headers.get('content-encoding')).toBe(expectedEncoding);
    expect(response.headers.get('content-type')).toContain('javascript');
    expect(response.headers.get('vary')).toBe('accept-encoding');
    expect(await response.text()).toBe(script);
  },
);
