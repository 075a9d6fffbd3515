import { expect, it } from 'vitest';
import { dumpDatabase, installApp, addInstalledShop, sendUninstallWebhook } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

it('shop/redact erases all data of uninstalled shops only', async () => {
  const context = await createTestContext({ env: { TIDEMARK_SCHEDULER: 'off' } });
  const { db } = context;
  await context.addCrm();
  const [uninstalled, revoked, reinstalled] = [
    await addInstalledShop(context, 'left'),
    await addInstalledShop(context, 'silent'),
    await addInstalledShop(context, 'back'),
  ];
  const [byToken, removed] = [await context.addShop('by-token'), await context.addShop('removed')];
  await context.api('DELETE', `/shops/${removed.domain}`);
  const rows = { create: { line: 2, row: 2, domain: uninstalled.domain, outcome: 'added' } };
  await db.shopImport.create({
    data: {
      id: 'imp_1',
      actor: 'test',
      dryRun: false,
      columns: [],
      createdAt: new Date(),
      finishedAt: new Date(),
      rows,
    },
  });
  uninstalled.addOrder({ ageSeconds: 60 });
  await context.executeRun(uninstalled);
  for (const shop of [uninstalled, revoked, reinstalled]) shop.tokens.revoke();
  await sendUninstallWebhook(context, uninstalled);
  await sendUninstallWebhook(context, reinstalled);
  await installApp(context, reinstalled);
  await waitUntil(() => db.incident.count({ where: { shop: { domain: uninstalled.domain } } }));

  for (const shop of [uninstalled, revoked, reinstalled, byToken, removed]) {
    const { status } = await shop.sendWebhook(context.url, 'shop/redact', { shop_domain: shop.domain });
    expect(status).toBe(200);
  }
  await waitUntil(async () => (await db.privacyRequest.count({ where: { finishedAt: null } })) === 0);
  expect((await context.api('GET', '/shops')).data.map(({ domain }) => domain)).toEqual([
    reinstalled.domain,
    byToken.domain,
  ]);
  expect(await dumpDatabase(db)).not.toMatch(/(left|silent|removed)\.myshopify/);
  expect([await db.event.count(), await db.delivery.count(), await db.ledgerEntry.count()]).toEqual([
    0, 0, 0,
  ]);
  expect(await db.auditEntry.count({ where: { action: 'privacy.shop_erased' } })).toBe(2);
});
