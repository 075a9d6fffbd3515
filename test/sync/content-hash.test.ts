import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { mapNode } from '../../src/shopify/graphql/mapping.ts';
import { RESOURCES } from '../../src/shopify/records.ts';
import { mapRestRows } from '../../src/shopify/rest/mapping.ts';
import { computeContentHash, splitHashParts } from '../../src/sync/ingest/content-hash.ts';

const TIME = '2027-01-04T09:00:00Z';
const unkeyedEncryption = { fingerprint: (text) => BigInt(`0x${hash('sha256', text).slice(0, 8)}`) };

const row = {
  id: 1,
  email: null,
  created_at: TIME,
  updated_at: TIME,
  total_price: '5',
  note_attributes: [{ name: 'gift', value: 'yes' }],
  billing_address: {},
  default_address: {},
  line_items: [{ quantity: 1 }],
};
const node = {
  id: 1,
  createdAt: TIME,
  updatedAt: TIME,
  totalPriceSet: { shopMoney: { amount: '5' } },
  customAttributes: [{ key: 'gift', value: 'yes' }],
  billingAddress: {},
  defaultAddress: {},
  lineItems: { nodes: [{ quantity: 1 }] },
};

// Ledgers store content hashes from earlier releases. If a hash changes here, increment that mapping's version.
test('content hashes are stable for each mapping version', () => {
  const contentHashes = RESOURCES.flatMap((resource) =>
    [mapRestRows(resource, [row]).records[0], mapNode(resource, node, false)].map((record) => {
      expect(record).not.toHaveProperty('fault');
      return splitHashParts(computeContentHash(unkeyedEncryption, record));
    }),
  );
  expect(contentHashes.map(([first]) => first).join(' ')).toMatchInlineSnapshot(
    `"r1:bs7aeb g1:dv31dq r1:1tfukc6 g1:9j3b7h r1:1agfl90 g1:1qmwu8j"`,
  );
  expect(contentHashes.map(([, details]) => details).join(' ')).toMatchInlineSnapshot(
    `"r1+:1upv5gr g1+:1m3gg4m r1+:1n9843b g1+:v21aif r1+:rz1gmp g1+:rz1gmp"`,
  );
});
