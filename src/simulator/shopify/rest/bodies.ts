import type { ProtectedData } from '../behavior.ts';
import { computeDiscountAllocations, toPresentmentAmount, TAX_RATE } from '../records/generate-purchase.ts';
import {
  computeCurrentAmounts,
  computeCurrentTotal,
  computeOutstandingAmount,
  buildTrackingUrl,
} from '../records/order-changes.ts';
import {
  toSecond,
  type Resource,
  type SimulatedCheckout,
  type SimulatedCustomer,
  type SimulatedOrder,
  type SimulatedRecord,
  type Time,
  type Address,
  type Consent,
  type Fulfillment,
  type Purchase,
} from '../records/record.ts';
import type { SimulatedShop } from '../shop.ts';
import { formatLocalTime, toRestId } from './wire-values.ts';

type Body = Record<string, unknown>;

const FULFILLMENT_STATUSES = {
  unfulfilled: null,
  partially_fulfilled: 'partial',
  fulfilled: 'fulfilled',
  restocked: 'restocked',
};

/** A line-level discount and an order-level discount. */
const DISCOUNTS = [
  { target_selection: 'entitled', discount_class: 'PRODUCT' },
  { target_selection: 'all', discount_class: 'ORDER' },
];

const RENDERERS: { [Kind in Resource]: (record: SimulatedRecord<Kind>, shop: SimulatedShop) => Body } = {
  orders: toOrderBody,
  customers: toCustomerBody,
  checkouts: toCheckoutBody,
};

/** Converts `record` to its REST and webhook representation. */
export function toRestBody<Kind extends Resource>(record: SimulatedRecord<Kind>, shop: SimulatedShop): Body {
  const body = RENDERERS[record.resource](record, shop);
  body.id = toRestId(record.id);
  body.created_at = formatLocalTime(record.createdSecond, shop.timezone);
  body.updated_at = formatLocalTime(record.updatedSecond, shop.timezone);
  body.currency = shop.currency;
  return body;
}

function toOrderBody(record: SimulatedOrder, shop: SimulatedShop): Body {
  const order = record.details;
  const toMoneySet = (amount: string): Body => ({
    shop_money: { amount, currency_code: shop.currency },
    presentment_money: {
      amount: toPresentmentAmount(amount, order),
      currency_code: order.presentment?.currency ?? shop.currency,
    },
  });
  const current = computeCurrentAmounts(order);
  return Object.assign(buildPurchaseFields(order, shop), {
    admin_graphql_api_id: `gid://shopify/Order/${record.id}`,
    order_number: 1000 + record.serial,
    processed_at: formatOptionalTime(order.processedAt, shop),
    closed_at: formatOptionalTime(order.closedAt, shop),
    cancelled_at: formatOptionalTime(order.cancelledAt, shop),
    cancel_reason: order.cancelReason,
    contact_email: redactIfWithheld('email', order.email, shop),
    tags: order.tags.join(', '),
    test: order.test,
    source_name: order.sourceName,
    financial_status: order.financialStatus,
    fulfillment_status: FULFILLMENT_STATUSES[order.fulfillmentStatus],
    current_total_price: computeCurrentTotal(order),
    current_total_price_set: toMoneySet(computeCurrentTotal(order)),
    current_subtotal_price: current.subtotal,
    current_total_discounts: current.discounts,
    current_total_tax: current.tax,
    total_outstanding: computeOutstandingAmount(order),
    total_price_set: toMoneySet(order.totalPrice),
    subtotal_price_set: toMoneySet(order.subtotalPrice),
    total_tax_set: toMoneySet(order.totalTax),
    total_discounts_set: toMoneySet(order.totalDiscounts),
    total_shipping_price_set: toMoneySet(order.totalShipping),
    shipping_lines:
      order.shippingMethod === null ? [] : [{ title: order.shippingMethod, price: order.totalShipping }],
    payment_gateway_names: order.paymentGateways,
    checkout_token: order.checkoutToken,
    fulfillments: order.fulfillments.map((fulfillment) => toFulfillmentBody(fulfillment, shop)),
    refunds: order.refunds.map(({ id, createdAt, amount, isPending }) => ({
      id: toRestId(id),
      created_at: formatOptionalTime(createdAt, shop),
      // A REST refund has no total, and its transactions are in the presentment currency.
      transactions:
        Number(amount) === 0
          ? []
          : [
              {
                kind: 'refund',
                status: isPending ? 'pending' : 'success',
                amount: toPresentmentAmount(amount, order),
                currency: order.presentment?.currency ?? shop.currency,
              },
            ],
    })),
    discount_applications: DISCOUNTS.map(({ target_selection }) => ({ target_selection })),
    line_items: order.lineItems.map((line) => ({
      id: toRestId(line.id),
      admin_graphql_api_id: `gid://shopify/LineItem/${line.id}`,
      title: line.title ?? '',
      variant_title: line.variantTitle,
      sku: line.sku,
      vendor: line.vendor,
      quantity: line.quantity,
      price: line.price,
      price_set: toMoneySet(line.price),
      current_quantity: line.quantity - line.removed,
      product_id: line.productId && toRestId(line.productId),
      variant_id: line.variantId && toRestId(line.variantId),
      properties: line.properties.map(({ key, value }) => ({ name: key, value })),
      // Shopify sets `total_discount` only for a few discount types.
      total_discount: '0.00',
      discount_allocations: computeDiscountAllocations(line, order).map(({ amount, index }) => ({
        amount,
        discount_application_index: index,
      })),
    })),
  });
}

function toFulfillmentBody(fulfillment: Fulfillment, shop: SimulatedShop): Body {
  return {
    id: toRestId(fulfillment.id),
    created_at: formatOptionalTime(fulfillment.createdAt, shop),
    status: fulfillment.status,
    shipment_status: fulfillment.shipmentStatus,
    tracking_company: fulfillment.carrier,
    tracking_numbers: fulfillment.trackingNumbers,
    tracking_urls: fulfillment.trackingNumbers.map(buildTrackingUrl),
  };
}

function toCheckoutBody(record: SimulatedCheckout, shop: SimulatedShop): Body {
  const checkout = record.details;
  return Object.assign(buildPurchaseFields(checkout, shop), {
    token: checkout.token,
    abandoned_checkout_url: redactIfWithheld('recoveryUrl', checkout.recoveryUrl, shop),
    completed_at: formatOptionalTime(checkout.completedAt, shop),
    closed_at: null,
    source_name: 'web',
    // Checkout line items have `key` instead of `id`.
    line_items: checkout.lineItems.map((line) => ({
      key: line.id,
      title: line.title,
      variant_title: line.variantTitle,
      sku: line.sku,
      vendor: line.vendor,
      quantity: line.quantity,
      price: line.price,
      product_id: line.productId && toRestId(line.productId),
      variant_id: line.variantId && toRestId(line.variantId),
      properties:
        line.properties.length > 0
          ? Object.fromEntries(line.properties.map(({ key, value }) => [key, value]))
          : null,
      discount_allocations: computeDiscountAllocations(line, checkout).map(({ amount, index }) => ({
        amount,
        discount_class: DISCOUNTS[index]?.discount_class,
      })),
    })),
  });
}

function buildPurchaseFields(purchase: Purchase, shop: SimulatedShop): Body {
  return {
    name: purchase.name,
    email: redactIfWithheld('email', purchase.email, shop),
    phone: redactIfWithheld('phone', purchase.phone, shop),
    note: purchase.note,
    note_attributes: purchase.attributes.map(({ key, value }) => ({ name: key, value })),
    customer_locale: purchase.locale,
    buyer_accepts_marketing: purchase.acceptsMarketing,
    presentment_currency: purchase.presentment?.currency ?? shop.currency,
    taxes_included: purchase.taxesIncluded,
    total_price: purchase.totalPrice,
    subtotal_price: purchase.subtotalPrice,
    total_tax: purchase.totalTax,
    total_discounts: purchase.totalDiscounts,
    discount_codes: purchase.discountCodes.map((code) => ({
      code,
      amount: purchase.totalDiscounts,
      type: 'percentage',
    })),
    tax_lines: [{ title: 'Sales tax', rate: TAX_RATE, price: purchase.totalTax }],
    shipping_lines: [{ title: 'Standard', price: purchase.totalShipping }],
    billing_address: toAddressBody(purchase.billingAddress, shop),
    shipping_address: toAddressBody(purchase.shippingAddress, shop),
    customer: purchase.customer && toEmbeddedCustomer(purchase.customer, shop),
  };
}

function toEmbeddedCustomer(record: SimulatedCustomer, shop: SimulatedShop): Body {
  const body = toRestBody(record, shop);
  body.orders_count = body.total_spent = body.addresses = undefined;
  return body;
}

function toCustomerBody(record: SimulatedCustomer, shop: SimulatedShop): Body {
  const customer = record.details;
  const address = toAddressBody(customer.address, shop);
  return {
    admin_graphql_api_id: `gid://shopify/Customer/${record.id}`,
    first_name: redactIfWithheld('name', customer.firstName, shop),
    last_name: redactIfWithheld('name', customer.lastName, shop),
    email: redactIfWithheld('email', customer.email, shop),
    phone: redactIfWithheld('phone', customer.phone, shop),
    note: customer.note,
    tags: customer.tags.join(', '),
    state: customer.state,
    verified_email: customer.verifiedEmail,
    tax_exempt: customer.taxExempt,
    orders_count: customer.ordersCount,
    total_spent: customer.totalSpent,
    email_marketing_consent:
      customer.email === null ? null : toConsentBody(customer.acceptsMarketing, customer.emailConsent, shop),
    sms_marketing_consent:
      customer.phone === null ? null : toConsentBody(customer.acceptsSms, customer.smsConsent, shop),
    addresses: address ? [address] : [],
    // Shopify omits `default_address` for a customer without an address.
    default_address: address ?? undefined,
  };
}

function toConsentBody(accepts: boolean, consent: Consent | null, shop: SimulatedShop): Body {
  const optOutState = consent ? 'unsubscribed' : 'not_subscribed';
  return {
    state: accepts ? 'subscribed' : optOutState,
    opt_in_level: consent?.optInLevel ?? 'single_opt_in',
    consent_updated_at: consent && formatOptionalTime(consent.updatedAt, shop),
  };
}

function toAddressBody(address: Address | null, shop: SimulatedShop): Body | null {
  return (
    address && {
      first_name: redactIfWithheld('name', address.firstName, shop),
      last_name: redactIfWithheld('name', address.lastName, shop),
      company: address.company,
      address1: redactIfWithheld('address', address.address1, shop),
      address2: redactIfWithheld('address', address.address2, shop),
      city: redactIfWithheld('address', address.city, shop),
      zip: redactIfWithheld('address', address.zip, shop),
      province: address.province,
      province_code: address.provinceCode,
      country: address.country,
      country_code: address.countryCode,
      phone: redactIfWithheld('phone', address.phone, shop),
    }
  );
}

/** Returns `value`, or null or undefined if `kind` is withheld. REST reports no error for a withheld field. */
function redactIfWithheld(
  kind: ProtectedData,
  value: string | null,
  shop: SimulatedShop,
): string | null | undefined {
  if (!shop.behavior.withheld.includes(kind)) return value;
  return shop.behavior.withheldOnRest === 'null' ? null : undefined;
}

function formatOptionalTime(time: Time | null, shop: SimulatedShop): string | null {
  return time === null ? null : formatLocalTime(toSecond(time), shop.timezone);
}
