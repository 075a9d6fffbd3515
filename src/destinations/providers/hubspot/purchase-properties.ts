// Maps orders, checkouts and their lines to HubSpot properties.
import type { CheckoutData, OrderData } from '../../../shopify/records.ts';
import { canWriteAmounts } from '../crm/currency.ts';
import { listRemainingLines } from '../crm/lines.ts';
import { getFulfillmentStatus, type TrackedPurchase } from '../crm/purchases.ts';
import { countsAsRevenue, getOrderRevenue, getOrderTime, type RevenueSettings } from '../crm/revenue.ts';
import { findStageId, type Pipeline } from './pipeline.ts';
import {
  buildAddressValues,
  clearAmounts,
  joinNonEmpty,
  KEY_PROPERTY_NAME,
  type Properties,
  toProperties,
} from './properties.ts';

export interface PurchaseOptions {
  settings: RevenueSettings;
  /** The account's currency codes. Empty if they are unknown. */
  currencies: string[];
  pipeline: Pipeline | null;
}

function buildOrderValues(order: OrderData, { settings, pipeline }: PurchaseOptions): object {
  const tracking = order.fulfillments.flatMap((fulfillment) => fulfillment.tracking).at(-1);
  const openOrClosedStatus = order.closedAt ? 'Closed' : 'Open';
  const isRevenue = countsAsRevenue(order, settings);
  const stageId = pipeline && findStageId(pipeline, order, isRevenue);
  const getCurrentAmount = (amount: string | null): string | null => (isRevenue ? amount : '0.00');
  return {
    hs_order_name: order.name ?? order.id,
    hs_external_order_id: order.id,
    hs_external_order_status: order.cancelledAt ? 'Cancelled' : openOrClosedStatus,
    hs_external_created_date: getOrderTime(order),
    ...(stageId && { hs_pipeline: pipeline.id, hs_pipeline_stage: stageId }),
    hs_payment_status: order.financialStatus,
    hs_fulfillment_status: getFulfillmentStatus(order),
    hs_total_price: getOrderRevenue(order, settings),
    hs_subtotal_price: getCurrentAmount(order.currentSubtotalPrice ?? order.subtotalPrice),
    hs_tax: getCurrentAmount(order.currentTotalTax ?? order.totalTax),
    hs_order_discount: getCurrentAmount(order.currentTotalDiscounts ?? order.totalDiscounts),
    hs_shipping_cost: getCurrentAmount(order.totalShipping),
    hs_refund_amount: order.totalRefunded,
    hs_external_canceled_date: order.cancelledAt,
    hs_cancellation_reason: order.cancelReason,
    hs_shipping_tracking_number: tracking?.number,
    hs_shipping_status_url: tracking?.url,
    hs_tags: joinNonEmpty(order.tags),
  };
}

const buildCartValues = (checkout: CheckoutData, isRecovered: boolean): object => ({
  hs_cart_name: checkout.name ?? checkout.id,
  hs_external_cart_id: checkout.id,
  hs_external_status: isRecovered ? 'Recovered' : 'Abandoned',
  hs_external_created_date: checkout.createdAt,
  hs_cart_url: checkout.recoveryUrl,
  hs_total_price: checkout.totalPrice,
  hs_subtotal_price: checkout.subtotalPrice,
  hs_tax: checkout.totalTax,
  hs_cart_discount: checkout.totalDiscounts,
});

export function buildPurchaseProperties(
  purchase: TrackedPurchase,
  shop: string | null,
  options: PurchaseOptions,
): Properties {
  const { data } = purchase;
  const hasCurrency = canWriteAmounts(purchase, options.currencies);
  const properties = toProperties({
    ...(purchase.kind === 'order'
      ? buildOrderValues(purchase.data, options)
      : buildCartValues(purchase.data, purchase.isRecovered)),
    hs_source_store: shop,
    hs_currency_code: hasCurrency ? data.currency : null,
    hs_discount_codes: joinNonEmpty(data.discountCodes),
    hs_external_modified_date: data.updatedAt,
    ...buildAddressValues('billing', data.billingAddress),
    ...buildAddressValues('shipping', data.shippingAddress),
    ...purchase.fields,
    [KEY_PROPERTY_NAME]: purchase.key,
  });
  return hasCurrency ? properties : clearAmounts(properties);
}

/** Returns the properties of each remaining line. An order that is not revenue has none. */
export function buildLineProperties(
  purchase: TrackedPurchase,
  { settings, currencies }: PurchaseOptions,
): Properties[] {
  if (purchase.kind === 'order' && !countsAsRevenue(purchase.data, settings)) return [];
  const hasCurrency = canWriteAmounts(purchase, currencies);
  return listRemainingLines(purchase.data.lineItems).map((line) => {
    const properties = toProperties({
      name: joinNonEmpty([line.title, line.variantTitle], ' - ') || 'Item',
      quantity: line.quantity,
      price: line.price,
      discount: line.unitDiscount,
      hs_line_item_currency_code: hasCurrency ? purchase.data.currency : null,
      hs_sku: line.sku,
      hs_images: line.imageUrl,
      hs_url: line.productUrl,
    });
    return hasCurrency ? properties : clearAmounts(properties);
  });
}
