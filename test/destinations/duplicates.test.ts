import { expect, test } from 'vitest';
import { readSettings } from '../../src/destinations/stored-settings.ts';
import { redeemInvitation } from '../../src/install/invitations/redeem.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { createTestContext } from '../support/test-context.ts';

async function createContext() {
  const context = await createTestContext({ role: 'web' });
  const { url } = await startReceiver();
  return {
    ...context,
    url,
    postDestination: (settings) => context.call('POST', '/destinations', { url, ...settings }),
    listScopes: async () => (await context.api('GET', '/destinations')).data.map(({ shops }) => shops),
  };
}

test('concurrent identical requests create one destination', async () => {
  const { postDestination } = await createContext();
  const responses = await Promise.all(Array.from({ length: 4 }, () => postDestination({ shops: ['acme'] })));
  expect(responses.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
});

test('a duplicate has an overlapping scope and the same events, filter and template', async () => {
  const { postDestination } = await createContext();
  const events = ['order.created', 'customer.created'];
  await postDestination({ shops: ['acme', 'bolt'], events });
  for (const [settings, expectedStatus] of [
    [{ shops: ['bolt', 'cove'], events: events.toReversed() }, 409],
    [{ shops: null, events }, 409],
    [{ shops: ['cove'], events }, 201],
    [{ shops: ['acme'], events: ['checkout.abandoned'] }, 201],
    [{ shops: ['acme'], events, template: { id: '{{data.id}}' } }, 201],
    [{ shops: ['acme'], events, filter: [{ path: 'data.test', op: 'eq', value: false }] }, 201],
  ])
    expect((await postDestination(settings)).status, JSON.stringify(settings)).toBe(expectedStatus);
});

test('an update cannot create a duplicate, and a stored duplicate remains editable', async () => {
  const { db, call, postDestination } = await createContext();
  await postDestination({ shops: ['acme'] });
  const { id } = (await postDestination({ shops: ['bolt'] })).body;
  expect((await call('PATCH', `/destinations/${id}`, { shops: ['acme', 'bolt'] })).status).toBe(409);
  await db.destinationShop.create({ data: { destinationId: id, domain: 'acme.myshopify.com' } });
  expect((await call('PATCH', `/destinations/${id}`, { name: 'Old', shops: ['acme'] })).status).toBe(200);
});

test('adding a removed shop again reuses its destination', async () => {
  const { api, shopify, url, listScopes } = await createContext();
  const { domain, accessToken } = shopify.addShop('acme');
  const addShop = () => api('POST', '/shops', { domain, accessToken, destination: { url } });
  await addShop();
  await api('DELETE', `/shops/${domain}`);
  await addShop();
  expect(await listScopes()).toEqual([[domain]]);
});

test('repeated invitations for one shop share a destination', async () => {
  const { api, url, listScopes } = await createContext();
  const invite = (domain) => api('POST', '/invitations', { domain, destination: { url } });
  const [first, second] = await Promise.all([invite('acme'), invite('acme')]);
  expect(second.destinationId).toBe(first.destinationId);
  expect((await invite('bolt')).destinationId).not.toBe(first.destinationId);
  expect(await listScopes()).toEqual([[], []]);
});

test.for(['acme', undefined])(
  'an invitation with domain %s reuses the destination of a connected shop',
  async (domain) => {
    const { api, app, db, url, postDestination, listScopes } = await createContext();
    await postDestination({ shops: ['acme'] });
    const { id } = await api('POST', '/invitations', { domain, destination: { url } });
    const invitation = await db.invitation.findUnique({ where: { id } });
    await db.$transaction((tx) => redeemInvitation(app, tx, invitation, 'acme.myshopify.com'));
    expect(await listScopes()).toEqual([['acme.myshopify.com']]);
  },
);

test('new credentials replace those of a reused destination unless it covers another shop', async () => {
  const { api, call, app, db, url, postDestination } = await createContext();
  const { id } = (await postDestination({ shops: ['acme'], headers: { 'X-Key': 'old' }, batchSize: 5 })).body;
  const invite = (headers) => call('POST', '/invitations', { domain: 'acme', destination: { url, headers } });
  await invite({ 'X-Key': 'new' });
  await invite(undefined);
  await api('PATCH', `/destinations/${id}`, { shops: ['acme', 'bolt'] });
  expect((await invite({ 'X-Key': 'new' })).status).toBe(201);
  expect((await invite({ 'X-Key': 'other' })).status).toBe(409);
  const { headers, batchSize } = readSettings(app.encryption, await db.destination.findFirstOrThrow());
  expect([Object.values(headers), batchSize, await db.destination.count()]).toEqual([['new'], 5, 1]);
});
