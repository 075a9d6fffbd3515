import { expect, onTestFinished } from 'vitest';
import { startSampleCrm } from '../../../src/simulator/sample-crm.ts';
import { addSimulatedShop } from '../../support/install.ts';
import { waitForAssertion, waitUntil } from '../../support/wait.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'syncs the first shop after onboarding on an empty database',
  {},
  async ({ context, page, dialog, allowError, waitForText, clickButton, fillTextbox, signIn }) => {
    const crm = await startSampleCrm();
    onTestFinished(() => crm.close());
    const shop = addSimulatedShop(context, 'acme');
    await signIn();

    await clickButton('Add a destination');
    await fillTextbox('Webhook URL', crm.url);
    await dialog.getByRole('radio', { name: 'All shops' }).check();
    await fillTextbox('Headers', 'X-Team: sales');
    await clickButton('Add destination');
    crm.trust(await dialog.getByLabel('Signing secret').inputValue());
    await clickButton('Send a test event');
    await waitForText('The destination accepted the test event');
    expect(crm.requests[0].headers['x-team']).toBe('sales');
    await clickButton('Done');

    await clickButton('Add a shop');
    await dialog.getByRole('button', { name: 'One with a permanent token' }).click();
    await fillTextbox('Shop domain', ' Acme ');
    await waitForText('Every shop’s records go to', dialog);
    await dialog.getByRole('radio', { name: 'Only to those for all shops' }).check();
    allowError(/422/);
    await fillTextbox('Admin API access token', 'shpat_wrong');
    await clickButton('Add shop');
    await dialog.locator('[type=password][aria-invalid=true]:focus').waitFor();
    await fillTextbox('Admin API access token', shop.accessToken);
    await clickButton('Add shop');
    await clickButton('Test the connection');
    await waitForText('Shopify accepts the credentials');
    await clickButton('Done');

    await page.getByLabel(`Select ${shop.domain}`).check();
    await clickButton('Sync now');
    await waitForText('1 of 1 shop caught up');
  },
);

defineScenario(
  'updates the fleet status as connectivity changes',
  {},
  async ({ context, page, dialog, allowError, waitForText, clickButton, fillTextbox, signIn }) => {
    await context.addCrm();
    await context.executeRun(await context.addShop('acme', { paused: false }));
    const shop = await context.addShop('zenith', { paused: false });
    shop.tokens.revoke();
    await context.executeRun(shop, undefined, 'failed');
    await waitUntil(() => context.db.incident.count());
    await signIn();
    await waitForText('1 of 2 shops caught up');
    await waitForAssertion(async () => expect(await page.title()).toBe('(1) Fleet · Tidemark'));

    const firstShopRow = page.getByRole('row').nth(1);
    await waitForText('HTTP 401', firstShopRow);
    await waitForText('enter new credentials', firstShopRow);
    await firstShopRow.getByRole('link', { name: shop.name }).click();
    await page.getByRole('tab', { name: 'Incidents' }).click();
    await clickButton('Test');
    await clickButton('Test the connection');
    await waitForText('HTTP 401', dialog);
    await clickButton('Close');
    await clickButton('Reconnect');
    await fillTextbox('Admin API access token', shop.accessToken);
    await clickButton('Save credentials');
    await waitForText('Shopify accepts the new credentials');
    await clickButton('Sync now');
    await waitForText('Healthy');
    await waitForAssertion(async () => expect(await page.title()).toBe(`${shop.name} · Tidemark`));

    await page.getByRole('link', { name: 'Fleet' }).click();
    await page.locator('.recharts-surface').waitFor();
    allowError(/ERR_CONNECTION|ERR_EMPTY/);
    await context.stop();
    await page.getByLabel('Search shops').fill('acme');
    await waitForText('Tidemark cannot be reached');
    await waitForText('caught up when last seen');
    await page.waitForURL('**/?search=acme');
    expect(await page.title()).toBe('(?) Fleet · Tidemark');
  },
);

defineScenario(
  'manages an imported shop through its lifecycle',
  {},
  async ({
    context,
    page,
    dialog,
    allowError,
    waitForText,
    clickButton,
    fillTextbox,
    navigateTo,
    signIn,
  }) => {
    const shop = addSimulatedShop(context, 'acme', { timezone: 'Asia/Tokyo' });
    const order = shop.addOrder({ ageSeconds: 2 * 86_400 });
    await signIn();
    await clickButton('Import CSV');
    const buffer = Buffer.from(
      `domain,accessToken,paused\nacme,${shop.accessToken},true\nnot a shop!,x,true\n`,
    );
    await dialog.getByLabel('CSV file').setInputFiles({ name: 'shops.csv', mimeType: 'text/csv', buffer });
    await clickButton('Import');
    await waitForText('1 added, 0 updated, 0 unchanged, 1 failed');
    await dialog.getByRole('button', { name: 'Close' }).click();
    await clickButton('Import CSV');
    await dialog.getByRole('link', { name: '1 added' }).click();
    await waitForText('The shop has no destination');
    const before = await context.getShop(shop);

    await navigateTo(`/shops/${shop.domain}?tab=settings`);
    await page.getByRole('textbox', { name: 'Schedule' }).fill('30 9 * * *');
    await page.getByLabel('Polling ends').fill('2099-01-01T09:00');
    await waitForAssertion(async () => expect(await page.getByText('09:30:00 GMT+9').count()).toBe(5));
    await clickButton('Save settings');
    await waitForText('The settings are saved');
    expect(await context.getShop(shop)).toMatchObject({
      schedule: '30 9 * * *',
      endsAt: '2099-01-01T00:00:00.000Z',
      syncFrom: before.syncFrom,
      timezonePinned: false,
    });

    await clickButton('Backfill');
    await waitForText('This backfill would reach no destination');
    await clickButton('Start it anyway');
    await waitForAssertion(async () =>
      expect(await context.listEvents(shop)).toMatchObject([{ data: { id: order.id } }]),
    );

    const crm = await startSampleCrm();
    onTestFinished(() => crm.close());
    await navigateTo('/destinations');
    await clickButton('Add a destination');
    await fillTextbox('Webhook URL', crm.url);
    await dialog.getByRole('radio', { name: 'Only the shops that I choose' }).check();
    const shops = dialog.getByRole('combobox', { name: 'Shops' });
    await shops.fill('acm');
    await page.getByRole('option', { name: shop.domain }).click();
    await shops.fill('acne');
    await shops.press('Enter');
    await waitForText('No shop in Tidemark has the domain acne', dialog);
    await clickButton('Add destination');
    await dialog.getByRole('button', { name: 'Send what is stored' }).dblclick();
    await waitForText('1 stored event queued', dialog);
    expect(await waitUntil(() => crm.events[0])).toMatchObject({ data: { id: order.id } });
    await clickButton('Backfill');
    await clickButton('Start backfill');
    await waitForText('1 record read, 1 queued', dialog);
    expect(await waitUntil(() => crm.events[1])).toMatchObject({ backfill: true, data: { id: order.id } });
    await waitForText('1 stored event queued', dialog);
    await clickButton('Done');

    await navigateTo(`/shops/${shop.domain}?tab=settings`);
    await clickButton('Remove shop');
    await clickButton('Go back');
    await context.getShop(shop);
    await clickButton('Remove shop');
    allowError(/404.*\/shops\/acme/);
    await clickButton('Remove shop', dialog);
    await waitForText('Welcome to Tidemark');
    await page.goBack();
    await waitForText(`Shop ${shop.domain} not found`);
    await waitForAssertion(async () => expect(await page.title()).toBe('Not found · Tidemark'));
  },
);
