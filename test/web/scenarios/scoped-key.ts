import { expect } from 'vitest';
import { addTwoClients, OTHER_CLIENT_PATTERN } from '../../access/two-clients.ts';
import { createApiClient } from '../../support/api-client.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  "a client's key signs in to a dashboard that shows only its shop",
  {},
  async ({ context, page, dialog, signIn, waitForText, clickButton, fillTextbox, navigateTo }) => {
    const { acme } = await addTwoClients(context);
    const enterToken = async (token) => {
      await clickButton('Sign out');
      await page.getByLabel('Admin token or API key').fill(token);
      await page.keyboard.press('Enter');
    };

    await signIn('/api-keys');
    await clickButton('Create a key');
    await fillTextbox('Name', 'Ada');
    await dialog.getByRole('radio', { name: 'Only the shops that I choose' }).check();
    await dialog.getByPlaceholder('Acme, or acme.myshopify.com').fill('acm');
    await page.getByRole('option', { name: acme.domain }).click();
    await clickButton('Create key');
    const token = await dialog.getByLabel('API key').inputValue();
    await clickButton('Done');
    await createApiClient(context.url, token).api('POST', '/api-keys', {
      name: 'Spreadsheet',
      readOnly: true,
    });
    await enterToken(token);
    await waitForText('Signed in: Ada');

    const expectedTextByPath = {
      '/': '0 of 1 shop caught up',
      '/records': '#acme-order',
      '/deliveries': 'Shared destination',
      '/incidents': 'Recovered',
      '/runs': 'Succeeded',
      '/destinations': '127.0.0.1',
      '/alert-channels': '127.0.0.1',
      '/digests': '08:00',
      '/privacy-requests': 'acme',
      '/audit': 'api_key.created',
      [`/shops/${acme.domain}`]: 'Shared destination',
      '/apps': 'This page needs a key for all shops',
      '/api-keys': 'Spreadsheet',
    };
    for (const [path, text] of Object.entries(expectedTextByPath)) {
      await navigateTo(path);
      await waitForText(text, page.getByRole('main'));
      expect(await page.locator('body').innerText(), path).not.toMatch(OTHER_CLIENT_PATTERN);
    }
    expect(await page.getByRole('navigation').innerText()).not.toMatch(/Apps|Invitations|calls|triggers/);

    await enterToken(context.env.TIDEMARK_ADMIN_TOKEN);
    await clickButton('Revoke', page.getByRole('row', { name: /^Ada/ }));
    await waitForText('Spreadsheet', dialog);
    await clickButton('Revoke 2 keys');
    await waitForText('Revoked', page.getByRole('row', { name: /^Spreadsheet/ }));
  },
);
