import { z } from 'zod';
import { fleetShopView, type FleetShopView } from './list-shops.ts';
import { shopDeliveryView } from './shop-delivery.ts';
import { shopView } from './shop-view.ts';

export const merchantShopView = shopView
  .extend({
    overall: fleetShopView.shape.overall,
    delivery: shopDeliveryView.pick({ status: true, pending: true, dead: true }).extend({
      destinations: shopDeliveryView.shape.destinations.describe('The destinations owned by the merchant'),
      operatorDestinations: z
        .array(z.object({ disabled: z.boolean(), failing: z.boolean() }))
        .describe("The operator's destinations that match the shop"),
    }),
  })
  .meta({ id: 'MerchantShop' });

export type MerchantShopView = z.infer<typeof merchantShopView>;

/**
 * Returns the merchant's view of `shop`. It includes the status of operator destinations but not their names, URLs
 * or responses.
 */
export function toMerchantShopView(shop: FleetShopView): MerchantShopView {
  const { destinations } = shop.delivery;
  // Parsing strips the fields that `merchantShopView` does not declare.
  return merchantShopView.parse({
    ...shop,
    delivery: {
      ...shop.delivery,
      destinations: destinations.filter(({ isMerchants }) => isMerchants),
      operatorDestinations: destinations.filter(({ isMerchants }) => !isMerchants),
    },
  });
}
