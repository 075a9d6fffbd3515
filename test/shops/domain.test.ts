import { expect, test } from 'vitest';
import { shopDomainSchema } from '../../src/shops/domain.ts';

test.each([
  'Acme',
  '\u00a0acme.myshopify.com\u200b \n',
  'acme.myshopify.com.',
  'https://ACME.myshopify.com/admin/orders?x=1',
  'admin.shopify.com/store/acme/orders',
  'https://admin.shopify.com/store/acme?tab=1',
])('parses %j to the myshopify.com domain', (text) => {
  expect(shopDomainSchema.parse(text)).toBe('acme.myshopify.com');
});

test.each([
  '',
  'ac me',
  '-acme',
  'shop.example.com',
  'a.b.myshopify.com',
  'acme.myshopify.com.evil.example',
  'https://acme.myshopify.com@evil.example',
  'https://evil.example@acme.myshopify.com',
  'evil.example/acme.myshopify.com',
  'acme.myshopify.com:8443',
  'admin.shopify.com/store/',
  '\u0430cme',
  '\u212acme',
  'a'.repeat(64),
  `shpat_${'ab12'.repeat(8)}`,
  'ab12'.repeat(8),
])('rejects %j with a message that omits the input', (text) => {
  expect(shopDomainSchema.safeParse(text).error.issues.map((issue) => issue.message)).toEqual([
    "not a Shopify shop domain; expected acme.myshopify.com, acme or the shop's admin URL",
  ]);
});
