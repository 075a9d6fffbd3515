import { NoDeprecatedCustomRule, parse, specifiedRules, validate } from 'graphql';
import { expect, test } from 'vitest';
import { Extra } from '../../src/generated/prisma/enums.ts';
import { EVENT_LOG_DOCUMENT } from '../../src/shopify/event-log.ts';
import * as documents from '../../src/shopify/graphql/documents.ts';
import {
  buildNewestPersonalDataDocument,
  buildPersonalDataDocument,
} from '../../src/shopify/graphql/personal-data.ts';
import { getSupportedSortKey, buildSearchVariables } from '../../src/shopify/graphql/search.ts';
import { buildExistenceDocument } from '../../src/shopify/missing-records.ts';
import { ORDER_SUMMARIES_DOCUMENT } from '../../src/shopify/order-summaries.ts';
import { PAYMENTS_DOCUMENT } from '../../src/shopify/payment-times.ts';
import { RESOURCES } from '../../src/shopify/records.ts';
import { SUBSCRIPTION_DOCUMENTS } from '../../src/shopify/subscriptions.ts';
import { loadShopifySchema } from '../support/shopify-schema.ts';

const selectedExtras = { extras: Object.values(Extra), metafields: ['custom.tier', '$app:loyalty.points'] };
const selections = RESOURCES.flatMap((resource) => [
  { resource, withRecoveryUrl: true, withProducts: true, withLastOrder: true, ...selectedExtras },
  { resource, withRecoveryUrl: false, withProducts: false, withLastOrder: false, extras: [], metafields: [] },
]);

const DOCUMENTS_BY_EXPORT = {
  PROFILE_DOCUMENT: [documents.PROFILE_DOCUMENT],
  LINE_PRODUCTS_DOCUMENT: [documents.LINE_PRODUCTS_DOCUMENT],
  buildNodeTimestampsDocument: RESOURCES.map(documents.buildNodeTimestampsDocument),
  buildNodesTimestampsDocument: RESOURCES.map(documents.buildNodesTimestampsDocument),
  buildRecordsDocument: [
    ...selections,
    ...selections.map((selection) => ({ ...selection, usesProductCache: true })),
  ].map(documents.buildRecordsDocument),
  buildByIdDocument: selections.map(documents.buildByIdDocument),
  buildPartialRecordsDocument: ['orders', 'customers'].map(documents.buildPartialRecordsDocument),
  buildTimestampsDocument: RESOURCES.map(documents.buildTimestampsDocument),
  buildLineItemsDocument: selections
    .filter(({ resource }) => documents.hasLineItems(resource))
    .map(documents.buildLineItemsDocument),
  buildExtrasDocument: ['orders', 'customers'].map((resource) =>
    documents.buildExtrasDocument(resource, selectedExtras),
  ),
  buildBatchListDocument: [RESOURCES, ...RESOURCES.map((resource) => [resource])].map(
    documents.buildBatchListDocument,
  ),
};

const schema = await loadShopifySchema();
const getValidationErrors = (text) =>
  validate(schema, parse(text), [...specifiedRules, NoDeprecatedCustomRule]).map(({ message }) => message);

test('the fixture covers every exported document', () => {
  expect(Object.keys(DOCUMENTS_BY_EXPORT).sort()).toEqual(
    Object.keys(documents)
      .filter((name) => /document$/i.test(name))
      .sort(),
  );
});

test("every document validates against Shopify's published schema", () => {
  const otherDocuments = [
    EVENT_LOG_DOCUMENT,
    PAYMENTS_DOCUMENT,
    ORDER_SUMMARIES_DOCUMENT,
    ...['orders', 'customers'].map(buildExistenceDocument),
    ...Object.values(SUBSCRIPTION_DOCUMENTS),
    ...RESOURCES.map(buildNewestPersonalDataDocument),
    ...RESOURCES.map(buildPersonalDataDocument),
  ];
  expect(
    [...Object.values(DOCUMENTS_BY_EXPORT).flat(), ...otherDocuments].flatMap(getValidationErrors),
  ).toEqual([]);
});

test('validation reports a deprecated field', () => {
  expect(getValidationErrors('{ customers(first: 1) { nodes { email } } }')).toEqual([
    expect.stringContaining('deprecated'),
  ]);
});

test("every sort key exists in Shopify's published schema", () => {
  for (const resource of RESOURCES) {
    const schemaSortKeys = schema
      .getType(documents.GRAPHQL_NAMES[resource].sortKeys)
      .getValues()
      .map(({ name }) => name);
    const usedSortKeys = ['createdAt', 'updatedAt', 'id'].map(
      (key) => buildSearchVariables({ bounds: {}, sortKey: getSupportedSortKey(resource, key) }).sortKey,
    );
    expect(schemaSortKeys).toEqual(expect.arrayContaining(usedSortKeys));
  }
});
