// Reading a CRM back, one page of Shopify's records at a time, so that memory use is constant.
import type { MakeRequest } from '../../delivery/transport.ts';
import { MINUTE } from '../../platform/time.ts';
import type { CustomerConsent, OrderAmounts } from '../../shopify/partial-records.ts';
import type { Channel } from '../../shopify/records.ts';

/** The maximum time that a CRM takes to apply a write that it accepted. Klaviyo processes writes asynchronously. */
export const CRM_PROCESSING_MS = 15 * MINUTE;

/** One copy of an order in the CRM. */
export interface CrmOrder {
  /** Shopify's id of the order. */
  orderId: string;
  /** The revenue that the CRM counts for this copy, as a decimal string. Null if the copy has no amount. */
  revenue: string | null;
  currency: string | null;
  /** True if no write can change `revenue` for the order's current version. */
  isFinal?: boolean;
}

/** A contact's subscription to a channel from which `customer` unsubscribed in Shopify. */
export interface CrmSubscription {
  customer: CustomerConsent;
  channel: Channel;
  /** In epoch milliseconds. Null if the CRM records no time. */
  subscribedAt: number | null;
}

/** Each method throws a DeliveryAbortError if the CRM rejects a request, as for a rate limit or a missing scope. */
export interface CrmReader {
  /** Returns every copy of `orders`: none for a missing order, and several for a doubled one. */
  findOrders(shop: string, orders: OrderAmounts[], request: MakeRequest): Promise<CrmOrder[]>;
  /** Returns the CRM's subscriptions to the channels from which `customers` unsubscribed in Shopify. */
  findSubscriptions(customers: CustomerConsent[], request: MakeRequest): Promise<CrmSubscription[]>;
}
