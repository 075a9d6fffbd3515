import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createResolver } from '../../../src/delivery/outbound/resolver.ts';
import { waitUntil } from '../../support/wait.ts';
import { createRange } from '../outbox.ts';

const [A, NXDOMAIN, SERVER_FAILURE] = [1, 3, 2];

function parseQuestion(query) {
  const labels = [];
  let offset = 12;
  for (; query[offset] > 0; offset += query[offset] + 1)
    labels.push(query.toString('ascii', offset + 1, offset + 1 + query[offset]));
  return { name: labels.join('.').toLowerCase(), type: query.readUInt16BE(offset + 1), end: offset + 5 };
}

/**
 * Starts a mock DNS server. `respond(name, type)` returns an IPv4 address, an error code, or undefined to send no
 * response.
 */
async function startResolver(respond, fallback?) {
  const queriedNames = new Set();
  const server = createSocket('udp4').on('message', (query, { port }) => {
    const { name, type, end } = parseQuestion(query);
    queriedNames.add(name);
    const response = respond(name, type);
    if (response === undefined) return;
    const hasRecord = typeof response === 'string' && type === A;
    const code = typeof response === 'number' ? response : 0;
    const head = [query[0], query[1], 0x81, 0x80 | code, 0, 1, 0, Number(hasRecord), 0, 0, 0, 0];
    const record = hasRecord
      ? [0xc0, 12, 0, A, 0, 1, 0, 0, 0, 0, 0, 4, ...response.split('.').map(Number)]
      : [];
    server.send(Buffer.from([...head, ...query.subarray(12, end), ...record]), port, '127.0.0.1');
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const directory = await mkdtemp(join(tmpdir(), 'tidemark-names-'));
  onTestFinished(() => (server.close(), rm(directory, { recursive: true })));
  const [hostsFile, resolvConf] = [join(directory, 'hosts'), join(directory, 'resolv.conf')];
  await writeFile(hostsFile, '127.0.0.7\tnas NAS.home # the shelf\n# 127.0.0.8 crm\n');
  await writeFile(resolvConf, 'search first.test second.test\noptions ndots:2\n');
  const nameServers = [`127.0.0.1:${server.address().port}`];
  const resolver = createResolver({ hostsFile, resolvConf, nameServers, fallback });
  return { queriedNames, resolve: async (name) => (await resolver(name)).map(({ address }) => address) };
}

test('unresponsive DNS queries do not block other lookups', async () => {
  let isHanging = true;
  const { queriedNames, resolve } = await startResolver((name) =>
    name.startsWith('hangs') && isHanging ? undefined : '127.0.0.2',
  );
  let settled = 0;
  const countSettled = () => settled++;
  createRange(60).forEach((index) => resolve(`hangs-${index}.crm.test`).then(countSettled, countSettled));
  await waitUntil(() => queriedNames.size === 60);

  expect(await resolve('fine.crm.test')).toEqual(['127.0.0.2']);
  expect(await lookup('localhost')).toBeDefined();
  expect(settled).toBe(0);
  isHanging = false;
});

test('applies the hosts file, search domains and ndots like the system resolver', async () => {
  const addressByName = {
    'crm.second.test': '127.0.0.2',
    'crm.eu': '127.0.0.3',
    'crm.eu.first.test': '127.0.0.4',
    'a.b.test': '127.0.0.5',
    'a.b.test.first.test': '127.0.0.6',
  };
  const { resolve } = await startResolver((name) => addressByName[name] ?? NXDOMAIN);
  const names = ['Nas.home', 'crm', 'crm.eu', 'crm.eu.', 'a.b.test'];
  expect((await Promise.all(names.map(resolve))).flat()).toEqual(
    [7, 2, 4, 3, 5].map((end) => `127.0.0.${end}`),
  );
  await expect(resolve('unknown')).rejects.toMatchObject({ code: 'ENOTFOUND' });
});

test('does not wait for an address family that gets no response', async () => {
  const { resolve } = await startResolver((_name, type) => (type === A ? '127.0.0.2' : undefined));
  expect(await resolve('four.crm.test')).toEqual(['127.0.0.2']);
});

test('uses the fallback resolver only for NXDOMAIN', async () => {
  const { resolve } = await startResolver(
    (name) => (name === 'broken.crm.test' ? SERVER_FAILURE : NXDOMAIN),
    async () => [{ address: '127.0.0.9', family: 4 }],
  );
  expect(await resolve('printer.local')).toEqual(['127.0.0.9']);
  await expect(resolve('broken.crm.test')).rejects.toMatchObject({ code: 'ENOTFOUND' });
});
