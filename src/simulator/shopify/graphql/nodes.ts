import {
  computeDiscountAllocations,
  computeLineTotal,
  toPresentmentAmount,
} from '../records/generate-purchase.ts';
import {
  computeCurrentAmounts,
  computeCurrentTotal,
  computeOutstandingAmount,
  getSettledAmount,
  hasNothingToShip,
  computeTotalRefunded,
  buildTrackingUrl,
} from '../records/order-changes.ts';
import {
  toSecond,
  formatUtcTime,
  type Resource,
  type SimulatedCheckout,
  type SimulatedCustomer,
  type SimulatedOrder,
  type SimulatedRecord,
  type Time,
  type Address,
  type Consent,
  type Fulfillment,
  type Line,
  type Purchase,
  type Visit,
} from '../records/record.ts';
import { paginateList } from './connection.ts';
import type { Source } from './execute.ts';
import type { PlannedField } from './plan.ts';

export const TYPE_NAMES = { orders: 'Order', customers: 'Customer', checkouts: 'AbandonedCheckout' };

const RENDERERS: { [Kind in Resource]: (record: SimulatedRecord<Kind>, currency: string) => Source } = {
  orders: toOrderNode,
  customers: toCustomerNode,
  checkouts: toCheckoutNode,
};

/** Converts `record` to its GraphQL node. */
export function toNode<Kind extends Resource>(record: SimulatedRecord<Kind>, currency: string): Source {
  const node = RENDERERS[record.resource](record, currency);
  node.__typename = TYPE_NAMES[record.resource];
  node.id = `gid://shopify/${TYPE_NAMES[record.resource]}/${record.id}`;
  node.legacyResourceId = record.id;
  node.createdAt = () => record.createdAt;
  node.updatedAt = () => record.updatedAt;
  return node;
}

function toOrderNode(record: SimulatedOrder, currency: string): Source {
  const order = record.details;
  const buildLineFields = (line: Line): Source => ({
    id: `gid://shopify/LineItem/${line.id}`,
    title: line.title ?? '',
    vendor: line.vendor,
    currentQuantity: line.quantity - line.removed,
    totalDiscountSet: createMoneyBagResolver(line.discount, order, currency),
    discountAllocations: () =>
      computeDiscountAllocations(line, order).map(({ amount }) => ({
        allocatedAmountSet: createMoneyBagResolver(amount, order, currency),
      })),
  });
  const current = computeCurrentAmounts(order);
  return Object.assign(buildPurchaseFields(order, buildLineFields, currency), {
    processedAt: () => formatOptionalTime(order.processedAt),
    closedAt: formatOptionalTime(order.closedAt),
    cancelledAt: formatOptionalTime(order.cancelledAt),
    cancelReason: order.cancelReason?.toUpperCase(),
    email: order.email,
    phone: order.phone,
    customerLocale: order.locale,
    customerAcceptsMarketing: order.acceptsMarketing,
    note: order.note,
    tags: order.tags,
    test: order.test,
    sourceName: order.sourceName,
    displayFinancialStatus: order.financialStatus.toUpperCase(),
    displayFulfillmentStatus: hasNothingToShip(order)
      ? 'FULFILLMENT_NOT_REQUIRED'
      : order.fulfillmentStatus.toUpperCase(),
    currencyCode: currency,
    presentmentCurrencyCode: order.presentment?.currency ?? currency,
    currentTotalPriceSet: createMoneyBagResolver(computeCurrentTotal(order), order, currency),
    currentSubtotalPriceSet: createMoneyBagResolver(current.subtotal, order, currency),
    currentTotalDiscountsSet: createMoneyBagResolver(current.discounts, order, currency),
    currentTotalTaxSet: createMoneyBagResolver(current.tax, order, currency),
    totalOutstandingSet: createMoneyBagResolver(computeOutstandingAmount(order), order, currency),
    totalDiscountsSet: createMoneyBagResolver(order.totalDiscounts, order, currency),
    totalShippingPriceSet: createMoneyBagResolver(order.totalShipping, order, currency),
    totalRefundedSet: createMoneyBagResolver(computeTotalRefunded(order), order, currency),
    refunds: order.refunds.map((refund) => ({
      id: `gid://shopify/Refund/${refund.id}`,
      createdAt: formatOptionalTime(refund.createdAt),
      totalRefundedSet: createMoneyBagResolver(getSettledAmount(refund), order, currency),
    })),
    transactions: () =>
      order.paidAt !== null && /^paid$|refunded$/.test(order.financialStatus)
        ? [{ kind: 'SALE', status: 'SUCCESS', processedAt: formatOptionalTime(order.paidAt) }]
        : [],
    fulfillments: order.fulfillments.map(toFulfillmentNode),
    shippingLine: order.shippingMethod === null ? null : { title: order.shippingMethod },
    paymentGatewayNames: order.paymentGateways,
    checkoutToken: order.checkoutToken,
    customerJourneySummary: () => ({
      ready: order.visits !== null,
      firstVisit: toVisitNode(order.visits?.[0]),
      lastVisit: toVisitNode(order.visits?.at(-1)),
    }),
    purchasingEntity: () =>
      order.company
        ? {
            __typename: 'PurchasingCompany',
            company: { id: `gid://shopify/Company/${order.company.id}`, name: order.company.name },
          }
        : order.customer && toNode(order.customer, currency),
    metafield: createMetafieldResolver(order.metafields),
  });
}

function toFulfillmentNode({
  id,
  createdAt,
  status,
  shipmentStatus,
  carrier,
  trackingNumbers,
}: Fulfillment): Source {
  return {
    id: `gid://shopify/Fulfillment/${id}`,
    createdAt: formatOptionalTime(createdAt),
    status: status.toUpperCase(),
    displayStatus: status === 'cancelled' ? 'CANCELED' : (shipmentStatus?.toUpperCase() ?? 'FULFILLED'),
    trackingInfo: trackingNumbers.map((number) => ({
      company: carrier,
      number,
      url: buildTrackingUrl(number),
    })),
  };
}

function toVisitNode(visit: Visit | undefined): Source | null {
  if (!visit) return null;
  const utm = [...new URL(visit.landingPage).searchParams]
    .filter(([name]) => name.startsWith('utm_'))
    .map(([name, value]) => [name.slice('utm_'.length), value] as const);
  return {
    ...visit,
    occurredAt: formatOptionalTime(visit.occurredAt),
    utmParameters: utm.length > 0 ? Object.fromEntries(utm) : null,
  };
}

const createMetafieldResolver =
  (metafields: Record<string, string>) =>
  ({ args }: PlannedField): Source | null => {
    const value = metafields[`${String(args.namespace)}.${String(args.key)}`];
    return value === undefined ? null : { value };
  };

function toCheckoutNode(record: SimulatedCheckout, currency: string): Source {
  const checkout = record.details;
  const buildLineFields = (line: Line): Source => ({
    id: `gid://shopify/AbandonedCheckoutLineItem/${line.id}?checkout=${checkout.token}`,
    title: line.title,
    originalTotalPriceSet: createMoneyBagResolver(computeLineTotal(line).toFixed(2), checkout, currency),
    discountedTotalPriceWithCodeDiscount: createMoneyBagResolver(
      (computeLineTotal(line) - Number(line.discount)).toFixed(2),
      checkout,
      currency,
    ),
  });
  return Object.assign(buildPurchaseFields(checkout, buildLineFields, currency), {
    completedAt: formatOptionalTime(checkout.completedAt),
    abandonedCheckoutUrl: checkout.recoveryUrl,
    note: checkout.note ?? '',
    totalDiscountSet: createMoneyBagResolver(checkout.totalDiscounts, checkout, currency),
  });
}

function buildPurchaseFields(
  purchase: Purchase,
  buildLineFields: (line: Line) => Source,
  currency: string,
): Source {
  return {
    name: purchase.name,
    customAttributes: purchase.attributes,
    discountCodes: purchase.discountCodes,
    taxesIncluded: purchase.taxesIncluded,
    totalPriceSet: createMoneyBagResolver(purchase.totalPrice, purchase, currency),
    subtotalPriceSet: createMoneyBagResolver(purchase.subtotalPrice, purchase, currency),
    totalTaxSet: createMoneyBagResolver(purchase.totalTax, purchase, currency),
    billingAddress: () => toAddressNode(purchase.billingAddress),
    shippingAddress: () => toAddressNode(purchase.shippingAddress),
    customer: () => purchase.customer && toNode(purchase.customer, currency),
    lineItems: (field: PlannedField) =>
      paginateList(field, purchase.lineItems, (line) =>
        Object.assign(
          buildLineFields(line),
          {
            variantTitle: line.variantTitle,
            sku: line.sku,
            quantity: line.quantity,
            originalUnitPriceSet: createMoneyBagResolver(line.price, purchase, currency),
            customAttributes: line.properties,
          },
          buildProductFields(line),
        ),
      ),
  };
}

function buildProductFields({ productId, variantId, vendor, productType }: Line): Source | null {
  if (productId === null) return null;
  return {
    product: () => ({
      id: `gid://shopify/Product/${productId}`,
      vendor: vendor ?? '',
      productType,
      onlineStoreUrl: `https://shop.example/products/${productId}`,
    }),
    variant: () => variantId && { id: `gid://shopify/ProductVariant/${variantId}` },
    image: () => ({ url: `https://cdn.example/${productId}.png` }),
  };
}

function buildConsentFields(accepts: boolean, consent: Consent | null, defaultState: string): Source {
  const optOutState = consent ? 'UNSUBSCRIBED' : defaultState;
  return {
    state: accepts ? 'SUBSCRIBED' : optOutState,
    updatedAt: consent && formatOptionalTime(consent.updatedAt),
    optInLevel: consent?.optInLevel.toUpperCase() ?? 'SINGLE_OPT_IN',
  };
}

function toCustomerNode(record: SimulatedCustomer, currency: string): Source {
  const customer = record.details;
  const { email, phone, acceptsMarketing, acceptsSms } = customer;
  const marketing = buildConsentFields(acceptsMarketing, customer.emailConsent, 'NOT_SUBSCRIBED');
  return {
    firstName: customer.firstName,
    lastName: customer.lastName,
    note: customer.note,
    tags: customer.tags,
    locale: customer.locale,
    state: customer.state.toUpperCase(),
    verifiedEmail: customer.verifiedEmail,
    taxExempt: customer.taxExempt,
    numberOfOrders: String(customer.ordersCount),
    amountSpent: () => toMoney(customer.totalSpent, currency),
    lastOrder: () =>
      customer.lastOrderAt === null ? null : { processedAt: formatOptionalTime(customer.lastOrderAt) },
    defaultEmailAddress:
      email === null
        ? null
        : {
            emailAddress: email,
            marketingState: marketing.state,
            marketingUpdatedAt: marketing.updatedAt,
            marketingOptInLevel: marketing.optInLevel,
          },
    defaultPhoneNumber:
      phone === null
        ? null
        : {
            phoneNumber: phone,
            smsMarketingConsent: buildConsentFields(acceptsSms, customer.smsConsent, 'NEVER_SUBSCRIBED'),
          },
    defaultAddress: () => toAddressNode(customer.address),
    metafield: createMetafieldResolver(customer.metafields),
  };
}

function toAddressNode(address: Address | null): Source | null {
  return address && { countryCodeV2: address.countryCode, ...address };
}

function createMoneyBagResolver(amount: string, purchase: Purchase, currency: string): () => Source {
  return () => ({
    shopMoney: toMoney(amount, currency),
    presentmentMoney: () =>
      toMoney(toPresentmentAmount(amount, purchase), purchase.presentment?.currency ?? currency),
  });
}

/** Builds a MoneyV2. GraphQL drops trailing zeros down to one decimal: "199.00" becomes "199.0". */
function toMoney(amount: string, currencyCode: string): Source {
  return { amount: amount.endsWith('0') ? amount.replace(/(\.\d+?)0+$/, '$1') : amount, currencyCode };
}

function formatOptionalTime(time: Time | null): string | null {
  return time === null ? null : formatUtcTime(toSecond(time));
}
