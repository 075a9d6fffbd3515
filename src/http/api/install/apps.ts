import { createApp, deleteApp, rotateAppSecret, updateApp } from '../../../install/apps/save.ts';
import { appChanges, newApp, newSecret } from '../../../install/apps/settings.ts';
import { appSetup, buildAppSetup } from '../../../install/apps/setup.ts';
import { appFilter, appView, getApp, listApps, requireApp } from '../../../install/apps/view.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { idParam, type Route, defineRoute } from '../route.ts';

export const appRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/apps',
    scope: 'installation',
    summary: 'Create a Shopify app that its shops can install',
    status: 201,
    audit: 'app.created',
    body: newApp,
    response: appView,
    handle: ({ app, body }) => createApp(app, body),
  }),
  defineRoute({
    method: 'get',
    path: '/apps',
    scope: 'installation',
    summary: 'List apps, starting with the app configured by SHOPIFY_API_KEY',
    query: appFilter,
    response: createPageSchema(appView),
    handle: ({ app, query }) => listApps(app, query),
  }),
  defineRoute({
    method: 'get',
    path: '/apps/:id',
    scope: 'installation',
    summary: 'Read an app',
    params: idParam,
    response: appView,
    handle: ({ app, params }) => getApp(app, params.id),
  }),
  defineRoute({
    method: 'get',
    path: '/apps/:id/setup',
    scope: 'installation',
    summary: "Get the values for the app's settings in Shopify, and its shopify.app.toml",
    params: idParam,
    response: appSetup,
    handle: async ({ app, params }) => buildAppSetup(app.config, await requireApp(app, params.id)),
  }),
  defineRoute({
    method: 'patch',
    path: '/apps/:id',
    scope: 'installation',
    summary: "Update an app's settings or secrets",
    audit: 'app.updated',
    params: idParam,
    body: appChanges,
    readCurrent: ({ app, params }) => getApp(app, params.id),
    response: appView,
    handle: ({ app, params, body }) => updateApp(app, params.id, body),
  }),
  defineRoute({
    method: 'post',
    path: '/apps/:id/rotate-secret',
    scope: 'installation',
    summary: "Rotate an app's client secret; the previous secret remains valid",
    audit: 'app.secret_rotated',
    params: idParam,
    body: newSecret,
    response: appView,
    handle: ({ app, params, body }) => rotateAppSecret(app, params.id, body.clientSecret),
  }),
  defineRoute({
    method: 'delete',
    path: '/apps/:id',
    scope: 'installation',
    summary: 'Delete an app that no shop has installed',
    audit: 'app.deleted',
    params: idParam,
    handle: ({ app, params }) => deleteApp(app, params.id),
  }),
];
