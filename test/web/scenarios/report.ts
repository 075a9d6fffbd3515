import { readFile } from 'node:fs/promises';
import { expect } from 'vitest';
import { addSimulatedShop, installApp } from '../../support/install.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  "opens the shop's page and the merchant's page on the report, with presets and a CSV",
  {},
  async ({ context, page, waitForText, clickButton, loadPage, signIn }) => {
    const shop = addSimulatedShop(context, 'acme');
    const { cookies } = await installApp(context, shop);
    await context.updateShop(shop, { syncFrom: context.getTimeAgo(10 * 86_400) });
    shop.addOrder({ ageSeconds: 9 * 86_400, totalPrice: '1200.00' });
    shop.addOrder({ ageSeconds: 60, totalPrice: '34.50' });
    await context.executeRun(shop);
    await page.context().addCookies([...cookies].map(([name, value]) => ({ name, value, url: context.url })));

    for (const openPage of [() => signIn(`/shops/${shop.domain}`), () => loadPage('/app')]) {
      await openPage();
      await waitForText('1,234.50 USD');
      await page.getByLabel('Period').selectOption('Last 7 days');
      await page.getByText('34.50 USD', { exact: true }).waitFor();
      const [download] = await Promise.all([page.waitForEvent('download'), clickButton('Download report')]);
      expect(await readFile(await download.path(), 'utf8')).toContain('"Total","USD",1,"34.50"');
    }
  },
);
