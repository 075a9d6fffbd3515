import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  checkUrlTemplate,
  compileUrlTemplate,
  renderUrl,
} from '../../src/destinations/transforms/url-template.ts';
import { startOutbox } from '../delivery/outbox.ts';
import { dumpDatabase } from '../support/install.ts';
import { waitUntil } from '../support/wait.ts';

const ORIGIN = 'https://crm.example.com';
const renderWithData = (path, data) => renderUrl(compileUrlTemplate(ORIGIN + path), { data });

test('a value never changes the host or leaves its segment or parameter', async () => {
  const fragments = fc.constantFrom(
    '.',
    '%2e',
    '/',
    '\\',
    '?',
    '#',
    '&',
    '=',
    '@',
    '\t',
    ' ',
    '\ud800',
    '$&',
    'é',
  );
  await fc.assert(
    fc.property(fc.string({ unit: fragments, minLength: 1, maxLength: 4 }), (note) => {
      const result = renderWithData('/a/{{data.note}}/b?q={{ data.note }}&r=1', { note });
      if (note === '.' || note === '..') return void expect(result.skipReason).toContain('dot segment');
      const { origin, pathname, searchParams } = new URL(result.url);
      expect([origin, pathname.split('/').map(decodeURIComponent), Object.fromEntries(searchParams)]).toEqual(
        [ORIGIN, ['', 'a', note.toWellFormed(), 'b'], { q: note.toWellFormed(), r: '1' }],
      );
    }),
  );
});

test.for([
  ['/{{data.email}}', { email: null }, /no value for {{data.email}}/],
  ['/id-{{data.email}}', { email: '' }, /no value/],
  ['/a/%2E{{data.note}}', { note: '.' }, /dot segment/],
  ['/a/{{data.note}}{{data.name}}', { note: '.', name: '.' }, /dot segment/],
  ['/?note={{data.note}}', { note: 'é'.repeat(2000) }, /exceeds the limit/],
])('an event that %s cannot address is skipped', ([path, data, reason]) => {
  expect(renderWithData(path, data).skipReason).toMatch(reason);
});

test('a query takes a missing value, a number and a list', () => {
  expect(
    renderWithData('?a={{data.email}}&b={{data.ordersCount}}&c={{data.tags}}', {
      ordersCount: 0,
      tags: ['x', 'y'],
    }),
  ).toEqual({ url: `${ORIGIN}/?a=&b=0&c=x%2C%20y` });
});

test.for([
  ['{{type}}://crm.example.com/', /only in the path/],
  ['https://{{shop}}/orders', /only in the path/],
  ['https:///{{shop}}', /only in the path/],
  [`${ORIGIN}{{data.note}}`, /only in the path/],
  [`${ORIGIN}:{{data.id}}/`, /only in the path/],
  ['https://jo:{{data.id}}@crm.example.com/', /only in the path/],
  [`${ORIGIN}/#{{id}}`, /only in the path/],
  [`${ORIGIN}/%2{{id}}`, /%25/],
  [`${ORIGIN}/{{email}}`, /did you mean data.email/],
  [`${ORIGIN}/{{data.customer}}`, /is an object/],
  [`${ORIGIN}/{{id`, /unterminated/],
])('rejects %s', ([url, message]) => {
  expect(() => checkUrlTemplate(url, 'url')).toThrow(message);
});

test('deliveries, test sends and previews fill the URL, and a 410 rejects only its record', async () => {
  const respond = ({ url }) => (url.includes('gone') ? { status: 410, body: url } : 200);
  const { api, crm, db, destination, getLogOutput, path, sendRecords, waitForDeliveries } = await startOutbox(
    {
      respond,
    },
  );
  await api('PATCH', path, { url: `${crm.url}/secret-path/{{data.email}}` });

  await sendRecords([
    { id: 1, email: 'gone@example.com' },
    { id: 2, email: null },
  ]);
  await waitUntil(() => db.delivery.count({ where: { lastStatus: 410 } }));
  await sendRecords([{ id: 3, email: 'a/b@example.com' }]);
  await waitForDeliveries('delivered', 1);
  await waitForDeliveries('skipped', 1);
  await api('POST', `${path}/test`);

  expect(crm.requests.flatMap(({ url, status }) => (status === 200 ? url : []))).toEqual([
    '/secret-path/a%2Fb%40example.com',
    '/secret-path/sample.buyer%40example.com',
  ]);
  expect(await api('POST', '/sample-event/preview', { destination: destination.id })).toMatchObject({
    url: `${crm.url}/***/sample.buyer%40example.com`,
  });
  expect((await dumpDatabase(db)) + getLogOutput()).not.toContain('example.com');
});

test('a batch that predates the placeholders is split, and each event gets its own URL', async () => {
  const { api, crm, path, sendRecords, waitForDeliveries } = await startOutbox({
    respond: ({ url }) => (url === '/' ? 500 : 200),
    settings: { batchSize: 10 },
  });
  await sendRecords([1, 2]);
  await waitUntil(() => crm.requests.length > 0);

  await api('PATCH', path, { url: `${crm.url}/{{data.id}}`, batchSize: 1 });

  await waitForDeliveries('delivered', 2);
  const accepted = crm.requests.filter(({ status }) => status === 200);
  expect(accepted.map(({ url, json }) => [url, json.data.id]).sort()).toEqual([
    ['/1', 1],
    ['/2', 2],
  ]);
});

test('placeholders are rejected with a batch size and in a scheduled call', async () => {
  const { call, crm, path } = await startOutbox({ settings: { batchSize: 10 } });
  const url = `${crm.url}/{{data.email}}`;
  for (const [method, route, body, detail] of [
    ['PATCH', path, { url }, /^batchSize: expected 1/],
    ['POST', '/destinations', { url, shops: null, batchSize: 2 }, /^batchSize: expected 1/],
    ['POST', '/calls', { url, name: 'Call', schedule: '@daily' }, /^url: .* only in the URL of a webhook/],
  ])
    expect((await call(method, route, body)).body.detail).toMatch(detail);
});
