import { z } from 'zod';
import {
  deliveryFilter,
  deliveryView,
  deliveryWithLog,
  getDelivery,
  listDeliveries,
} from '../../../delivery/find-deliveries.ts';
import { replayDelivery, replayDestination, replayView } from '../../../destinations/replay.ts';
import { countUnsent, unsentView } from '../../../destinations/unsent.ts';
import {
  eventFilter,
  eventWithDelivery,
  getMerchantEvent,
  listEvents,
  merchantEvent,
} from '../../../events/find-events.ts';
import { ConflictError } from '../../../platform/errors.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { idParam, type Route, defineRoute } from '../route.ts';

export const merchantRecordRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/merchant/events',
    summary: "List or search the shop's events, newest first",
    access: 'merchant',
    audit: 'events.viewed',
    query: eventFilter,
    response: createPageSchema(eventWithDelivery),
    handle: ({ app, principal, query }) => listEvents(app, { ...query, shopId: principal.shopId }),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/events/:id',
    summary: "Read one of the shop's events",
    access: 'merchant',
    audit: 'event.viewed',
    params: idParam,
    response: merchantEvent,
    handle: ({ app, principal, params }) => getMerchantEvent(app, params.id, principal.shopId),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/deliveries',
    summary: "List the deliveries to the shop's own destinations, newest event first",
    access: 'merchant',
    audit: 'deliveries.viewed',
    query: deliveryFilter,
    response: createPageSchema(deliveryView),
    handle: ({ app, principal: { shopId }, query }) =>
      listDeliveries(app, { ...query, shopId }, { ownerShopId: shopId }),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/deliveries/:id',
    summary: "Read a delivery to one of the shop's own destinations, with its attempts",
    access: 'merchant',
    audit: 'delivery.viewed',
    params: idParam,
    response: deliveryWithLog,
    handle: ({ app, principal, params }) => getDelivery(app, params.id, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'post',
    path: '/merchant/deliveries/:id/replay',
    summary: "Replay a dead delivery to one of the shop's own destinations",
    access: 'merchant',
    status: 202,
    audit: 'delivery.replayed',
    params: idParam,
    response: replayView,
    async handle({ app, principal, params }) {
      const scope = { ownerShopId: principal.shopId };
      const { status } = await getDelivery(app, params.id, scope);
      if (status !== 'dead')
        throw new ConflictError(
          `Delivery ${params.id} cannot be replayed: expected status dead, found ${status}.`,
        );
      return replayDelivery(app, params.id, scope);
    },
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/destinations/:id/unsent',
    summary:
      "Count the stored events that match one of the shop's own destinations and were never sent to it",
    access: 'merchant',
    params: idParam,
    response: unsentView,
    handle: ({ app, principal, params }) =>
      countUnsent(app, params.id, undefined, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'post',
    path: '/merchant/destinations/:id/replay',
    summary: "Replay dead deliveries or unsent stored events to one of the shop's own destinations",
    access: 'merchant',
    status: 202,
    audit: 'destination.replayed',
    params: idParam,
    body: z.strictObject({ status: z.enum(['dead', 'unsent']).default('dead') }),
    response: replayView,
    handle: ({ app, principal, params, body }) =>
      replayDestination(app, params.id, body, { ownerShopId: principal.shopId }),
  }),
];
