import { expect, it } from 'vitest';
import { createCliRunner } from '../cli/command.ts';
import { addCustomAppShop, installApp } from '../support/install.ts';
import { createTestContext } from '../support/test-context.ts';
import { toScopeCreateData } from '../../src/shops/scope.ts';

/** Creates two clients, with each type of object for acme alone, for both shops, and for all shops. */
async function createAgencyContext() {
  const context = await createTestContext({ role: 'web' });
  const { api, db } = context;
  for (const name of ['acme', 'bolt']) await installApp(context, await addCustomAppShop(context, name));
  const scopes = {
    own: ['acme.myshopify.com'],
    shared: ['acme.myshopify.com', 'bolt.myshopify.com'],
    all: null,
  };
  for (const [name, shops] of Object.entries(scopes)) {
    const url = `http://127.0.0.1:1/${name}`;
    await api('POST', '/destinations', { name, url, shops });
    await api('POST', '/alert-channels', { name, kind: 'slack', url, shops });
    const times = { createdAt: new Date(), expiresAt: new Date('2100-01-01') };
    await db.apiKey.create({
      data: {
        id: name,
        name,
        tokenHash: Buffer.from(name),
        readOnly: true,
        ...times,
        ...toScopeCreateData(shops),
      },
    });
  }
  await api('POST', '/invitations', {
    name: 'own',
    domain: 'acme',
    destination: { name: 'invited', url: 'http://127.0.0.1:1/invited' },
  });
  const listNames = async (path) => (await api('GET', path)).data.map(({ name }) => name).sort();
  return { ...context, listNames };
}

it('cascade removes exactly what the plan lists, and the shop from shared lists', async () => {
  const { api, listNames } = await createAgencyContext();
  const { dependents } = await api('GET', '/shops/acme/removal');
  expect(dependents.map(({ type, name }) => `${type} ${name}`)).toEqual([
    'destination own',
    'destination invited',
    'app acme',
    'alertChannel own',
    'apiKey own',
    'invitation own',
  ]);

  await api('DELETE', '/shops/acme?cascade=true');
  for (const path of ['/destinations', '/alert-channels', '/api-keys'])
    expect(await listNames(path), path).toEqual(['all', 'shared']);
  expect([await listNames('/apps'), await listNames('/invitations')]).toEqual([['Tidemark', 'bolt'], []]);
  const { data: destinations } = await api('GET', '/destinations');
  expect(destinations.find(({ name }) => name === 'shared').shops).toEqual(['bolt.myshopify.com']);
});

it("cascade keeps a destination that another shop's open invitation uses", async () => {
  const { api, listNames } = await createAgencyContext();
  const { id } = (await api('GET', '/destinations')).data.find(({ name }) => name === 'own');
  await api('POST', '/invitations', { domain: 'cove', destinationId: id });
  await api('DELETE', '/shops/acme?cascade=true');
  expect(await listNames('/destinations')).toEqual(['all', 'own', 'shared']);
});

it('shops remove lists the dependents before it asks, and removes them only with --cascade', async () => {
  const { env, listNames } = await createAgencyContext();
  const cli = createCliRunner(env);
  const { stderr } = await cli.run(['shops', 'remove', 'acme', '--cascade'], { code: 2 });
  expect(stderr).toMatch(/removed with it:\n +destination +\S+ +own\n.*Confirm with --yes/s);

  expect((await cli.run(['shops', 'remove', 'bolt', '--yes'])).stderr).toContain('remain without --cascade');
  await cli.run(['shops', 'remove', 'acme', '--cascade', '--yes']);
  expect(await listNames('/apps')).toEqual(['Tidemark', 'bolt']);
});
