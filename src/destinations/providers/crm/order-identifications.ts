import type { OrderIdentification } from '../../../delivery/buyer-identification.ts';
import type { BuyerEvent } from './identity.ts';

/** The `source` values of orders that staff enter, which often have no buyer. */
const OFFLINE_SOURCES = new Set(['pos', 'quick_sale', 'shopify_draft_order', 'iphone', 'android']);

/** Returns the identification of an online order's buyer, or no element for any other event. */
export const listOrderIdentifications = (
  { buyer, purchase }: BuyerEvent,
  isIdentified: boolean,
): OrderIdentification[] =>
  purchase?.kind === 'order' && !OFFLINE_SOURCES.has(purchase.data.source ?? '')
    ? [
        {
          shop: buyer.shop,
          orderId: purchase.data.id,
          createdAt: Date.parse(purchase.data.createdAt),
          isIdentified,
        },
      ]
    : [];
