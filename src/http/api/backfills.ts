import {
  backfillsInput,
  backfillsView,
  getBackfills,
  requestBackfills,
} from '../../sync/refill/request-backfills.ts';
import { idParam, type Route, defineRoute } from './route.ts';

// The parts that an operator's and a merchant's route share.
const READ_OPERATION = { method: 'get', params: idParam, response: backfillsView } as const;
const START_OPERATION = {
  ...READ_OPERATION,
  method: 'post',
  status: 202,
  audit: 'destination.backfilled',
} as const;

export const backfillRoutes: Route[] = [
  defineRoute({
    ...START_OPERATION,
    path: '/destinations/:id/backfills',
    scope: 'destination',
    summary: 'Start a backfill for a destination from each of its shops',
    body: backfillsInput,
    handle: ({ app, params, body }) => requestBackfills(app, params.id, body),
  }),
  defineRoute({
    ...READ_OPERATION,
    path: '/destinations/:id/backfills',
    scope: 'destination',
    summary: "Read the progress of a destination's backfills",
    handle: ({ app, params }) => getBackfills(app.db, params.id),
  }),
  defineRoute({
    ...START_OPERATION,
    path: '/merchant/destinations/:id/backfills',
    summary: "Start a backfill for one of the shop's own destinations",
    access: 'merchant',
    body: backfillsInput.omit({ shops: true }),
    handle: ({ app, principal, params, body }) =>
      requestBackfills(app, params.id, body, { ownerShopId: principal.shopId }),
  }),
  defineRoute({
    ...READ_OPERATION,
    path: '/merchant/destinations/:id/backfills',
    summary: "Read the progress of the backfill for one of the shop's own destinations",
    access: 'merchant',
    handle: ({ app, principal, params }) =>
      getBackfills(app.db, params.id, { ownerShopId: principal.shopId }),
  }),
];
