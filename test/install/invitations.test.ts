import { expect, it } from 'vitest';
import { purgeExpiredData } from '../../src/retention/purge.ts';
import { cleanUpExpiredData } from '../../src/install/workers.ts';
import { DAY, MINUTE } from '../../src/platform/time.ts';
import { dumpDatabase, installApp, createMerchantBrowser, addSimulatedShop } from '../support/install.ts';
import { createTestContext } from '../support/test-context.ts';

const createInviteOnlyContext = () =>
  createTestContext({ role: 'web', env: { TIDEMARK_INSTALLS: 'invite' } });
const listInvitationStatuses = async ({ api }) =>
  (await api('GET', '/invitations')).data.map(({ status }) => status).reverse();

it('installs exactly one shop per invitation with its settings and destination', async () => {
  const context = await createInviteOnlyContext();
  const { api } = context;
  const shops = ['one', 'two'].map((name) => addSimulatedShop(context, name));
  const { open } = createMerchantBrowser(context);
  expect((await open('/auth?shop=one')).text).toContain('needs an invitation');
  expect((await open(shops[0].launchUrl(`${context.url}/app`))).text).toContain('needs an invitation');

  const crm = await context.addCrm({ shops: ['earlier'] });
  const settings = { schedule: 'every 5 minutes', syncFrom: '2020-01-01', timezone: 'Asia/Tokyo' };
  const { url } = await api('POST', '/invitations', { settings, destinationId: crm.id });
  const token = new URL(url).searchParams.get('invitation');
  expect(await dumpDatabase(context.db)).not.toContain(token);
  expect((await open(url)).location).toContain('/admin.shopify.com/admin/oauth/authorize?');

  const browsers = shops.map(() => createMerchantBrowser(context));
  const callbacks = await Promise.all(
    shops.map((shop, n) => browsers[n].consent(`${url}&shop=${shop.domain}`)),
  );
  const responses = await Promise.all(callbacks.map((callback, n) => browsers[n].open(callback)));
  expect(responses.map(({ status }) => status).sort()).toEqual([302, 403]);
  const [installedShop, rejectedShop] = responses[0].status === 302 ? shops : shops.toReversed();
  expect((await api('GET', '/shops')).data).toMatchObject([
    { ...settings, domain: installedShop.domain, syncFrom: '2020-01-01T00:00:00.000Z' },
  ]);
  expect((await api('GET', `/destinations/${crm.id}`)).shops).toEqual([
    'earlier.myshopify.com',
    installedShop.domain,
  ]);
  await installApp(context, installedShop);

  const boundInvitation = await api('POST', '/invitations', {
    domain: rejectedShop.domain,
    destination: { url: crm.url },
  });
  expect(boundInvitation.destinationSecret).toMatch(/^whsec_/);
  expect((await api('GET', `/destinations/${boundInvitation.destinationId}`)).shops).toEqual([]);
  expect((await open(boundInvitation.url.replace(rejectedShop.domain, 'third'))).text).toContain(
    'for another shop',
  );
  expect((await open(rejectedShop.launchUrl(`${context.url}/app`))).status).toBe(200);
  expect((await api('GET', `/destinations/${boundInvitation.destinationId}`)).shops).toEqual([
    rejectedShop.domain,
  ]);
  expect(await listInvitationStatuses(context)).toEqual(['used', 'used']);
});

it('rejects invalid invitation settings with the field name', async () => {
  const { call } = await createInviteOnlyContext();
  for (const [body, field] of [
    [{ expiresAt: '2020-01-01' }, 'expiresAt'],
    [{ destinationId: 'dst_none' }, 'destinationId'],
    [{ destination: { url: 'ftp://127.0.0.1/' } }, 'destination.url'],
    [{ settings: { accessToken: 'x' } }, 'settings.accessToken'],
  ])
    expect((await call('POST', '/invitations', body)).body.detail).toContain(`${field}:`);
});

it('invalidates revoked and expired invitations from the consent page until they are purged', async () => {
  const context = await createInviteOnlyContext();
  const { api, db, clock } = context;
  addSimulatedShop(context, 'acme');
  const browser = createMerchantBrowser(context);
  const revoked = await api('POST', '/invitations', { domain: 'acme' });
  const first = await browser.consent(revoked.url);
  await api('DELETE', `/invitations/${revoked.id}`);
  expect((await browser.open(first)).text).toContain('not valid');
  const shortLivedInvitation = await api('POST', '/invitations', {
    domain: 'acme',
    expiresAt: context.getTimeAgo(-300),
  });
  const second = await browser.consent(shortLivedInvitation.url);
  clock.advance(6 * MINUTE);
  expect((await browser.open(second)).text).toContain('not valid');
  expect(await db.shop.count()).toBe(0);
  expect(await listInvitationStatuses(context)).toEqual(['revoked', 'expired']);

  const runCleanup = () => cleanUpExpiredData(context.app, new AbortController().signal);
  await runCleanup();
  await runCleanup();
  expect(await db.auditEntry.findMany({ where: { action: 'invitation.expired' } })).toMatchObject([
    { target: shortLivedInvitation.id },
  ]);
  const runPurge = () => Array.fromAsync(purgeExpiredData(context.app));
  await runPurge();
  expect([await db.invitation.count(), await db.spentState.count()]).toEqual([2, 2]);
  clock.advance(40 * DAY);
  await runPurge();
  expect([await db.invitation.count(), await db.spentState.count()]).toEqual([0, 0]);
});
