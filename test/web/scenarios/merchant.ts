import { readFile } from 'node:fs/promises';
import { expect } from 'vitest';
import { addSimulatedShop } from '../../support/install.ts';
import { waitUntil } from '../../support/wait.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'lets a merchant manage a shop installed by invitation',
  { env: { TIDEMARK_INSTALLS: 'invite', TIDEMARK_MERCHANT_NETWORKS: '127.0.0.1/32' } },
  async ({ context, page, dialog, allowError, waitForText, clickButton, fillTextbox, loadPage, signIn }) => {
    const shop = addSimulatedShop(context, 'acme');
    const crm = await context.addCrm({ name: 'The operator’s' });
    await signIn('/invitations');
    await clickButton('Invite a shop');
    await fillTextbox('Shop domain', 'acme');
    await dialog.getByRole('radio', { name: 'Only to those for all shops' }).check();
    await clickButton('Create invitation');
    const link = await dialog.getByLabel('Link for the merchant').inputValue();
    await page.goto('about:blank');
    await page.context().clearCookies();

    await page.goto(link);
    await clickButton('Install');
    await page.getByRole('heading', { name: shop.name }).waitFor();
    expect(page.url()).toBe(`${context.url}/app`);
    await clickButton('Pause');
    await waitForText('Resume the shop');
    expect(await context.getShop(shop)).toMatchObject({ credentialKind: 'oauth', paused: true });

    await page.getByRole('tab', { name: 'Destinations' }).click();
    await waitForText('You have no destination of your own');
    await clickButton('Add a destination');
    const help = dialog.getByRole('link', { name: 'Help with this form' });
    expect(await help.getAttribute('href')).toBe('/docs/destinations#options');
    await fillTextbox('Webhook URL', `${crm.url}/merchant`);
    await clickButton('Add destination');
    await clickButton('Done');
    await waitForText('Nothing sent yet');

    await context.updateShop(shop, { syncFrom: context.getTimeAgo(3600) });
    shop.addOrder({ ageSeconds: 60, name: '#1042', email: 'ada@example.com' });
    await context.executeRun(shop);
    await page.getByRole('tab', { name: 'Records' }).click();
    await waitForText('Order #1042');

    allowError(/422/);
    await page.getByRole('tab', { name: 'Destinations' }).click();
    await clickButton('Edit');
    await dialog.getByText('Filter and template').click();
    await dialog.getByLabel('No test orders').check();
    await dialog.getByLabel('Add a field to the body').first().fill('data.emai');
    await page.getByRole('option', { name: 'data.email', exact: true }).click();
    await waitForText('"email": "ada@example.com"');
    await clickButton('Add a rule');
    await dialog.getByLabel('Field of rule 2').fill('data.total');
    await waitForText('Rule 2: unknown event path "data.total"');
    await page.getByRole('option', { name: 'data.totalPrice', exact: true }).click();
    await dialog.getByLabel('Comparison of rule 2').selectOption('is at least');
    await fillTextbox('Value of rule 2', '99999');
    await waitForText('Filtered out by rule 2: data.totalPrice gte 99999');
    await clickButton('Save');
    await waitForText('Backfill from Shopify?', dialog);
    await clickButton('Done');
    await waitForText('data.test is false; data.totalPrice is at least 99999');
    await waitForText('templated JSON');

    await shop.sendWebhook(context.url, 'customers/data_request', {
      shop_id: shop.id,
      shop_domain: shop.domain,
      customer: { email: 'ada@example.com' },
    });
    await waitUntil(() => context.db.privacyRequest.count({ where: { finishedAt: { not: null } } }));
    await page.getByRole('tab', { name: 'Privacy' }).click();
    const [download] = await Promise.all([page.waitForEvent('download'), clickButton('Download')]);
    expect(JSON.parse(await readFile(await download.path(), 'utf8')).events).toMatchObject([
      { data: { name: '#1042' } },
    ]);

    // The embedded app has no cookie and authenticates with the App Bridge ID token.
    allowError(/401/);
    await page.context().clearCookies();
    await loadPage('/app');
    await waitForText('Open Tidemark from your shop');

    const body = `window.shopify = { idToken: async () => ${JSON.stringify(shop.idToken())} };`;
    await page.route('https://cdn.shopify.com/**', (route) =>
      route.fulfill({ contentType: 'text/javascript', body }),
    );
    // The `id_token` in the URL has expired, so the page requests a new one, which reinstalls the app.
    shop.tokens.revoke();
    await loadPage(`/app?shop=${shop.domain}&id_token=${shop.idToken({ exp: 1 })}`);
    await page.getByRole('heading', { name: shop.name }).waitFor();
    expect(shop.counters.grants).toBe(2);
  },
);
