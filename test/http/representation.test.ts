import { expect, onTestFinished, test } from 'vitest';
import { readSettings } from '../../src/destinations/stored-settings.ts';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { createTestContext } from '../support/test-context.ts';

const URL_WITH_SECRET = 'http://127.0.0.1:9/secret-path';
const EMAIL_CHANNEL = {
  kind: 'email',
  host: '127.0.0.1',
  username: 'alerts',
  password: 'smtp-password',
  from: 'tidemark@example.com',
  to: ['ops@example.com'],
};

test("each resource's GET response is accepted as a PATCH body and changes nothing", async () => {
  const { api, addShop, app, db } = await createTestContext({ role: 'web' });
  const { domain } = await addShop('acme');
  const klaviyo = await startKlaviyo();
  onTestFinished(() => klaviyo.close());
  const create = async (path, body) => `${path}/${(await api('POST', path, body)).id}`;
  const paths = [
    `/shops/${domain}`,
    await create('/destinations', { url: URL_WITH_SECRET, headers: { 'X-Key': 'key' }, shops: [domain] }),
    await create('/destinations', { url: 'http://user:password@127.0.0.1:9/', shops: null }),
    await create('/destinations', { ...klaviyo.destination, shops: null }),
    await create('/apps', { name: 'Acme', clientId: 'id', clientSecret: 'secret', shops: [domain] }),
    await create('/alert-channels', { kind: 'slack', url: URL_WITH_SECRET }),
    await create('/alert-channels', EMAIL_CHANNEL),
    await create('/digests', { time: '09:00', shop: domain }),
    await create('/calls', {
      name: 'Ping',
      url: URL_WITH_SECRET,
      body: '{}',
      schedule: 'daily',
      shop: domain,
    }),
  ];
  const readSecrets = async () =>
    (await db.destination.findMany({ orderBy: { id: 'asc' } })).map((row) =>
      readSettings(app.encryption, row),
    );
  const secrets = await readSecrets();

  for (const path of paths) {
    const { streams, ...before } = await api('GET', path);
    expect(await api('PATCH', path, { ...before, streams }), path).toMatchObject(before);
  }
  expect(await readSecrets()).toEqual(secrets);
});

test('only the edited fields of a GET response are applied and audited', async () => {
  const { api } = await createTestContext({ role: 'web' });
  const { id } = await api('POST', '/alert-channels', EMAIL_CHANNEL);
  const channel = await api('GET', `/alert-channels/${id}`);
  const settings = { ...channel.settings, to: ['new@example.com'] };

  const body = { ...channel, name: 'Ops', settings, waiting: 7 };
  expect(await api('PATCH', `/alert-channels/${id}`, body)).toEqual({ ...channel, name: 'Ops', settings });
  expect((await api('GET', '/audit')).data[0].detail).toBe('to, name');
});

test("a stale masked URL, another resource's id and an unknown field are rejected", async () => {
  const { api, addCrm } = await createTestContext({ role: 'web' });
  const path = `/destinations/${(await addCrm()).id}`;
  const destination = await api('GET', path);

  for (const [edit, error] of [
    [{ url: 'http://127.0.0.1:9/***' }, /masked URL/],
    [{ id: 'dst_other' }, /id: unknown field/],
    [{ batchsize: 5 }, /batchsize: unknown field/],
  ])
    await expect(api('PATCH', path, { ...destination, ...edit })).rejects.toThrow(error);
});
