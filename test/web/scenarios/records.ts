import { readFile } from 'node:fs/promises';
import { expect } from 'vitest';
import { waitForAssertion, waitUntil } from '../../support/wait.ts';
import { defineScenario } from '../scenario.ts';

const MARKUP = '<img src=x onerror=alert(1)><b id=injected>';

defineScenario(
  'shows matching record counts in the table, CSV export and linked list',
  {},
  async ({ context, page, waitForText, signIn }) => {
    await context.addCrm({ events: ['order.created'] });
    const shop = await context.addShop('acme', { paused: false });
    shop.addOrder({ ageSeconds: 60, name: '#1042' });
    shop.addCustomer({ ageSeconds: 60, email: 'ada@example.com' });
    await context.executeRun(shop);
    await signIn(`/shops/${shop.domain}?firstDay=${context.getTimeAgo(2 * 86_400).slice(0, 10)}`);
    const customersRow = page.getByRole('row', { name: /^Customers/ });
    await waitForText('All read, 1 not sent', customersRow);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download CSV').click(),
    ]);
    expect(await readFile(await download.path(), 'utf8')).toContain('"customers",1,1,1,0,0,0');

    await customersRow.locator('[data-title="Filtered out"] a').click();
    await waitForText('ada@example.com');
    expect(await page.getByRole('row').count()).toBe(2);
  },
);

defineScenario(
  'manages a dead delivery of an order with HTML in its fields',
  { env: { TIDEMARK_RETRY_SCHEDULE: '50ms' } },
  async ({ context, page, dialog, waitForText, clickButton, fillTextbox, navigateTo, signIn }) => {
    const crm = await context.addCrm({ name: `CRM ${MARKUP}` });
    const shop = await context.addShop('acme', {}, { name: `Acme ${MARKUP}` });
    shop.addMany('orders', 30, { ageSeconds: 60 });
    const order = shop.addOrder({
      ageSeconds: 600,
      name: '#7042',
      email: 'ada@example.com',
      note: `Note ${MARKUP}`,
    });
    crm.respond = ({ body }) =>
      body.includes('Note ') ? { status: 422, body: `Reply ${MARKUP}` } : undefined;
    const otherShop = await context.addShop('zenith');
    otherShop.addOrder({ ageSeconds: 600, name: '#7042' });
    await context.executeRun(otherShop);
    await context.executeRun(shop);
    await waitUntil(() => context.db.delivery.count({ where: { status: 'dead' } }));
    crm.respond = undefined;

    await signIn();
    await waitForText(`Acme ${MARKUP}`);
    expect(await page.locator('#injected').count()).toBe(0);
    await page.getByRole('link', { name: 'Dead deliveries' }).click();
    await clickButton('Test');
    await clickButton('Send a test event');
    await waitForText('The destination accepted the test event');
    await clickButton('Close');

    await page.getByRole('link', { name: 'Records' }).click();
    await clickButton('Next');
    await waitForAssertion(async () => expect(await page.getByRole('row').count()).toBe(1 + 7));
    await page.getByRole('combobox', { name: 'Shop' }).fill('acm');
    await page.getByRole('option', { name: shop.domain }).click();
    await page.getByRole('searchbox', { name: 'Order name' }).fill('#7042');
    await page.keyboard.press('Enter');
    await waitForAssertion(async () => expect(await page.getByRole('row').count()).toBe(1 + 1));

    await clickButton('Order #7042');
    for (const text of ['CRM', 'Note', 'Reply']) await waitForText(`${text} ${MARKUP}`, dialog);
    expect(await page.locator('#injected').count()).toBe(0);
    await waitForText('Dead', dialog);
    await clickButton('Replay');
    await waitForText('Accepted with HTTP 200', dialog);
    expect(await dialog.getByRole('listitem').count()).toBe(3);
    expect(
      crm.events.filter(({ shop: from, data }) => from === shop.domain && data.id === order.id),
    ).toHaveLength(1);

    const recordUrl = await dialog.getByLabel('Link to this record').inputValue();
    await page.keyboard.press('Escape');
    await page.locator('button:focus', { hasText: 'Order #7042' }).waitFor();

    await navigateTo(recordUrl);
    await waitForText('Accepted with HTTP 200');

    await page.getByRole('link', { name: 'Privacy requests' }).click();
    await clickButton('Erase a buyer');
    await dialog.getByRole('combobox', { name: 'Shop' }).fill('Acme <');
    await page.getByRole('option', { name: shop.domain }).click();
    await fillTextbox('Email', 'ada@example.com');
    await clickButton('Continue');
    await waitForText(`(${shop.domain})?`, dialog);
    await clickButton('Erase for good');
    await waitForText(/^Erased \d+ records? of/, dialog);
    await clickButton('Done');
    await waitForText('Made by the operator');
    await waitUntil(() => context.db.event.count({ where: { recordId: order.id, encryptedData: null } }));
  },
);
