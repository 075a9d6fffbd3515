import { z } from 'zod';
import { channelChanges, newChannel } from '../../alerts/channels/channel-input.ts';
import {
  alertChannelView,
  listChannels,
  sendResultView,
  getChannelView,
} from '../../alerts/channels/channel-view.ts';
import { createChannel, deleteChannel, updateChannel } from '../../alerts/channels/edit-channels.ts';
import { testChannel } from '../../alerts/channels/test-channel.ts';
import { incidentStatus, incidentView, listIncidents } from '../../alerts/incidents/incident-view.ts';
import { createPageSchema, createPageQueryShape, serialKey } from '../../platform/paging.ts';
import { idParam, defineRoute } from './route.ts';
import { resolveShopFilter, shopQuery } from './shop-parameter.ts';

export const channelRoutes = [
  defineRoute({
    method: 'post',
    path: '/alert-channels',
    scope: 'body',
    summary: 'Create an alert channel',
    status: 201,
    audit: 'alert_channel.created',
    body: newChannel,
    response: alertChannelView
      .extend({
        secret: z.string().optional().describe("A webhook's signing secret, returned only in this response."),
      })
      .meta({ id: 'CreatedAlertChannel' }),
    handle: ({ app, body }) => createChannel(app, body),
  }),
  defineRoute({
    method: 'get',
    path: '/alert-channels',
    scope: 'filtered',
    summary: 'List alert channels',
    query: z.strictObject(createPageQueryShape(z.string().regex(/^chan_\w+$/))),
    response: createPageSchema(alertChannelView),
    handle: ({ app, shops, query }) => listChannels(app, query, shops),
  }),
  defineRoute({
    method: 'get',
    path: '/alert-channels/:id',
    scope: 'alertChannel',
    summary: 'Read an alert channel',
    params: idParam,
    response: alertChannelView,
    handle: ({ app, params }) => getChannelView(app, params.id),
  }),
  defineRoute({
    method: 'patch',
    path: '/alert-channels/:id',
    scope: 'alertChannel',
    summary: 'Update an alert channel',
    audit: 'alert_channel.updated',
    params: idParam,
    body: channelChanges,
    readCurrent: ({ app, params }) => getChannelView(app, params.id),
    response: alertChannelView,
    handle: ({ app, params, body }) => updateChannel(app, params.id, body),
  }),
  defineRoute({
    method: 'delete',
    path: '/alert-channels/:id',
    scope: 'alertChannel',
    summary: 'Delete an alert channel and its pending alerts',
    audit: 'alert_channel.deleted',
    params: idParam,
    handle: ({ app, params }) => deleteChannel(app, params.id),
  }),
  defineRoute({
    method: 'post',
    path: '/alert-channels/:id/test',
    scope: 'alertChannel',
    summary: 'Send a test message and return the result',
    audit: 'alert_channel.tested',
    params: idParam,
    response: sendResultView,
    handle: ({ app, params }) => testChannel(app, params.id),
  }),
];

export const incidentRoutes = [
  defineRoute({
    method: 'get',
    path: '/incidents',
    scope: 'filtered',
    summary: 'List incidents, newest first',
    query: z.strictObject({
      status: incidentStatus.optional(),
      ...shopQuery,
      ...createPageQueryShape(serialKey),
    }),
    response: createPageSchema(incidentView),
    handle: async ({ app, shops, query: { shop, ...query } }) =>
      listIncidents(app.db, { ...query, shopId: await resolveShopFilter(app, shop, shops) }, shops),
  }),
];
