import { z } from 'zod';
import { getFleetShop } from '../../../fleet/list-shops.ts';
import { toMerchantShopView, merchantShopView } from '../../../fleet/merchant-shop.ts';
import { setPausedByMerchant } from '../../../shops/update-shop.ts';
import { createPreviewRoutes } from '../delivery/previews.ts';
import { merchantReportRoutes } from '../reports.ts';
import { type Route, defineRoute } from '../route.ts';
import { merchantDestinationRoutes } from './destinations.ts';
import { merchantRecordRoutes } from './records.ts';

/** These routes read the shop from `principal`, never from request parameters. */
export const merchantRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/merchant/shop',
    summary: "Read the shop's status",
    access: 'merchant',
    response: merchantShopView,
    handle: async ({ app, principal }) => toMerchantShopView(await getFleetShop(app, principal.domain)),
  }),
  defineRoute({
    method: 'patch',
    path: '/merchant/shop',
    summary: 'Pause or resume the shop',
    access: 'merchant',
    audit: 'shop.updated',
    body: z.strictObject({ paused: z.boolean() }),
    response: merchantShopView,
    async handle({ app, principal, body }) {
      await setPausedByMerchant(app, principal.shopId, body.paused);
      return toMerchantShopView(await getFleetShop(app, principal.domain));
    },
  }),
  ...merchantReportRoutes,
  ...merchantRecordRoutes,
  ...merchantDestinationRoutes,
  ...createPreviewRoutes('merchant'),
];
