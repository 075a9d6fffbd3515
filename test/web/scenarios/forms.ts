import { expect } from 'vitest';
import { waitForAssertion, waitUntil } from '../../support/wait.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'a dialog form ignores Enter in a picker, confirms Escape and keeps a 20-digit number',
  {},
  async ({ context, page, dialog, signIn, clickButton, fillTextbox, waitForText }) => {
    const crm = await context.addCrm();
    await signIn(`/destinations/${crm.id}`);
    await clickButton('Edit');
    await dialog.getByText('Filter and template').click();
    await fillTextbox('Template', '{"account": 12345678901234567890}');
    const picker = dialog.getByRole('combobox', { name: 'Add a field to the body' });
    await picker.fill('unknown');
    await picker.press('Enter');
    await waitForText('12345678901234567890', dialog.getByRole('region', { name: 'Live preview' }));
    await dialog.getByRole('textbox', { name: 'Template' }).press('Escape');
    await clickButton('Keep editing');
    expect((await context.api('GET', `/destinations/${crm.id}`)).template).toBeNull();
    await clickButton('Save');
    await waitUntil(async () => (await context.api('GET', `/destinations/${crm.id}`)).template);

    await page.reload();
    await clickButton('Edit');
    await dialog.getByText('Filter and template').click();
    expect(await dialog.getByRole('textbox', { name: 'Template' }).inputValue()).toContain(
      '12345678901234567890',
    );
    await fillTextbox('Name', 'Unsaved');
    await page.keyboard.press('Escape');
    await clickButton('Discard');
    await dialog.waitFor({ state: 'detached' });
  },
);

defineScenario(
  'a form reads a time in the edited zone, and a list accepts a shop name and a record title',
  {},
  async ({ context, page, signIn, clickButton, navigateTo }) => {
    const shop = await context.addShop('acme', {}, { name: 'Books' });
    const otherShop = await context.addShop('bolt', {}, { name: 'Acme Books' });
    for (const orderShop of [shop, otherShop]) {
      for (const name of ['#1023', '#1024']) orderShop.addOrder({ name, ageSeconds: 60 });
      await context.executeRun(orderShop);
    }
    const { syncFrom } = await context.getShop(shop);
    await signIn(`/shops/${shop.domain}?tab=settings`);
    await page.getByRole('combobox', { name: 'Time zone' }).fill('Asia/Tokyo');
    await page.getByLabel('Polling ends').fill('2037-01-01T09:00');
    await page.getByLabel('Polling ends').focus();
    await clickButton('Save settings');
    await waitUntil(async () => (await context.getShop(shop)).endsAt);
    expect(await context.getShop(shop)).toMatchObject({ endsAt: '2037-01-01T00:00:00.000Z', syncFrom });

    await navigateTo('/records');
    await page.getByRole('combobox', { name: 'Shop', exact: true }).pressSequentially('Books');
    await page.keyboard.press('Enter');
    await page.waitForURL(/shop=acme/);
    await page.getByRole('searchbox', { name: 'Order name' }).fill('Order #1023');
    await page.keyboard.press('Enter');
    await waitForAssertion(async () => expect(await page.getByRole('row').count()).toBe(1 + 1));
  },
);
