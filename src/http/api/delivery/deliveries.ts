import {
  deliveryFilter,
  deliveryView,
  deliveryWithLog,
  getDelivery,
  listDeliveries,
} from '../../../delivery/find-deliveries.ts';
import { replayDelivery, replayView } from '../../../destinations/replay.ts';
import {
  redactSharedDeliveries,
  redactSharedDeliveryLog,
} from '../../../destinations/shared-destinations.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { idParam, type Route, defineRoute } from '../route.ts';
import { resolveShopFilter, shopQuery } from '../shop-parameter.ts';

export const deliveryLogRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/deliveries',
    scope: 'filtered',
    summary: 'List or search deliveries, newest event first',
    audit: 'deliveries.viewed',
    query: deliveryFilter.extend(shopQuery),
    response: createPageSchema(deliveryView),
    async handle({ app, shops, query }) {
      const page = await listDeliveries(app, {
        ...query,
        shopId: await resolveShopFilter(app, query.shop, shops),
      });
      return { ...page, data: await redactSharedDeliveries(app.db, page.data, shops) };
    },
  }),
  defineRoute({
    method: 'get',
    path: '/deliveries/:id',
    scope: 'delivery',
    summary: 'Read a delivery with its attempts',
    audit: 'delivery.viewed',
    params: idParam,
    response: deliveryWithLog,
    handle: async ({ app, shops, params }) =>
      redactSharedDeliveryLog(app.db, await getDelivery(app, params.id), shops),
  }),
  defineRoute({
    method: 'post',
    path: '/deliveries/:id/replay',
    scope: 'delivery',
    summary: 'Replay a delivery with status `dead` or `delivered`',
    status: 202,
    audit: 'delivery.replayed',
    params: idParam,
    response: replayView,
    handle: ({ app, params }) => replayDelivery(app, params.id),
  }),
];
