import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { createSignInLink } from '../../../src/access/sign-in-links.ts';
import { addSimulatedShop } from '../../support/install.ts';
import { defineScenario } from '../scenario.ts';

const SUB_PATH = '/tools/tidemark';
const proxy = { url: '', stripsPrefix: false, unmatchedUrls: [] };

/**
 * Starts a reverse proxy that sets Host to the upstream address, as nginx does by default, and returns 404 outside
 * `SUB_PATH`.
 */
async function startReverseProxy({ PORT }) {
  const server = createServer((req, res) => {
    if (!req.url.startsWith(`${SUB_PATH}/`)) {
      proxy.unmatchedUrls.push(req.url);
      return res.writeHead(404).end();
    }
    const path = proxy.stripsPrefix ? req.url.slice(SUB_PATH.length) : req.url;
    const options = { method: req.method, headers: { ...req.headers, host: `127.0.0.1:${PORT}` } };
    const upstreamRequest = request(`http://127.0.0.1:${PORT}${path}`, options, (upstreamResponse) =>
      upstreamResponse.pipe(res.writeHead(upstreamResponse.statusCode, upstreamResponse.headers)),
    );
    req.pipe(upstreamRequest.on('error', () => res.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  proxy.url = `http://127.0.0.1:${server.address().port}${SUB_PATH}`;
  return { TIDEMARK_PUBLIC_URL: `${proxy.url}/`, TIDEMARK_CRON_TOKEN: 'cron' };
}

defineScenario(
  'serves the app under a sub-path in every proxy configuration',
  { prepare: startReverseProxy },
  async ({ context, page, waitForText, clickButton, loadPage }) => {
    for (const [name, stripsPrefix] of Object.entries({ preserved: false, stripped: true })) {
      proxy.stripsPrefix = stripsPrefix;
      // Navigate away first, because an open dashboard would refetch after its cookie is cleared.
      await page.goto('about:blank');
      await page.context().clearCookies();
      const shop = addSimulatedShop(context, name);
      await page.goto((await context.api('POST', '/invitations', { domain: shop.domain })).url);
      await clickButton('Install');
      await page.getByRole('heading', { name: shop.name }).waitFor();
      expect(page.url()).toBe(`${proxy.url}/app`);

      await page.goto(await createSignInLink(context.app, context.app.config.publicUrl));
      await page.waitForURL(`${proxy.url}/`);
      await page.getByRole('link', { name: shop.name }).click();
      await page.waitForURL(`${proxy.url}/shops/${shop.domain}`);
      await page.reload();
      await clickButton('Pause');
      await page.getByRole('button', { name: 'Resume' }).waitFor();
      const [download] = await Promise.all([
        page.waitForEvent('download'),
        page.getByText('Download CSV').click(),
      ]);
      expect(await download.failure()).toBeNull();
      expect((await page.context().cookies()).map(({ path }) => path)).toEqual([SUB_PATH, SUB_PATH]);

      const { cronUrl } = await context.api('GET', '/triggers');
      expect(cronUrl).toBe(`${proxy.url}/system/cron`);
      expect((await fetch(`${cronUrl}?token=cron`)).ok).toBe(true);
      expect((await shop.sendWebhook(`${proxy.url}/webhooks`, 'orders/create', { id: 1 })).status).toBe(200);
    }
    expect(proxy.unmatchedUrls).toEqual([]);

    expect((await fetch(`${context.url}/healthz`)).status).toBe(200);
    await loadPage('/api-keys');
    await waitForText('No keys yet');
    expect(page.url()).toBe(`${context.url}${SUB_PATH}/api-keys`);
  },
);
