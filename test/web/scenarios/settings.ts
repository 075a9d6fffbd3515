import { expect, onTestFinished } from 'vitest';
import { startSampleSlack } from '../../../src/simulator/sample-slack.ts';
import { publishRecords } from '../../delivery/outbox.ts';
import { waitForAssertion } from '../../support/wait.ts';
import { defineScenario } from '../scenario.ts';

defineScenario(
  'persists the settings submitted in each configuration form',
  {},
  async ({ context, page, dialog, waitForText, clickButton, fillTextbox, signIn }) => {
    const slack = await startSampleSlack();
    onTestFinished(() => slack.close());
    const crm = await context.addCrm({ headers: { 'x-key': 'kept' } });
    await signIn(`/destinations/${crm.id}`);
    await clickButton('Edit');
    await fillTextbox('Name', 'Sales');
    await clickButton('Save');
    await page.getByRole('heading', { name: 'Sales', exact: true }).waitFor();
    expect((await context.api('POST', `/destinations/${crm.id}/test`)).ok).toBe(true);
    expect(crm.requests.at(-1).headers['x-key']).toBe('kept');

    await page.getByRole('link', { name: 'Alert channels' }).click();
    await clickButton('Add a channel');
    await fillTextbox('Webhook URL', slack.url);
    await clickButton('Add channel');
    await clickButton('Test', page);
    await waitForText('The test message was sent');
    expect(slack.messages).toHaveLength(1);

    await page.getByRole('link', { name: 'Daily digests' }).click();
    await clickButton('Add a digest');
    await dialog.getByLabel('Send to').selectOption('Slack');
    await clickButton('Add digest');
    await waitForText('08:00 shop time');
    expect((await context.api('GET', '/digests')).data[0].channelId).toMatch(/^chan_/);

    await page.getByRole('link', { name: 'Calls & triggers' }).click();
    await clickButton('Add a call');
    await fillTextbox('Name', 'Dunning');
    await fillTextbox('URL', crm.url);
    await dialog.getByText('Headers and body').click();
    await fillTextbox('Body', '{"job":"dunning"}');
    await clickButton('Add call');
    crm.trust(await dialog.getByLabel('Signing secret').inputValue());
    await clickButton('Done');
    await waitForText('Europe/Berlin');
    await clickButton('Run now');
    await waitForAssertion(() => expect(crm.requests.at(-1).body).toBe('{"job":"dunning"}'));
  },
);

defineScenario(
  'shows how many deliveries a narrower shop scope skips before it is saved',
  {},
  async ({ context, page, dialog, waitForText, clickButton, signIn }) => {
    await context.addShop('acme');
    const bolt = await context.addShop('bolt');
    const crm = await context.addCrm({ disabled: true });
    await publishRecords(
      context.app,
      await context.db.shop.findUnique({ where: { domain: bolt.domain } }),
      [1, 2],
    );
    await signIn(`/destinations/${crm.id}`);
    await clickButton('Edit');
    await dialog.getByRole('radio', { name: 'Only the shops that I choose' }).check();
    await dialog.getByRole('combobox', { name: 'Shops' }).fill('acm');
    await page.getByRole('option', { name: 'acme.myshopify.com' }).click();
    await waitForText('Saving skips 2 deliveries', dialog);
    await dialog.getByRole('textbox', { name: 'Name', exact: true }).press('Enter');
    await waitForAssertion(async () =>
      expect(await context.db.delivery.count({ where: { status: 'skipped' } })).toBe(2),
    );
  },
);
