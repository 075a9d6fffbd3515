import { z } from 'zod';
import { applyBulkAction, bulkRequest, bulkView } from '../../fleet/bulk.ts';
import { chartView, readChart } from '../../fleet/chart.ts';
import { checkShop, shopCheckView } from '../../fleet/check-shop.ts';
import { waitForImport, getImport, importListQuery, listImports } from '../../shops/import/report.ts';
import { importSummary, importView } from '../../shops/import/report-schemas.ts';
import { createPageSchema } from '../../platform/paging.ts';
import { importSecrets, revealSecrets } from '../../shops/import/secrets.ts';
import { importOptions, startImport } from '../../shops/import/start.ts';
import { fleetView, getFleetOverview } from '../../fleet/overview.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { MAX_SHEET_BYTES } from '../../shops/import/read-without-blocking.ts';
import { idParam, type Route, defineRoute } from './route.ts';
import { domainParam, shopQuery } from './shop-parameter.ts';

export const fleetRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/fleet',
    scope: 'filtered',
    summary: 'Read shop counts by status, open incidents and the delivery backlog',
    response: fleetView,
    handle: ({ app, shops }) => getFleetOverview(app, shops),
  }),
  defineRoute({
    method: 'get',
    path: '/fleet/chart',
    scope: 'filtered',
    summary: 'Count records by hour and resource over 24 hours',
    query: z.strictObject(shopQuery),
    response: chartView,
    handle: async ({ app, shops, query: { shop } }) =>
      readChart(app, shop ? await requireShop(app.db, shop) : undefined, shops),
  }),
  defineRoute({
    method: 'post',
    path: '/shops/bulk',
    scope: 'filtered',
    summary: 'Pause, resume or sync several shops',
    body: bulkRequest,
    response: bulkView,
    handle: ({ app, shops, body, principal }) => applyBulkAction(app, body, principal.name, shops),
  }),
  defineRoute({
    method: 'post',
    path: '/shops/:domain/check',
    scope: 'shop',
    summary: "Test a shop's stored credentials and scopes with Shopify",
    params: domainParam,
    response: shopCheckView,
    handle: ({ app, params }) => checkShop(app, params.domain),
  }),
  defineRoute({
    method: 'post',
    path: '/shops/import',
    scope: 'installation',
    summary: 'Import shops from a CSV or .xlsx file; a long import continues after the response',
    status: 202,
    audit: 'import.started',
    query: importOptions,
    upload: { type: 'text/csv', maxBytes: MAX_SHEET_BYTES },
    body: z.instanceof(Buffer, { error: 'file: expected a CSV or .xlsx file as the request body' }),
    response: importView,
    handle: async ({ app, body, query, principal }) =>
      waitForImport(app, await startImport(app, body, { ...query, actor: principal.name })),
  }),
  defineRoute({
    method: 'get',
    path: '/imports',
    scope: 'installation',
    summary: 'List imports, newest first',
    query: importListQuery,
    response: createPageSchema(importSummary),
    handle: ({ app, query }) => listImports(app.db, query),
  }),
  defineRoute({
    method: 'get',
    path: '/imports/:id',
    scope: 'installation',
    summary: "Read an import's progress and, once it has finished, its report",
    params: idParam,
    response: importView,
    handle: ({ app, params }) => getImport(app, params.id),
  }),
  defineRoute({
    method: 'post',
    path: '/imports/:id/secrets',
    scope: 'installation',
    summary: 'Return the signing secrets of the destinations created by an import, once only',
    audit: 'import.secrets_viewed',
    params: idParam,
    response: importSecrets,
    handle: ({ app, params }) => revealSecrets(app, params.id),
  }),
];
