import { expect, test } from 'vitest';
import { mapNode } from '../../src/shopify/graphql/mapping.ts';
import { mapRestRows } from '../../src/shopify/rest/mapping.ts';

const TIME = '2027-01-04T12:00:00Z';
const REST = {
  id: 'k9-Z',
  created_at: TIME,
  updated_at: TIME,
  email: null,
  total_price: '5',
  line_items: [],
};
const GRAPHQL = {
  id: 'gid://shopify/Order/k9-Z?key=1',
  createdAt: TIME,
  updatedAt: TIME,
  totalPriceSet: { shopMoney: { amount: '5.0' } },
  lineItems: { nodes: [] },
};
const parseRestRecord = (resource, overrides) =>
  mapRestRows(resource, [{ ...REST, ...overrides }]).records[0];
const parseGraphqlRecord = (resource, overrides) => mapNode(resource, { ...GRAPHQL, ...overrides }, false);

test('ignores invalid optional values of an order', () => {
  const shared = { note: 7, tags: ['vip', null], phone: {}, test: 'no', customer: 'nobody' };
  const records = [
    parseRestRecord('orders', {
      ...shared,
      total_tax: '',
      processed_at: '0000-00-00',
      shipping_address: { city: 'Köln', zip: [] },
      note_attributes: [{ name: null }, { name: 'gift', value: true }],
    }),
    parseGraphqlRecord('orders', {
      ...shared,
      totalTaxSet: { shopMoney: { amount: 'n/a' } },
      processedAt: 'soon',
      shippingAddress: { city: 'Köln', zip: [] },
      customAttributes: [null, { key: 'gift', value: true }],
    }),
  ];
  for (const { data } of records) {
    expect(data).toMatchObject({ id: 'k9-Z', totalPrice: '5.00', tags: ['vip'], test: false });
    expect(data).toMatchObject({
      note: null,
      phone: null,
      customer: null,
      totalTax: null,
      processedAt: null,
    });
    expect(data.shippingAddress).toMatchObject({ city: 'Köln', zip: null });
    expect(data.attributes).toEqual([{ name: 'gift', value: 'true' }]);
  }
});

test('maps invalid optional values of a customer to null', () => {
  const amountSpent = { amount: 'n/a', currencyCode: 'EUR' };
  expect(parseGraphqlRecord('customers', { amountSpent }).data).toMatchObject({
    totalSpent: null,
    currency: 'EUR',
  });
  expect(parseRestRecord('customers', { total_spent: 'n/a', orders_count: 1.5 }).data).toMatchObject({
    totalSpent: null,
    ordersCount: null,
  });
});

test('returns an InvalidRecord for a checkout with an invalid completion time', () => {
  expect(parseRestRecord('checkouts', { completed_at: 'yesterday' }).fault).toMatch(/completed_at/);
  expect(parseGraphqlRecord('checkouts', { completedAt: 'yesterday' }).fault).toMatch(/completedAt/);
});
