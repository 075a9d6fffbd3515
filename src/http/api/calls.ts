import { z } from 'zod';
import { runCallNow } from '../../calls/queue-run.ts';
import { createCall, updateCall } from '../../calls/save.ts';
import { callChanges, CALL_SCOPE, newCall } from '../../calls/settings.ts';
import { callView, callWithSecret, getCall, listCalls } from '../../calls/view.ts';
import { deleteDestination } from '../../destinations/delete.ts';
import { destinationFilter } from '../../destinations/list.ts';
import { rotateSecret } from '../../destinations/rotate-secret.ts';
import { deliveryView } from '../../delivery/find-deliveries.ts';
import { replayDestination, replayView } from '../../destinations/replay.ts';
import { createPageSchema } from '../../platform/paging.ts';
import { timeInput } from '../../platform/time.ts';
import { idParam, type Route, defineRoute } from './route.ts';

export const callRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/calls',
    scope: 'installation',
    summary: 'Create a scheduled call and return its signing secret',
    status: 201,
    audit: 'call.created',
    body: newCall,
    response: callWithSecret,
    handle: ({ app, body }) => createCall(app, body),
  }),
  defineRoute({
    method: 'get',
    path: '/calls',
    scope: 'installation',
    summary: 'List scheduled calls',
    query: destinationFilter,
    response: createPageSchema(callView),
    handle: ({ app, query }) => listCalls(app, query),
  }),
  defineRoute({
    method: 'get',
    path: '/calls/:id',
    scope: 'installation',
    summary: 'Read a call; its runs are at /deliveries?destination=ID',
    params: idParam,
    response: callView,
    handle: ({ app, params }) => getCall(app, params.id),
  }),
  defineRoute({
    method: 'patch',
    path: '/calls/:id',
    scope: 'installation',
    summary: 'Update a call',
    audit: 'call.updated',
    params: idParam,
    body: callChanges,
    readCurrent: ({ app, params }) => getCall(app, params.id),
    response: callView,
    handle: ({ app, params, body }) => updateCall(app, params.id, body),
  }),
  defineRoute({
    method: 'delete',
    path: '/calls/:id',
    scope: 'installation',
    summary: 'Delete a call and its deliveries',
    audit: 'call.deleted',
    params: idParam,
    handle: ({ app, params }) => deleteDestination(app, params.id, CALL_SCOPE),
  }),
  defineRoute({
    method: 'post',
    path: '/calls/:id/run',
    scope: 'installation',
    summary: 'Run a call immediately and return its delivery',
    status: 202,
    audit: 'call.run',
    params: idParam,
    response: deliveryView,
    handle: ({ app, params }) => runCallNow(app, params.id),
  }),
  defineRoute({
    method: 'post',
    path: '/calls/:id/rotate-secret',
    scope: 'installation',
    summary: 'Rotate the signing secret; the previous secret also signs for 24 hours',
    audit: 'call.secret_rotated',
    params: idParam,
    response: callWithSecret,
    async handle({ app, params }) {
      const { secret } = await rotateSecret(app, params.id, CALL_SCOPE);
      return { ...(await getCall(app, params.id)), secret };
    },
  }),
  defineRoute({
    method: 'post',
    path: '/calls/:id/replay',
    scope: 'installation',
    summary: "Replay a call's dead runs",
    status: 202,
    audit: 'call.replayed',
    params: idParam,
    body: z.strictObject({ status: z.literal('dead'), since: timeInput.optional() }),
    response: replayView,
    handle: ({ app, params, body }) => replayDestination(app, params.id, body, CALL_SCOPE),
  }),
];
