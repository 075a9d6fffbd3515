import { expect } from 'vitest';
import { addCustomAppShop, createMerchantBrowser } from '../../support/install.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'resolves shop names in forms, confirms the shop of an erasure, and removes a client',
  {},
  async ({ context, dialog, signIn, navigateTo, clickButton, fillTextbox, waitForText, allowError }) => {
    const { api, db } = context;
    for (const [handle, name] of [
      ['olive', 'Oil Traders'],
      ['olive-uk', 'Olive'],
      ['shop-17', 'Fig'],
    ])
      await db.shop.update({ where: { domain: (await context.addShop(handle)).domain }, data: { name } });

    await signIn('/privacy-requests');
    await clickButton('Erase a buyer');
    const shopInput = dialog.getByRole('combobox', { name: 'Shop' });
    await shopInput.fill('Olive');
    await fillTextbox('Email', 'ada@example.com');
    allowError(/422.*\/shop-names\/resolve/);
    await clickButton('Continue');
    await waitForText('several match', dialog);
    await shopInput.fill('Fig');
    await shopInput.blur();
    await clickButton('Continue');
    await waitForText('from Fig (shop-17.myshopify.com)?', dialog);
    expect(await db.privacyRequest.count()).toBe(0);
    await clickButton('Erase for good');
    await waitForText('Nothing matched', dialog);
    await clickButton('Done');

    const { appId } = await addCustomAppShop(context, 'acme', { clientSecret: 'mistyped' });
    const merchantBrowser = createMerchantBrowser(context);
    await merchantBrowser.open(await merchantBrowser.consent('/auth?shop=acme'));
    await navigateTo('/apps');
    await waitForText('An install of acme failed');
    await clickButton('Edit');
    const shopsInput = dialog.getByRole('combobox', { name: 'Shops' });
    await shopsInput.press('Backspace');
    await shopsInput.fill('Fig');
    await shopsInput.press('Enter');
    await waitForText('“Fig” is Fig (shop-17.myshopify.com)', dialog);
    await dialog.locator('button[type=submit]').click();
    await dialog.waitFor({ state: 'detached' });
    expect((await api('GET', `/apps/${appId}`)).shops).toEqual(['shop-17.myshopify.com']);

    await context.addCrm({ name: 'Fig CRM', shops: ['shop-17'] });
    await navigateTo('/shops/shop-17.myshopify.com?tab=settings');
    await clickButton('Remove shop');
    await waitForText('Destination: Fig CRM', dialog);
    allowError(/404.*\/shops\/shop-17/);
    await clickButton('Remove shop', dialog);
    await waitForText('Fig is removed');
    expect([await db.destination.count(), await db.storedApp.count()]).toEqual([0, 0]);
  },
);
