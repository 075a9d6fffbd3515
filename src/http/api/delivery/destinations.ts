import { z } from 'zod';
import { deleteDestination } from '../../../destinations/delete.ts';
import { providerList, listProviders } from '../../../destinations/describe-providers.ts';
import { destinationFilter, getDestination, listDestinations } from '../../../destinations/list.ts';
import {
  previewScopeChange,
  scopePreviewInput,
  scopePreviewView,
} from '../../../destinations/preview-scope.ts';
import { rotateSecret } from '../../../destinations/rotate-secret.ts';
import { createDestination, updateDestination } from '../../../destinations/save.ts';
import { destinationChanges, newDestination } from '../../../destinations/settings.ts';
import { sendTest, testSendInput, testSendView } from '../../../destinations/test-send.ts';
import { destinationView, destinationWithSecret } from '../../../destinations/view.ts';
import { replayDestination, replayInput, replayView } from '../../../destinations/replay.ts';
import { countUnsent, unsentView } from '../../../destinations/unsent.ts';
import { createListSchema } from '../../../platform/config/setting-formats.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { shopDomainSchema } from '../../../shops/domain.ts';
import { idParam, type Route, defineRoute } from '../route.ts';

export const destinationRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/destination-kinds',
    scope: 'static',
    summary: 'List the destination kinds and their settings',
    response: providerList,
    handle: listProviders,
  }),
  defineRoute({
    method: 'post',
    path: '/destinations',
    scope: 'body',
    summary: 'Create a destination and return its signing secret if it is a webhook',
    status: 201,
    audit: 'destination.created',
    body: newDestination,
    response: destinationWithSecret,
    handle: ({ app, shops, body }) => createDestination(app, body, { shops }),
  }),
  defineRoute({
    method: 'get',
    path: '/destinations',
    scope: 'filtered',
    summary: 'List destinations',
    query: destinationFilter,
    response: createPageSchema(destinationView),
    handle: ({ app, shops, query }) => listDestinations(app, query, { shops }),
  }),
  defineRoute({
    method: 'get',
    path: '/destinations/:id',
    scope: 'destination',
    summary: 'Read a destination',
    params: idParam,
    response: destinationView,
    handle: ({ app, params }) => getDestination(app, params.id),
  }),
  defineRoute({
    method: 'patch',
    path: '/destinations/:id',
    scope: 'destination',
    summary: 'Update a destination',
    audit: 'destination.updated',
    params: idParam,
    body: destinationChanges,
    readCurrent: ({ app, params }) => getDestination(app, params.id),
    response: destinationView,
    handle: ({ app, shops, params, body }) => updateDestination(app, params.id, body, { shops }),
  }),
  defineRoute({
    method: 'post',
    path: '/destinations/:id/preview-scope',
    scope: 'destination',
    summary: "Count the deliveries that would be skipped if a destination's shops were changed",
    params: idParam,
    body: scopePreviewInput,
    response: scopePreviewView,
    handle: ({ app, params, body }) => previewScopeChange(app.db, params.id, body),
  }),
  defineRoute({
    method: 'delete',
    path: '/destinations/:id',
    scope: 'destination',
    summary: 'Delete a destination and its deliveries',
    audit: 'destination.deleted',
    params: idParam,
    handle: ({ app, shops, params }) => deleteDestination(app, params.id, { shops }),
  }),
  defineRoute({
    method: 'post',
    path: '/destinations/:id/test',
    scope: 'destination',
    summary: 'Send a sample event and return the request and response',
    audit: 'destination.tested',
    params: idParam,
    body: testSendInput,
    response: testSendView,
    handle: ({ app, params, body }) => sendTest(app, params.id, body),
  }),
  defineRoute({
    method: 'post',
    path: '/destinations/:id/rotate-secret',
    scope: 'destination',
    summary: 'Rotate the signing secret; the previous secret also signs for 24 hours',
    audit: 'destination.secret_rotated',
    params: idParam,
    response: destinationWithSecret,
    handle: ({ app, params }) => rotateSecret(app, params.id),
  }),
  defineRoute({
    method: 'get',
    path: '/destinations/:id/unsent',
    scope: 'destination',
    summary: 'Count the stored events that match a destination and were never sent to it',
    params: idParam,
    query: z.strictObject({
      shops: createListSchema(shopDomainSchema)
        .optional()
        .describe('A comma-separated list of shop domains to filter by'),
    }),
    response: unsentView,
    handle: ({ app, params, query }) => countUnsent(app, params.id, query.shops),
  }),
  defineRoute({
    method: 'post',
    path: '/destinations/:id/replay',
    scope: 'destination',
    summary: 'Replay dead deliveries, unsent stored events, or all events since a timestamp',
    status: 202,
    audit: 'destination.replayed',
    params: idParam,
    body: replayInput,
    response: replayView,
    handle: ({ app, params, body }) => replayDestination(app, params.id, body),
  }),
];
