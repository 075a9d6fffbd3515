import { z } from 'zod';
import { createPageSchema, serialKey } from '../../platform/paging.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { getRun, listRuns, runFilter, runView, toRunView } from '../../sync/runs/find-runs.ts';
import { requestRun, runRequest } from '../../sync/runs/request-run.ts';
import { cancelBackfill, resumeBackfill } from '../../sync/runs/control-backfill.ts';
import {
  dismissQuarantinedRecord,
  listQuarantinedRecords,
  quarantineFilter,
  quarantinedRecordView,
} from '../../sync/quarantine.ts';
import { idParam, type Route, defineRoute } from './route.ts';
import { domainParam, resolveShopFilter, shopQuery } from './shop-parameter.ts';

export const runRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/shops/:domain/runs',
    scope: 'shop',
    summary: 'Start a poll, a sweep, a backfill, a verification, or a retry of quarantined records',
    status: 202,
    audit: 'run.requested',
    params: domainParam,
    body: runRequest,
    response: runView,
    async handle({ app, params, body }) {
      const shop = await requireShop(app.db, params.domain);
      return toRunView(await requestRun(app, shop.id, body), shop.domain);
    },
  }),
  defineRoute({
    method: 'get',
    path: '/shops/:domain/runs',
    scope: 'shop',
    summary: "List a shop's runs, newest first",
    params: domainParam,
    query: runFilter,
    response: createPageSchema(runView),
    handle: async ({ app, shops, params, query }) =>
      listRuns(app.db, { ...query, shopId: await resolveShopFilter(app, params.domain, shops) }),
  }),
  defineRoute({
    method: 'get',
    path: '/runs',
    scope: 'filtered',
    summary: 'List runs, newest first',
    query: runFilter.extend(shopQuery),
    response: createPageSchema(runView),
    handle: async ({ app, shops, query: { shop, ...filter } }) =>
      listRuns(app.db, { ...filter, shopId: await resolveShopFilter(app, shop, shops) }),
  }),
  defineRoute({
    method: 'get',
    path: '/runs/:id',
    scope: 'run',
    summary: 'Read a run',
    params: idParam,
    response: runView,
    handle: ({ app, params }) => getRun(app.db, params.id),
  }),
  defineRoute({
    method: 'post',
    path: '/runs/:id/cancel',
    scope: 'run',
    summary: 'Cancel a backfill or a verification',
    audit: 'run.cancelled',
    params: idParam,
    response: runView,
    handle: ({ app, params }) => cancelBackfill(app, params.id).then(() => getRun(app.db, params.id)),
  }),
  defineRoute({
    method: 'post',
    path: '/runs/:id/resume',
    scope: 'run',
    summary: 'Resume a backfill or a verification that failed or was cancelled',
    status: 202,
    audit: 'run.resumed',
    params: idParam,
    response: runView,
    handle: ({ app, params }) => resumeBackfill(app, params.id).then(() => getRun(app.db, params.id)),
  }),
  defineRoute({
    method: 'get',
    path: '/set-aside',
    scope: 'filtered',
    summary: 'List the quarantined records, which could not be mapped',
    query: quarantineFilter.extend(shopQuery),
    response: createPageSchema(quarantinedRecordView),
    handle: async ({ app, shops, query: { shop, ...filter } }) =>
      listQuarantinedRecords(app.db, { ...filter, shopId: await resolveShopFilter(app, shop, shops) }),
  }),
  defineRoute({
    method: 'delete',
    path: '/set-aside/:id',
    scope: 'quarantinedRecord',
    summary: 'Dismiss a quarantined record',
    audit: 'set_aside.dismissed',
    params: z.object({ id: serialKey }),
    handle: ({ app, params }) => dismissQuarantinedRecord(app.db, params.id),
  }),
];
