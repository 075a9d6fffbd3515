import { expect } from 'vitest';
import { createHubSpotDifference } from '../../support/hubspot-difference.ts';
import { addSimulatedShop, installApp } from '../../support/install.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'verifies and repairs a CRM from the report, and shows the merchant the result without the name',
  {},
  async ({ context, page, dialog, waitForText, clickButton, loadPage, signIn }) => {
    const shop = addSimulatedShop(context, 'acme');
    const { cookies } = await installApp(context, shop);
    const { waitForDeliveries } = await createHubSpotDifference(context, shop);

    await signIn(`/shops/${shop.domain}`);
    await clickButton('Verify');
    await clickButton('Start verification');
    await waitForText('1 missing', dialog);
    await waitForText('Placed as a test', dialog);
    await clickButton('Repair');
    await waitForText('1 record queued for repair', dialog);
    await waitForDeliveries();
    await clickButton('Verify again');
    await waitForText('Matches Shopify', dialog);

    await page.context().addCookies([...cookies].map(([name, value]) => ({ name, value, url: context.url })));
    await loadPage('/app');
    await waitForText('2 of 2 orders · 30.00 USD of 30.00 USD');
    expect(await page.locator('body').innerText()).not.toContain('Agency HubSpot');
    expect(await page.getByRole('button', { name: 'Verify' }).count()).toBe(0);
  },
);
