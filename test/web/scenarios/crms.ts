import { expect, onTestFinished } from 'vitest';
import { startKlaviyo } from '../../../src/simulator/crms/klaviyo/klaviyo.ts';
import { addSimulatedShop } from '../../support/install.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'creates Klaviyo destinations from the invitation and merchant forms',
  {},
  async ({ context, page, dialog, waitForText, clickButton, fillTextbox, signIn }) => {
    async function fillKlaviyoForm() {
      const klaviyo = await startKlaviyo();
      onTestFinished(() => klaviyo.close());
      await dialog.getByLabel('Send to').selectOption('Klaviyo');
      await dialog.getByLabel('Private API key').fill(klaviyo.destination.apiKey);
      await dialog.getByText('More Klaviyo settings').click();
      await fillTextbox('API origin', klaviyo.origin);
    }
    const shop = addSimulatedShop(context, 'acme');
    await signIn('/invitations');
    await clickButton('Invite a shop');
    await fillTextbox('Shop domain', 'acme');
    await fillKlaviyoForm();
    await clickButton('Create invitation');
    const link = await dialog.getByLabel('Link for the merchant').inputValue();
    await page.goto('about:blank');
    await page.context().clearCookies();

    await page.goto(link);
    await clickButton('Install');
    await page.getByRole('tab', { name: 'Destinations' }).click();
    await clickButton('Add a destination');
    await fillKlaviyoForm();
    await clickButton('Connect Klaviyo');
    await clickButton('Send a test event');
    await waitForText('Nothing was written');
    expect(await context.getShop(shop)).toMatchObject({
      delivery: { destinations: [{ isMerchants: false }, { isMerchants: true }] },
    });
  },
);
