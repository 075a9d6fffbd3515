import type { Response } from 'express';
import { z } from 'zod';
import { formatReportCsv } from '../../reports/csv.ts';
import { reportRange } from '../../reports/periods.ts';
import { readReport, type ReportView, reportView } from '../../reports/report.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { type Route, defineRoute } from './route.ts';
import { domainParam } from './shop-parameter.ts';

function attachCsv(res: Response, report: ReportView): string {
  res.attachment(`${report.shop}-report-${report.from}-${report.to}.csv`);
  return formatReportCsv(report);
}

export const reportRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/shops/:domain/report',
    scope: 'shop',
    summary: 'Read revenue, abandoned value and recovered revenue for a date range and each of its days',
    params: domainParam,
    query: reportRange,
    response: reportView,
    handle: async ({ app, params, query, shops }) =>
      readReport(app, await requireShop(app.db, params.domain), query, { shops }),
  }),
  defineRoute({
    method: 'get',
    path: '/shops/:domain/report/csv',
    scope: 'shop',
    summary: 'Download the report for a date range as CSV',
    params: domainParam,
    query: reportRange,
    download: 'text/csv',
    response: z.string(),
    handle: async ({ app, params, query, res, shops }) =>
      attachCsv(res, await readReport(app, await requireShop(app.db, params.domain), query, { shops })),
  }),
];

export const merchantReportRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/merchant/shop/report',
    summary: "Read the shop's report for a date range",
    access: 'merchant',
    query: reportRange,
    response: reportView,
    handle: async ({ app, principal, query }) =>
      readReport(app, await requireShop(app.db, principal.domain), query, 'merchant'),
  }),
  defineRoute({
    method: 'get',
    path: '/merchant/shop/report/csv',
    summary: "Download the shop's report for a date range as CSV",
    access: 'merchant',
    query: reportRange,
    download: 'text/csv',
    response: z.string(),
    handle: async ({ app, principal, query, res }) =>
      attachCsv(res, await readReport(app, await requireShop(app.db, principal.domain), query, 'merchant')),
  }),
];
