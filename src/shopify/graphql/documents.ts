import type { Resource } from '../../platform/database/prisma.ts';
import type { PartialResource } from '../partial-records.ts';
import type { Extras } from '../reader.ts';
import { buildExtraFields } from './extras.ts';

// GraphQL documents for reading records. Each selected object adds to the query cost; scalar and money fields cost 0.

export const GRAPHQL_NAMES = {
  orders: { list: 'orders', type: 'Order', sortKeys: 'OrderSortKeys' },
  customers: { list: 'customers', type: 'Customer', sortKeys: 'CustomerSortKeys' },
  checkouts: { list: 'abandonedCheckouts', type: 'AbandonedCheckout', sortKeys: 'AbandonedCheckoutSortKeys' },
} as const satisfies Record<Resource, object>;

export interface Selection extends Extras {
  resource: Resource;
  /** If false, omits `abandonedCheckoutUrl`, whose denial makes the whole response null. */
  withRecoveryUrl: boolean;
  withProducts: boolean;
  /** If true, `withProducts` selects only a line's variant, because `ProductCache` supplies the other fields. */
  usesProductCache?: boolean;
  /** If false, omits a customer's `lastOrder`, which requires the scope `read_orders`. */
  withLastOrder: boolean;
}

const PAGE_INFO = 'pageInfo { hasNextPage endCursor }';
const AMOUNT = '{ shopMoney { amount } }';
const ADDRESS =
  '{ firstName lastName company address1 address2 city province provinceCode zip country countryCodeV2 phone }';
const VARIANT = 'variant { id }';
const PRODUCT_FIELDS = `image { url } product { id onlineStoreUrl vendor productType } ${VARIANT}`;
const SCOPES = 'currentAppInstallation { accessScopes { handle } }';

const CUSTOMER = `
  firstName lastName locale tags numberOfOrders amountSpent { amount currencyCode }
  defaultEmailAddress { emailAddress marketingState marketingUpdatedAt marketingOptInLevel }
  defaultPhoneNumber { phoneNumber smsMarketingConsent { state updatedAt optInLevel } }`;

const SALE = `
  name note discountCodes taxesIncluded
  customAttributes { key value }
  totalPriceSet { shopMoney { amount currencyCode } presentmentMoney { amount currencyCode } }
  subtotalPriceSet ${AMOUNT} totalTaxSet ${AMOUNT}
  billingAddress ${ADDRESS} shippingAddress ${ADDRESS}`;

const DETAILS: Record<Resource, string> = {
  orders: `${SALE}
    email phone customerLocale customerAcceptsMarketing sourceName tags test
    totalDiscountsSet ${AMOUNT} totalShippingPriceSet ${AMOUNT} currentTotalPriceSet ${AMOUNT}
    currentSubtotalPriceSet ${AMOUNT} currentTotalDiscountsSet ${AMOUNT} currentTotalTaxSet ${AMOUNT}
    totalOutstandingSet ${AMOUNT}
    displayFinancialStatus displayFulfillmentStatus processedAt closedAt cancelledAt cancelReason
    checkoutToken paymentGatewayNames shippingLine { title } totalRefundedSet ${AMOUNT}
    refunds { id createdAt totalRefundedSet { shopMoney { amount currencyCode } } }
    fulfillments { id createdAt status displayStatus trackingInfo { company number url } }`,
  checkouts: `${SALE} totalDiscountSet ${AMOUNT}`,
  customers: `note state verifiedEmail taxExempt defaultAddress ${ADDRESS}`,
};

const PARTIAL_FIELDS: Record<PartialResource, string> = {
  orders: `id createdAt updatedAt name test processedAt cancelledAt displayFinancialStatus
    totalPriceSet { shopMoney { amount currencyCode } } currentTotalPriceSet { shopMoney { amount } }
    refunds { id createdAt totalRefundedSet { shopMoney { amount currencyCode } } }`,
  customers: `id createdAt updatedAt defaultEmailAddress { emailAddress marketingState marketingUpdatedAt }
    defaultPhoneNumber { phoneNumber smsMarketingConsent { state updatedAt } }`,
};

const buildTimestampFields = (resource: Resource): string =>
  `id createdAt updatedAt${resource === 'checkouts' ? ' completedAt' : ''}`;

export const hasLineItems = (resource: Resource): boolean =>
  resource === 'orders' || resource === 'checkouts';

/** Builds the line item selection. A checkout's discount allocations are a connection, which costs too much. */
function buildLineItemFields({ resource, withProducts, usesProductCache }: Selection): string {
  const resourceFields =
    resource === 'orders'
      ? `vendor currentQuantity totalDiscountSet ${AMOUNT} discountAllocations { allocatedAmountSet ${AMOUNT} }`
      : `originalTotalPriceSet ${AMOUNT} discountedTotalPriceWithCodeDiscount ${AMOUNT}`;
  const productFields = usesProductCache ? VARIANT : PRODUCT_FIELDS;
  return `{ nodes {
    id title variantTitle sku quantity originalUnitPriceSet ${AMOUNT} customAttributes { key value } ${resourceFields}
    ${withProducts ? productFields : ''}
  } ${PAGE_INFO} }`;
}

/** An order's customer has no `lastOrder`, which would add 11 points to each page of orders. */
function buildCustomerFields({ resource, withLastOrder }: Selection): string {
  const fields = withLastOrder && resource !== 'orders' ? `${CUSTOMER} lastOrder { processedAt }` : CUSTOMER;
  return resource === 'customers' ? fields : `customer { id updatedAt ${fields} }`;
}

function buildRecordFields(selection: Selection): string {
  const { resource, withRecoveryUrl } = selection;
  return [
    buildTimestampFields(resource),
    DETAILS[resource],
    buildCustomerFields(selection),
    hasLineItems(resource) ? `lineItems(first: $lines) ${buildLineItemFields(selection)}` : '',
    resource === 'checkouts' && withRecoveryUrl ? 'abandonedCheckoutUrl' : '',
    buildExtraFields(resource, selection),
  ].join(' ');
}

const buildLinesVariable = (resource: Resource): string => (hasLineItems(resource) ? ', $lines: Int!' : '');

function buildPageDocument(name: string, resource: Resource, fields: string, extraVariables: string): string {
  const { list, sortKeys } = GRAPHQL_NAMES[resource];
  return `query ${name}($first: Int!, $after: String, $query: String!, $sortKey: ${sortKeys}!, $reverse: Boolean!${extraVariables}) {
    ${list}(first: $first, after: $after, query: $query, sortKey: $sortKey, reverse: $reverse) { nodes { ${fields} } ${PAGE_INFO} } }`;
}

export const buildRecordsDocument = (selection: Selection): string =>
  buildPageDocument(
    'Records',
    selection.resource,
    buildRecordFields(selection),
    buildLinesVariable(selection.resource),
  );

export const buildPartialRecordsDocument = (resource: PartialResource): string =>
  buildPageDocument('PartialRecords', resource, PARTIAL_FIELDS[resource], '');

export const buildTimestampsDocument = (resource: Resource): string =>
  buildPageDocument('Stamps', resource, buildTimestampFields(resource), '');

export const buildByIdDocument = (selection: Selection): string =>
  `query ById($ids: [ID!]!${buildLinesVariable(selection.resource)}) {
    nodes(ids: $ids) { ... on ${GRAPHQL_NAMES[selection.resource].type} { ${buildRecordFields(selection)} } } }`;

export const buildNodeTimestampsDocument = (resource: Resource): string =>
  `query NodeTimestamps($id: ID!) {
    node(id: $id) { ... on ${GRAPHQL_NAMES[resource].type} { ${buildTimestampFields(resource)} } } }`;

export const buildNodesTimestampsDocument = (resource: Resource): string =>
  `query NodesTimestamps($ids: [ID!]!) {
    nodes(ids: $ids) { ... on ${GRAPHQL_NAMES[resource].type} { ${buildTimestampFields(resource)} } } }`;

export const LINE_PRODUCTS_DOCUMENT = `query LineProducts($ids: [ID!]!, $lines: Int!) {
  nodes(ids: $ids) { ... on Order { lineItems(first: $lines) { nodes { id ${PRODUCT_FIELDS} } } } } }`;

export const buildExtrasDocument = (resource: Resource, selectedExtras: Extras): string =>
  `query Extras($ids: [ID!]!) {
    nodes(ids: $ids) { ... on ${GRAPHQL_NAMES[resource].type} { id ${buildExtraFields(resource, selectedExtras)} } } }`;

export const buildLineItemsDocument = (selection: Selection): string =>
  `query LineItems($id: ID!, $first: Int!, $after: String) {
    node(id: $id) { ... on ${GRAPHQL_NAMES[selection.resource].type} { lineItems(first: $first, after: $after) ${buildLineItemFields(selection)} } } }`;

/**
 * Builds one query for all `resources` and the access scopes. Each resource takes `$RESOURCEQuery`, `$RESOURCESort`
 * and `$RESOURCEReverse`.
 */
export function buildBatchListDocument(resources: Resource[]): string {
  const variables = resources.map(
    (name) =>
      `$${name}Query: String!, $${name}Sort: ${GRAPHQL_NAMES[name].sortKeys}!, $${name}Reverse: Boolean!`,
  );
  const lists = resources.map(
    (name) =>
      `${GRAPHQL_NAMES[name].list}(first: 250, query: $${name}Query, sortKey: $${name}Sort, reverse: $${name}Reverse) { nodes { ${buildTimestampFields(name)} } ${PAGE_INFO} }`,
  );
  return `query ListAtOnce(${variables.join(', ')}) { ${lists.join(' ')} ${SCOPES} }`;
}

export const PROFILE_DOCUMENT = `query Profile {
  shop { name myshopifyDomain ianaTimezone currencyCode }
  ${SCOPES} }`;
