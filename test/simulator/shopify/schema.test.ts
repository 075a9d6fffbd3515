import { findBreakingChanges, getNamedType, isAbstractType, isEnumType, isObjectType } from 'graphql';
import { expect, test } from 'vitest';
import { schema } from '../../../src/simulator/shopify/graphql/schema.ts';
import { loadShopifySchema } from '../../support/shopify-schema.ts';
import { startSimulatedShop } from './harness.ts';

test("the schema is a non-deprecated subset of Shopify's Admin schema", async () => {
  const shopifySchema = await loadShopifySchema();
  expect(
    findBreakingChanges(schema, shopifySchema).filter(({ type }) => !type.startsWith('DIRECTIVE')),
  ).toEqual([]);

  const getFieldSignature = (field, argumentNames) => ({
    type: String(field.type),
    deprecated: field.deprecationReason ?? null,
    args: argumentNames.map((name) => {
      const argument = field.args.find((candidate) => candidate.name === name);
      return [name, String(argument.type), argument.defaultValue];
    }),
  });
  for (const type of Object.values(schema.getTypeMap()).filter(({ name }) => !name.startsWith('__'))) {
    if (isEnumType(type)) {
      const current = shopifySchema
        .getType(type.name)
        .getValues()
        .filter((value) => !value.deprecationReason);
      expect(current.map(({ name }) => name)).toEqual(
        expect.arrayContaining(type.getValues().map(({ name }) => name)),
      );
    }
    for (const field of isObjectType(type) ? Object.values(type.getFields()) : []) {
      const names = field.args.map(({ name }) => name);
      const realField = shopifySchema.getType(type.name).getFields()[field.name];
      expect(getFieldSignature(field, names), `${type.name}.${field.name}`).toEqual(
        getFieldSignature(realField, names),
      );
    }
  }
}, 180_000);

test('every schema field resolves to a non-null value for fully populated records', async () => {
  const { shop, queryGraphql } = await startSimulatedShop();
  shop.scopes.push('read_products');
  const time = '2027-01-04T10:00:00Z';
  const address = {
    ...shop.addCustomer().details.address,
    company: 'A',
    address2: 'B',
    province: 'C',
    provinceCode: 'D',
  };
  const consent = { updatedAt: time, optInLevel: 'unknown' };
  const metafields = { 'a.b': 'v' };
  const customer = shop.update(shop.customers[0], {
    note: 'n',
    address,
    emailConsent: consent,
    smsConsent: consent,
    metafields,
  });
  const purchase = {
    customer,
    note: 'n',
    lineItems: [{ variantTitle: 'v', discount: '1.00', properties: [{ key: 'k', value: 'v' }] }],
    attributes: [{ key: 'k', value: 'v' }],
  };
  const landingPage = 'https://a.example/?utm_source=a&utm_medium=b&utm_campaign=c&utm_term=d&utm_content=e';
  const visits = [{ occurredAt: time, landingPage, referrerUrl: landingPage, source: 's' }];
  const order = shop.addOrder({
    ...purchase,
    closedAt: time,
    visits,
    metafields,
    company: { id: '1', name: 'A' },
  });
  shop.remove(shop.addOrder());
  shop.cancel(shop.refund(shop.ship(order)));
  shop.addCheckout({ ...purchase, completedAt: time });

  const buildFullSelection = (type) =>
    Object.values(type.getFields())
      .filter((field) => !field.args.some(({ name }) => name.startsWith('id')))
      .map((field) => {
        // Selecting all of `lastOrder` would recurse through its customer.
        if (field.name === 'lastOrder') return 'lastOrder { processedAt }';
        const fieldType = getNamedType(field.type);
        const paging = field.args.some(({ name }) => name === 'first') ? '(first: 1)' : '';
        const args = field.name === 'metafield' ? '(namespace: "a", key: "b")' : paging;
        const inner = isAbstractType(fieldType)
          ? schema
              .getPossibleTypes(fieldType)
              .map((member) => `... on ${member.name} { ${buildFullSelection(member)} }`)
              .join(' ')
          : isObjectType(fieldType) && buildFullSelection(fieldType);
        return `${field.name}${args} ${inner ? `{ ${inner} }` : ''}`;
      })
      .join(' ');
  const response = await queryGraphql(`{ ${buildFullSelection(schema.getQueryType())} }`);

  expect(response.errors).toBeUndefined();
  expect(response.data.orders.nodes).toHaveLength(1);
  expect(JSON.stringify(response.data).match(/"\w+":null/g)).toBeNull();
});
