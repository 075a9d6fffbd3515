import { expect, it } from 'vitest';
import { createCliRunner } from '../cli/command.ts';
import { createTestContext } from '../support/test-context.ts';

it("export and erasure by email include the customer's records under an earlier email", async () => {
  const context = await createTestContext();
  const cli = createCliRunner(context.env);
  const shop = await context.addShop('acme', { resources: ['orders'] });
  const customer = shop.addCustomer({ ageSeconds: 600, email: 'old@example.com' });
  const earlierOrder = shop.addOrder({ ageSeconds: 300, customer });
  const unrelatedOrder = shop.addOrder({ ageSeconds: 200 });
  await context.executeRun(shop);
  shop.update(customer, { email: 'new@example.com' });
  const laterOrder = shop.addOrder({ ageSeconds: 5, customer });
  await context.executeRun(shop);

  const { events } = await cli.runJson(['privacy', 'export', 'acme', '--email', 'new@example.com']);
  expect(events.map(({ data }) => [data.id, data.email])).toEqual([
    [earlierOrder.id, 'old@example.com'],
    [laterOrder.id, 'new@example.com'],
  ]);
  expect(await cli.runJson(['privacy', 'erase', 'acme', '--email', 'new@example.com', '-y'])).toMatchObject({
    events: 2,
    matched: true,
  });
  expect((await context.listEvents(shop)).flatMap(({ data }) => data?.id ?? [])).toEqual([unrelatedOrder.id]);
});

it('export and erasure report that no record matched', async () => {
  const context = await createTestContext({ role: 'web' });
  await context.addShop('acme');
  const cli = createCliRunner(context.env);
  const buyerArguments = ['acme', '--email', 'nobody@example.com'];
  expect((await cli.run(['privacy', 'export', ...buyerArguments])).stderr).toContain('Nothing matched');
  expect((await cli.run(['privacy', 'erase', ...buyerArguments, '-y'])).stdout).toContain('Nothing matched');
  expect((await context.api('GET', '/privacy-requests')).data).toMatchObject([
    { matched: false },
    { matched: false },
  ]);
});

it("rejects a word that is one shop's name and another shop's handle", async () => {
  const { api, call, db, env, addShop } = await createTestContext({ role: 'web' });
  for (const [handle, name] of [
    ['olive', 'Olive Oil Traders'],
    ['olive-uk', 'Olive'],
  ])
    await db.shop.update({ where: { domain: (await addShop(handle)).domain }, data: { name } });
  const erasure = { kind: 'erase_buyer', email: 'ada@example.com' };

  const { status, body } = await call('POST', '/privacy-requests', { ...erasure, shop: 'Olive' });
  expect([status, body.detail]).toEqual([
    422,
    expect.stringMatching(/olive\.myshopify.*olive-uk\.myshopify/),
  ]);
  await createCliRunner(env).run(['privacy', 'erase', 'Olive', '--email', erasure.email, '-y'], { code: 2 });
  expect((await call('GET', '/shop-names/resolve?shop=Olive&listed=true')).status).toBe(422);
  expect(await db.privacyRequest.count()).toBe(0);

  for (const shop of ['olive oil traders', 'olive.myshopify.com'])
    expect((await api('POST', '/privacy-requests', { ...erasure, shop })).shop).toBe('olive.myshopify.com');
});
