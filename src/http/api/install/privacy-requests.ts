import { createPageSchema } from '../../../platform/paging.ts';
import { buyerExport, readExport } from '../../../privacy/exports.ts';
import {
  getPrivacyRequest,
  listPrivacyRequests,
  operatorRequest,
  privacyRequestFilter,
  privacyRequestView,
  queueOperatorRequest,
} from '../../../privacy/requests.ts';
import { idParam, type Route, defineRoute } from '../route.ts';
import { resolveShopFilter, shopQuery } from '../shop-parameter.ts';

export const privacyRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/privacy-requests',
    scope: 'filtered',
    summary: "Export or erase one of a shop's buyers",
    status: 202,
    audit: 'privacy.requested',
    body: operatorRequest,
    response: privacyRequestView,
    handle: async ({ app, shops, body }) =>
      getPrivacyRequest(app, (await queueOperatorRequest(app, body, shops)).id),
  }),
  defineRoute({
    method: 'get',
    path: '/privacy-requests',
    scope: 'filtered',
    summary: 'List privacy requests, newest first',
    query: privacyRequestFilter.extend(shopQuery),
    response: createPageSchema(privacyRequestView),
    handle: async ({ app, shops, query: { shop, ...filter } }) =>
      listPrivacyRequests(app, { ...filter, shopId: await resolveShopFilter(app, shop, shops) }),
  }),
  defineRoute({
    method: 'get',
    path: '/privacy-requests/:id',
    scope: 'privacyRequest',
    summary: 'Read a privacy request; `finishedAt` is set when it is complete',
    params: idParam,
    response: privacyRequestView,
    handle: ({ app, params }) => getPrivacyRequest(app, params.id),
  }),
  defineRoute({
    method: 'get',
    path: '/privacy-requests/:id/export',
    scope: 'privacyRequest',
    summary: 'Read the data export of a privacy request',
    audit: 'privacy.export_viewed',
    params: idParam,
    response: buyerExport,
    handle: ({ app, params }) => readExport(app, params.id),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/privacy-requests',
    summary: "List the shop's privacy requests, newest first",
    access: 'merchant',
    query: privacyRequestFilter,
    response: createPageSchema(privacyRequestView),
    handle: ({ app, query, principal }) => listPrivacyRequests(app, { ...query, shopId: principal.shopId }),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/privacy-requests/:id/export',
    summary: "Read the data export of one of the shop's privacy requests",
    access: 'merchant',
    audit: 'privacy.export_viewed',
    params: idParam,
    response: buyerExport,
    handle: ({ app, params, principal }) => readExport(app, params.id, principal.shopId),
  }),
];
