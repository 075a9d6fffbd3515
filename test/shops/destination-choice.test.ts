import { expect, test } from 'vitest';
import { startSampleCrm } from '../../src/simulator/sample-crm.ts';
import { addSimulatedShop } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';
import { createTestContext } from '../support/test-context.ts';

async function createDestinationContext(onTestFinished) {
  const context = await createTestContext();
  const { call } = context;
  const crm = await startSampleCrm();
  onTestFinished(() => crm.close());
  const [acme, outlet, globex, zenith] = ['acme', 'outlet', 'globex', 'zenith'].map((name) =>
    addSimulatedShop(context, name),
  );
  const postShop = ({ domain, accessToken }, destination) =>
    call('POST', '/shops', { domain, accessToken, destination, paused: true });
  return { ...context, crm, acme, outlet, globex, zenith, add: postShop };
}

test('POST /shops rejects destination settings that include shops', async ({ onTestFinished }) => {
  const { db, crm, acme, add: postShop } = await createDestinationContext(onTestFinished);
  expect((await postShop(acme, { url: crm.url, shops: ['globex'] })).body.detail).toContain(
    'destination.shops',
  );
  expect(await db.destination.count()).toBe(0);
});

test('POST /shops creates no destination if accessToken is rejected', async ({ onTestFinished }) => {
  const { db, crm, acme, add: postShop } = await createDestinationContext(onTestFinished);
  expect((await postShop({ domain: acme.domain, accessToken: 'wrong' }, { url: crm.url })).status).toBe(422);
  expect(await db.destination.count()).toBe(0);
});

test('POST /shops adds the shop to a destination matched by a partial name', async ({ onTestFinished }) => {
  const { api, crm, acme, outlet, add: postShop } = await createDestinationContext(onTestFinished);
  await postShop(acme, { name: 'Acme CRM', url: crm.url, format: 'flat' });
  expect((await postShop(outlet, 'acm')).body.destination).toMatchObject({
    name: 'Acme CRM',
    outcome: 'joined',
  });
  expect((await api('GET', '/destinations?search=ACM&allShops=false')).data).toMatchObject([
    { format: 'flat', shops: [acme.domain, outlet.domain] },
  ]);
});

/** Imports one row with a destination URL and one with a partial destination name, and waits for the result. */
async function importDestinationRows(onTestFinished) {
  const {
    api,
    url,
    env,
    crm,
    acme,
    globex,
    zenith,
    add: postShop,
  } = await createDestinationContext(onTestFinished);
  await postShop(acme, { name: 'Acme CRM', url: crm.url, format: 'flat' });
  const importResponse = await fetch(`${url}/api/v1/shops/import`, {
    method: 'POST',
    headers: { authorization: `Bearer ${env.TIDEMARK_ADMIN_TOKEN}`, 'content-type': 'text/csv' },
    body: `domain,accessToken,destination\nglobex,${globex.accessToken},${crm.url}/globex\nzenith,${zenith.accessToken},Acme`,
  });
  const path = `/imports/${(await importResponse.json()).id}`;
  await waitUntil(async () => (await api('GET', path)).finishedAt);
  return { api, crm, path };
}

test('an import rejects a partial destination name', async ({ onTestFinished }) => {
  const { api, path } = await importDestinationRows(onTestFinished);
  expect(await api('GET', path)).toMatchObject({
    unseenSecrets: 1,
    rows: [{ outcome: 'added' }, { cause: expect.stringContaining('a partial name is not accepted') }],
  });
});

test('an import returns the signing secret of a new destination only once', async ({ onTestFinished }) => {
  const { api, crm, path } = await importDestinationRows(onTestFinished);
  const [{ secret, destinationId }] = (await api('POST', `${path}/secrets`)).data;
  crm.trust(secret);
  expect((await api('POST', `/destinations/${destinationId}/test`, {})).ok).toBe(true);
  expect((await api('POST', `${path}/secrets`)).data).toEqual([]);
});
