import { installApp, addSimulatedShop } from '../../support/install.ts';
import { waitUntil } from '../../support/wait.ts';
import { auditAccessibility } from '../audit.ts';
import { type ScenarioContext, defineScenario } from '../scenario.ts';

/** Seeds data for every page, including a failed run, an incident and a dead delivery. */
async function seedData(context: ScenarioContext) {
  const { api, db } = context;
  const crm = await context.addCrm();
  crm.respond = () => ({ status: 422, body: 'No such contact' });
  const shop = await context.addShop('acme', { paused: false });
  shop.addOrder({ ageSeconds: 60, name: '#1042' });
  shop.addOrder({ ageSeconds: 60, totalPrice: 'n/a' });
  await context.executeRun(shop);
  shop.tokens.revoke();
  await context.executeRun(shop, undefined, 'failed');
  await api('POST', '/alert-channels', { kind: 'webhook', url: crm.url, disabled: true });
  await api('POST', '/api-keys', { name: 'Reports' });
  await api('POST', '/invitations', {});
  await api('POST', '/digests', { time: '08:00' });
  const call = await api('POST', '/calls', { name: 'Dunning', url: crm.url, schedule: '0 9 * * *' });
  await api('POST', `/calls/${call.id}/run`);
  await waitUntil(
    async () => (await db.incident.count()) && db.delivery.count({ where: { status: 'dead' } }),
  );
  return { shop, crm, call };
}

defineScenario(
  'passes the accessibility audit on every page',
  { env: { TIDEMARK_RETRY_SCHEDULE: '50ms' }, timeout: 240_000 },
  async ({ context, page, dialog, waitForText, clickButton, loadPage, navigateTo, signIn }) => {
    await loadPage('/sign-in');
    await auditAccessibility(page, 'sign-in');
    await signIn();
    await auditAccessibility(page, 'first steps', 'main');

    const { shop, crm, call } = await seedData(context);
    await page.reload();
    await page.locator('.recharts-surface').waitFor();
    // The header and menu are identical on every page, so they are audited only here.
    await auditAccessibility(page, 'fleet');
    for (const link of await page.locator('nav a:not([href="/"], [href^="/api/"], [target])').all()) {
      // Dispatch the event directly, because the menu is hidden in the mobile viewport.
      await link.dispatchEvent('click');
      await link.and(page.locator('[aria-current=page]')).waitFor({ state: 'attached' });
      await auditAccessibility(page, page.url(), 'main');
    }
    for (const [path, text] of [
      [`/shops/${shop.domain}`, 'Swept through'],
      [`/shops/${shop.domain}?tab=settings`, 'Next fires'],
      [`/calls/${call.id}`, 'Expects'],
      ['/triggers', 'Allowed addresses'],
      [`/destinations/${crm.id}`, 'Replay many'],
    ]) {
      await navigateTo(path);
      await page.getByText(text).or(page.getByLabel(text)).first().waitFor();
      await auditAccessibility(page, path, 'main');
    }
    for (const [button, text] of [
      ['Edit', 'How it is sent'],
      ['Order #1042', 'No such contact'],
    ]) {
      await clickButton(button);
      await waitForText(text, dialog);
      for (const summary of await dialog.locator('summary').all()) await summary.click();
      await auditAccessibility(page, button, '[role=dialog]');
      await clickButton('Close');
    }

    const { cookies } = await installApp(context, addSimulatedShop(context, 'zenith'));
    await page.context().addCookies([...cookies].map(([name, value]) => ({ name, value, url: context.url })));
    await loadPage('/app');
    await auditAccessibility(page, 'merchant');
  },
);
