import { readFile } from 'node:fs/promises';
import { expect, onTestFinished } from 'vitest';
import { startSampleCrm } from '../../../src/simulator/sample-crm.ts';
import { installApp, addSimulatedShop } from '../../support/install.ts';
import { waitUntil } from '../../support/wait.ts';
import { auditAccessibility } from '../audit.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'delivers the first record of a shop added with the client wizard',
  { env: { SHOPIFY_API_KEY: '', SHOPIFY_API_SECRET: '' } },
  async ({ context, page, dialog, waitForText, clickButton, fillTextbox, signIn }) => {
    const crm = await startSampleCrm();
    onTestFinished(() => crm.close());
    const shop = addSimulatedShop(context, 'acme', { app: { key: 'acme-key', secret: 'acme-secret' } });
    await signIn();

    await clickButton('Add a shop');
    await dialog.getByRole('button', { name: 'A client’s' }).click();
    await fillTextbox('Shop domain', 'Acme');
    await fillTextbox('App name', 'Tidemark for Acme');
    await fillTextbox('Client ID', shop.app.key);
    await fillTextbox('Client secret', shop.app.secret);
    await clickButton('Continue');

    expect(await dialog.getByLabel('Redirect URL').inputValue()).toBe(`${context.url}/auth/callback`);
    const [file] = await Promise.all([
      page.waitForEvent('download'),
      dialog.getByRole('link', { name: 'Download shopify.app.toml' }).click(),
    ]);
    expect(await readFile(await file.path(), 'utf8')).toContain('client_id = "acme-key"');
    await auditAccessibility(page, 'the values for Shopify', '[role=dialog]');
    await clickButton('Continue');

    await fillTextbox('Webhook URL', crm.url);
    await clickButton('Create invitation');
    await waitForText('Waiting for the install');
    crm.trust(await dialog.getByLabel('signing secret').inputValue());
    await installApp(context, shop, await dialog.getByLabel('Link for the merchant').inputValue());
    await waitForText('Connected', dialog);

    const order = shop.addOrder({ name: '#1042' });
    await shop.sendWebhook(context.url, 'orders/create', { id: order.id });
    expect(await waitUntil(() => crm.events[0])).toMatchObject({
      shop: shop.domain,
      data: { name: '#1042' },
    });
    await dialog.getByRole('link', { name: shop.domain }).click();
    await page.getByRole('heading', { name: shop.name }).waitFor();
  },
);
