import { expect } from 'vitest';
import { createSignInLink } from '../../../src/access/sign-in-links.ts';
import { DAY } from '../../../src/platform/time.ts';
import { defineScenario } from '../scenario.ts';

async function enterToken(page, token) {
  await page.getByLabel('Admin token or API key').fill(token);
  await page.keyboard.press('Enter');
}

defineScenario(
  'enforces the access level of each sign-in method',
  {},
  async ({
    context,
    page,
    dialog,
    allowError,
    waitForText,
    clickButton,
    fillTextbox,
    loadPage,
    navigateTo,
  }) => {
    allowError(/401/);
    const token = context.env.TIDEMARK_ADMIN_TOKEN;
    await loadPage('/deliveries?status=dead');
    await enterToken(page, 'wrong');
    await waitForText('Invalid token: expected the admin token');
    await enterToken(page, token);
    await waitForText('No dead deliveries');

    context.clock.advance(8 * DAY);
    await page.getByRole('link', { name: 'API keys' }).click();
    await enterToken(page, token);
    await waitForText('No keys yet');
    await clickButton('Sign out');
    await page.waitForURL('**/sign-in');

    const link = await createSignInLink(context.app, context.url);
    await page.goto(link);
    await waitForText('Welcome to Tidemark');
    await clickButton('Sign out');
    await page.waitForURL('**/sign-in');
    await page.goto(link);
    await waitForText('This sign-in link has been used');
    expect(page.url()).toBe(`${context.url}/sign-in`);

    const [shop, crm] = [await context.addShop('acme'), await context.addCrm()];
    await enterToken(page, token);
    await page.getByRole('link', { name: 'API keys' }).click();
    await clickButton('Create a key');
    await fillTextbox('Name', 'Support');
    await dialog.getByRole('radio', { name: 'All shops' }).check();
    await dialog.getByLabel('Read-only').check();
    await clickButton('Create key');
    const key = await dialog.getByLabel('API key').inputValue();
    await clickButton('Done');
    await clickButton('Sign out');
    await enterToken(page, key);
    await waitForText('Read-only: Support');

    const pages = {
      '/api-keys': 'Last used',
      '/': 'Goes to',
      [`/shops/${shop.domain}?tab=settings`]: 'By an access token',
      [`/destinations/${crm.id}`]: 'No deliveries yet',
    };
    for (const [path, text] of Object.entries(pages)) {
      await navigateTo(path);
      await waitForText(text);
      expect(await page.getByRole('main').getByRole('button').allInnerTexts(), path).toEqual([]);
    }
  },
);
