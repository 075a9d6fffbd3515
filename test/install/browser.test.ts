import { once } from 'node:events';
import { createServer } from 'node:net';

import { expect, it, onTestFinished } from 'vitest';
import { addSimulatedShop } from '../support/install.ts';
import { createTestContext } from '../support/test-context.ts';
import { chromiumPath, launchChromium } from '../web/chromium.ts';

/** Returns an unused port. Shopify redirects to the configured URL, so the port must be known before startup. */
async function findFreePort() {
  await using server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  return String(server.address().port);
}

it.skipIf(!chromiumPath)('installs from an invitation in headless Chromium, over plain HTTP', async () => {
  const context = await createTestContext({
    role: 'web',
    env: { PORT: await findFreePort(), TIDEMARK_INSTALLS: 'invite' },
  });
  const shop = addSimulatedShop(context, 'acme');
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();

  await page.goto((await context.api('POST', '/invitations', {})).url);
  await page.getByRole('link', { name: shop.name }).click();
  await page.getByRole('button', { name: 'Install' }).click();
  await page.waitForURL(`${context.url}/app`);

  expect((await context.getShop(shop)).credentialKind).toBe('oauth');
  expect(await page.evaluate(async () => (await fetch('/api/v1/merchant/privacy-requests')).status)).toBe(
    200,
  );
});
