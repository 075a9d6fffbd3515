import { z } from 'zod';
import { formatCountsCsv } from '../../fleet/counts/csv.ts';
import { dayRange, resolveDayRange } from '../../reports/day-range.ts';
import { countsView, readCounts } from '../../fleet/counts/view.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { runView, toRunView } from '../../sync/runs/find-runs.ts';
import { requestRun } from '../../sync/runs/request-run.ts';
import { type Route, defineRoute } from './route.ts';
import { domainParam } from './shop-parameter.ts';

export const countRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/shops/:domain/counts',
    scope: 'shop',
    summary: "Read record counts by delivery status for a date range, with Shopify's count",
    params: domainParam,
    query: dayRange,
    response: countsView,
    handle: ({ app, params, query }) => readCounts(app, params.domain, query),
  }),
  defineRoute({
    method: 'get',
    path: '/shops/:domain/counts/csv',
    scope: 'shop',
    summary: 'Download the record counts for a date range as CSV',
    params: domainParam,
    query: dayRange,
    download: 'text/csv',
    response: z.string(),
    async handle({ app, params, query, res }) {
      const counts = await readCounts(app, params.domain, query);
      res.attachment(`${counts.shop}-${counts.days.from}-${counts.days.to}.csv`);
      return formatCountsCsv(counts);
    },
  }),
  defineRoute({
    method: 'post',
    path: '/shops/:domain/counts',
    scope: 'shop',
    summary: "Request Shopify's count for a date range, and sweep the range if it differs",
    status: 202,
    audit: 'run.requested',
    params: domainParam,
    body: dayRange,
    response: runView,
    async handle({ app, params, body }) {
      const shop = await requireShop(app.db, params.domain);
      const { span } = resolveDayRange(body, shop.timezone, app.clock.now());
      return toRunView(await requestRun(app, shop.id, { kind: 'count', ...span }), shop.domain);
    },
  }),
];
