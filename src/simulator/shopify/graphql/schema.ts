import { buildSchema } from 'graphql';
import { TOPIC_RESOURCES } from '../subscriptions.ts';

const buildConnectionTypes = (node: string): string => `
  type ${node}Connection { nodes: [${node}!]!  edges: [${node}Edge!]!  pageInfo: PageInfo! }
  type ${node}Edge { cursor: String!  node: ${node}! }`;

const PAGING = 'first: Int, after: String, reverse: Boolean = false';

/** A subset of Shopify's Admin schema without deprecated fields. A test compares it with the published schema. */
export const schema = buildSchema(`
  schema { query: QueryRoot  mutation: Mutation }

  type QueryRoot {
    shop: Shop!
    currentAppInstallation: AppInstallation!
    orders(${PAGING}, query: String, sortKey: OrderSortKeys = PROCESSED_AT): OrderConnection!
    customers(${PAGING}, query: String, sortKey: CustomerSortKeys = ID): CustomerConnection!
    abandonedCheckouts(${PAGING}, query: String, sortKey: AbandonedCheckoutSortKeys = ID): AbandonedCheckoutConnection!
    ordersCount(query: String, limit: Int = 10000): Count
    customersCount(query: String, limit: Int = 10000): Count
    abandonedCheckoutsCount(query: String, limit: Int = 10000): Count
    events(${PAGING}, query: String, sortKey: EventSortKeys = ID): EventConnection
    order(id: ID!): Order
    customer(id: ID!): Customer
    node(id: ID!): Node
    nodes(ids: [ID!]!): [Node]!
    webhookSubscriptions(first: Int): WebhookSubscriptionConnection!
  }

  type Mutation {
    webhookSubscriptionCreate(
      topic: WebhookSubscriptionTopic!, webhookSubscription: WebhookSubscriptionInput!
    ): WebhookSubscriptionCreatePayload
    webhookSubscriptionDelete(id: ID!): WebhookSubscriptionDeletePayload
  }

  type WebhookSubscription { id: ID!  topic: WebhookSubscriptionTopic!  uri: String! }
  type WebhookSubscriptionConnection { nodes: [WebhookSubscription!]! }
  input WebhookSubscriptionInput { uri: String  includeFields: [String!] }
  type WebhookSubscriptionCreatePayload { userErrors: [UserError!]! }
  type WebhookSubscriptionDeletePayload { userErrors: [UserError!]! }
  type UserError { message: String! }
  enum WebhookSubscriptionTopic { ${Object.keys(TOPIC_RESOURCES).join(' ')} }

  interface Node { id: ID! }

  interface Event { action: String!  createdAt: DateTime! }
  type BasicEvent implements Event {
    action: String!  createdAt: DateTime!  subjectId: ID!  subjectType: EventSubjectType!
  }
  enum EventSortKeys { ID CREATED_AT }
  enum EventSubjectType { ORDER }

  type Shop implements Node {
    id: ID!  name: String!  myshopifyDomain: String!  ianaTimezone: String!  currencyCode: CurrencyCode!
  }
  type AppInstallation implements Node { id: ID!  accessScopes: [AccessScope!]! }
  type AccessScope { handle: String! }

  type Order implements Node {
    id: ID!  legacyResourceId: UnsignedInt64!  name: String!
    createdAt: DateTime!  updatedAt: DateTime!  processedAt: DateTime!  closedAt: DateTime
    cancelledAt: DateTime  cancelReason: OrderCancelReason
    email: String  phone: String  customerLocale: String  customerAcceptsMarketing: Boolean!
    note: String  tags: [String!]!  test: Boolean!  sourceName: String  customAttributes: [Attribute!]!
    displayFinancialStatus: OrderDisplayFinancialStatus
    displayFulfillmentStatus: OrderDisplayFulfillmentStatus!
    currencyCode: CurrencyCode!  presentmentCurrencyCode: CurrencyCode!
    discountCodes: [String!]!  taxesIncluded: Boolean!
    totalPriceSet: MoneyBag!  currentTotalPriceSet: MoneyBag!  subtotalPriceSet: MoneyBag
    currentSubtotalPriceSet: MoneyBag!  currentTotalDiscountsSet: MoneyBag!  currentTotalTaxSet: MoneyBag!
    totalTaxSet: MoneyBag  totalDiscountsSet: MoneyBag  totalShippingPriceSet: MoneyBag!
    billingAddress: MailingAddress  shippingAddress: MailingAddress  customer: Customer
    lineItems(${PAGING}): LineItemConnection!
    refunds: [Refund!]!  totalRefundedSet: MoneyBag!  totalOutstandingSet: MoneyBag!
    fulfillments: [Fulfillment!]!
    transactions: [OrderTransaction!]!
    shippingLine: ShippingLine  paymentGatewayNames: [String!]!  checkoutToken: String
    customerJourneySummary: CustomerJourneySummary  purchasingEntity: PurchasingEntity
    metafield(namespace: String, key: String!): Metafield
  }
  type LineItem implements Node {
    id: ID!  title: String!  variantTitle: String  sku: String  vendor: String  quantity: Int!
    originalUnitPriceSet: MoneyBag!  currentQuantity: Int!  totalDiscountSet: MoneyBag!
    discountAllocations: [DiscountAllocation!]!
    image: Image  product: Product  variant: ProductVariant  customAttributes: [Attribute!]!
  }
  type DiscountAllocation { allocatedAmountSet: MoneyBag! }
  type Image { url: URL! }
  type Product { id: ID!  vendor: String!  productType: String!  onlineStoreUrl: URL }
  type ProductVariant { id: ID! }
  type OrderTransaction { kind: OrderTransactionKind!  status: OrderTransactionStatus!  processedAt: DateTime }
  type Refund { id: ID!  createdAt: DateTime  totalRefundedSet: MoneyBag! }
  type Fulfillment {
    id: ID!  createdAt: DateTime!  status: FulfillmentStatus!  displayStatus: FulfillmentDisplayStatus
    trackingInfo: [FulfillmentTrackingInfo!]!
  }
  type FulfillmentTrackingInfo { company: String  number: String  url: URL }
  type ShippingLine { title: String! }
  type CustomerJourneySummary { ready: Boolean!  firstVisit: CustomerVisit  lastVisit: CustomerVisit }
  type CustomerVisit {
    occurredAt: DateTime!  landingPage: URL  referrerUrl: URL  source: String!  utmParameters: UTMParameters
  }
  type UTMParameters { source: String  medium: String  campaign: String  term: String  content: String }
  union PurchasingEntity = Customer | PurchasingCompany
  type PurchasingCompany { company: Company! }
  type Company { id: ID!  name: String! }
  type Metafield { value: String! }

  type AbandonedCheckout implements Node {
    id: ID!  name: String!  createdAt: DateTime!  updatedAt: DateTime!  completedAt: DateTime
    abandonedCheckoutUrl: URL!  note: String!  customAttributes: [Attribute!]!
    discountCodes: [String!]!  taxesIncluded: Boolean!
    totalPriceSet: MoneyBag!  subtotalPriceSet: MoneyBag!  totalTaxSet: MoneyBag  totalDiscountSet: MoneyBag!
    billingAddress: MailingAddress  shippingAddress: MailingAddress  customer: Customer
    lineItems(${PAGING}): AbandonedCheckoutLineItemConnection!
  }
  type AbandonedCheckoutLineItem implements Node {
    id: ID!  title: String  variantTitle: String  sku: String  quantity: Int!  originalUnitPriceSet: MoneyBag!
    originalTotalPriceSet: MoneyBag!  discountedTotalPriceWithCodeDiscount: MoneyBag!
    image: Image  product: Product  variant: ProductVariant  customAttributes: [Attribute!]!
  }

  type Customer implements Node {
    id: ID!  legacyResourceId: UnsignedInt64!  createdAt: DateTime!  updatedAt: DateTime!
    firstName: String  lastName: String  note: String  tags: [String!]!  locale: String!
    state: CustomerState!  verifiedEmail: Boolean!  taxExempt: Boolean!
    numberOfOrders: UnsignedInt64!  amountSpent: MoneyV2!  lastOrder: Order
    defaultEmailAddress: CustomerEmailAddress  defaultPhoneNumber: CustomerPhoneNumber
    defaultAddress: MailingAddress  metafield(namespace: String, key: String!): Metafield
  }
  type CustomerEmailAddress {
    emailAddress: String!  marketingState: CustomerEmailAddressMarketingState!
    marketingUpdatedAt: DateTime  marketingOptInLevel: CustomerMarketingOptInLevel
  }
  type CustomerPhoneNumber { phoneNumber: String!  smsMarketingConsent: CustomerSmsMarketingConsent! }
  type CustomerSmsMarketingConsent {
    state: CustomerMarketingConsentState!  updatedAt: DateTime  optInLevel: CustomerMarketingOptInLevel
  }

  type MailingAddress {
    firstName: String  lastName: String  company: String  address1: String  address2: String  city: String
    province: String  provinceCode: String  zip: String  country: String  countryCodeV2: CountryCode
    phone: String
  }
  type MoneyBag { shopMoney: MoneyV2!  presentmentMoney: MoneyV2! }
  type MoneyV2 { amount: Decimal!  currencyCode: CurrencyCode! }
  type Attribute { key: String!  value: String }

  type Count { count: Int!  precision: CountPrecision! }
  enum CountPrecision { EXACT AT_LEAST }

  type PageInfo { hasNextPage: Boolean!  hasPreviousPage: Boolean!  startCursor: String  endCursor: String }
  ${['Order', 'LineItem', 'AbandonedCheckout', 'AbandonedCheckoutLineItem', 'Customer', 'Event'].map(buildConnectionTypes).join('')}

  enum OrderSortKeys { ID CREATED_AT UPDATED_AT PROCESSED_AT }
  enum CustomerSortKeys { ID CREATED_AT UPDATED_AT }
  enum AbandonedCheckoutSortKeys { ID CREATED_AT }
  enum OrderCancelReason { CUSTOMER DECLINED FRAUD INVENTORY OTHER STAFF }
  enum OrderDisplayFinancialStatus { PENDING AUTHORIZED PARTIALLY_PAID PAID PARTIALLY_REFUNDED REFUNDED VOIDED }
  enum OrderDisplayFulfillmentStatus { UNFULFILLED PARTIALLY_FULFILLED FULFILLED RESTOCKED FULFILLMENT_NOT_REQUIRED }
  enum OrderTransactionKind { SALE }
  enum OrderTransactionStatus { SUCCESS }
  enum FulfillmentStatus { SUCCESS CANCELLED }
  enum FulfillmentDisplayStatus { FULFILLED CANCELED IN_TRANSIT OUT_FOR_DELIVERY DELIVERED }
  enum CustomerState { DECLINED DISABLED ENABLED INVITED }
  enum CustomerEmailAddressMarketingState { NOT_SUBSCRIBED SUBSCRIBED UNSUBSCRIBED }
  enum CustomerMarketingConsentState { NEVER_SUBSCRIBED SUBSCRIBED UNSUBSCRIBED }
  enum CustomerMarketingOptInLevel { SINGLE_OPT_IN CONFIRMED_OPT_IN UNKNOWN }

  # Enum values are not validated on output, so a shop may use any currency or country.
  enum CurrencyCode { USD }
  enum CountryCode { US }

  scalar DateTime
  scalar Decimal
  scalar UnsignedInt64
  scalar URL
`);
