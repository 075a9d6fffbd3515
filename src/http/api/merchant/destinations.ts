import {
  createMerchantDestination,
  merchantDestinationChanges,
  newMerchantDestination,
} from '../../../access/merchant-destinations.ts';
import { deleteDestination } from '../../../destinations/delete.ts';
import { providerList, listProviders } from '../../../destinations/describe-providers.ts';
import { destinationFilter, getDestination, listDestinations } from '../../../destinations/list.ts';
import { rotateSecret } from '../../../destinations/rotate-secret.ts';
import { updateDestination } from '../../../destinations/save.ts';
import { sendTest, testSendInput, testSendView } from '../../../destinations/test-send.ts';
import { destinationView, destinationWithSecret } from '../../../destinations/view.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { idParam, type Route, defineRoute } from '../route.ts';

export const merchantDestinationRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/merchant/destination-kinds',
    summary: 'List the destination kinds and their settings',
    access: 'merchant',
    response: providerList,
    handle: listProviders,
  }),
  defineRoute({
    method: 'post',
    path: '/merchant/destinations',
    summary: "Create a destination for the shop's events and return its signing secret",
    access: 'merchant',
    status: 201,
    audit: 'destination.created',
    body: newMerchantDestination,
    response: destinationWithSecret,
    handle: ({ app, principal, body }) => createMerchantDestination(app, principal.shopId, body),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/destinations',
    summary: "List the shop's own destinations",
    access: 'merchant',
    query: destinationFilter,
    response: createPageSchema(destinationView),
    handle: ({ app, principal, query }) => listDestinations(app, query, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/destinations/:id',
    summary: "Read one of the shop's own destinations",
    access: 'merchant',
    params: idParam,
    response: destinationView,
    handle: ({ app, principal, params }) => getDestination(app, params.id, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'patch',
    path: '/merchant/destinations/:id',
    summary: "Update one of the shop's own destinations",
    access: 'merchant',
    audit: 'destination.updated',
    params: idParam,
    body: merchantDestinationChanges,
    readCurrent: ({ app, principal, params }) =>
      getDestination(app, params.id, { ownerShopId: principal.shopId }),
    response: destinationView,
    handle: ({ app, principal, params, body }) =>
      updateDestination(app, params.id, body, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'delete',
    path: '/merchant/destinations/:id',
    summary: "Delete one of the shop's own destinations",
    access: 'merchant',
    audit: 'destination.deleted',
    params: idParam,
    handle: ({ app, principal, params }) =>
      deleteDestination(app, params.id, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'post',
    path: '/merchant/destinations/:id/test',
    summary: "Send a sample event to one of the shop's own destinations",
    access: 'merchant',
    audit: 'destination.tested',
    params: idParam,
    body: testSendInput,
    response: testSendView,
    handle: ({ app, principal, params, body }) =>
      sendTest(app, params.id, body, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    method: 'post',
    path: '/merchant/destinations/:id/rotate-secret',
    summary: 'Rotate the signing secret; the previous secret also signs for 24 hours',
    access: 'merchant',
    audit: 'destination.secret_rotated',
    params: idParam,
    response: destinationWithSecret,
    handle: ({ app, principal, params }) => rotateSecret(app, params.id, { ownerShopId: principal.shopId }),
  }),
];
