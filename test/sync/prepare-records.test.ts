import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { mapRestRows } from '../../src/shopify/rest/mapping.ts';
import { prepareRecords } from '../../src/sync/ingest/prepare-records.ts';

const TIME = '2027-01-04T09:00:00Z';

test('prepareRecords yields to the event loop while it processes a page', async () => {
  const rows = Array.from({ length: 250 }, (_, id) => ({
    id,
    email: null,
    created_at: TIME,
    updated_at: TIME,
  }));
  const page = mapRestRows('customers', rows);
  let [encryptedCount, tickCount] = [0, 0];
  const encryption = { fingerprint: () => 0n, encryptPayload: () => Uint8Array.of(encryptedCount++) };

  const preparedPage = prepareRecords(encryption, 'customers', page);
  for (; encryptedCount < rows.length; tickCount++) await nextTurn();
  expect(tickCount).toBeGreaterThan(25);
  expect((await preparedPage).records.map(({ id }) => id)).toEqual(rows.map(({ id }) => String(id)));
  expect(page.records).toHaveLength(rows.length);
});

test('prepareRecords encrypts a probable duplicate only when its payload is read, and only once', async () => {
  const rows = [TIME, '2027-01-05T09:00:00Z'].map((time, id) => ({
    id,
    email: null,
    created_at: time,
    updated_at: time,
  }));
  const page = mapRestRows('customers', rows);
  const encrypted = [];
  const encryption = { fingerprint: () => 0n, encryptPayload: (data) => Uint8Array.of(encrypted.push(data)) };

  const { records } = await prepareRecords(
    encryption,
    'customers',
    page,
    ({ createdAt }) => createdAt <= new Date(TIME),
  );
  expect(encrypted).toEqual([page.records[1].data]);
  expect([records[0].payload, records[0].payload]).toEqual([Uint8Array.of(2), Uint8Array.of(2)]);
  expect(encrypted).toEqual([page.records[1].data, page.records[0].data]);
});
