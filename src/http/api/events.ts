import { eventFilter, eventWithDelivery, getEvent, listEvents } from '../../events/find-events.ts';
import { createPageSchema } from '../../platform/paging.ts';
import { idParam, type Route, defineRoute } from './route.ts';
import { resolveShopFilter, shopQuery } from './shop-parameter.ts';

export const eventRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/events',
    scope: 'filtered',
    summary: 'List or search events, newest first',
    audit: 'events.viewed',
    query: eventFilter.extend(shopQuery),
    response: createPageSchema(eventWithDelivery),
    handle: async ({ app, shops, query: { shop, ...filter } }) =>
      listEvents(app, { ...filter, shopId: await resolveShopFilter(app, shop, shops) }),
  }),
  defineRoute({
    method: 'get',
    path: '/events/:id',
    scope: 'event',
    summary: 'Read an event',
    audit: 'event.viewed',
    params: idParam,
    response: eventWithDelivery,
    handle: ({ app, params }) => getEvent(app, params.id),
  }),
];
