import { expect, it } from 'vitest';
import { buyerBody, parseWebhookBody } from '../../src/shopify/webhook-bodies.ts';

it('parses the ids of a privacy request without loss of precision', () => {
  const parseBuyer = (fields) => buyerBody.parse(parseWebhookBody(`{"shop_domain":"a",${fields}}`)).buyer;

  expect(parseBuyer('"customer":{"id":7},"orders_to_redact":[9007199254740993]')).toMatchObject({
    customerId: '7',
    orderIds: ['9007199254740993'],
  });
  expect(parseBuyer('"orders_requested":[1,\n 18446744073709551615]').orderIds).toEqual([
    '1',
    '18446744073709551615',
  ]);
  expect(
    parseBuyer('"customer":{"id":"gid://shopify/Customer/c_9Z?v=1"},"orders_to_redact":["01J-x"]'),
  ).toMatchObject({ customerId: 'c_9Z', orderIds: ['01J-x'] });
});
