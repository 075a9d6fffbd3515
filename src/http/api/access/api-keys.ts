import { z } from 'zod';
import { apiKeyView, apiKeyWithToken } from '../../../access/api-key-view.ts';
import { createApiKey, newApiKey, revokeApiKey } from '../../../access/api-keys.ts';
import { auditEntryView, auditFilter, listAuditEntries } from '../../../access/audit-log.ts';
import {
  apiKeyFilter,
  getApiKey,
  listActiveDescendants,
  listApiKeys,
} from '../../../access/find-api-keys.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { idParam, type Route, defineRoute } from '../route.ts';

export const apiKeyRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/api-keys',
    scope: 'filtered',
    summary: 'Create an API key and return its token',
    status: 201,
    body: newApiKey,
    response: apiKeyWithToken,
    handle: ({ app, principal, shops, body }) =>
      createApiKey(
        app,
        { ...body, shops: body.shops ?? shops },
        { actor: principal.name, parentId: principal.key?.id },
      ),
  }),
  defineRoute({
    method: 'get',
    path: '/api-keys',
    scope: 'filtered',
    summary: 'List API keys, newest first',
    query: apiKeyFilter,
    response: createPageSchema(apiKeyView),
    handle: ({ app, principal, shops, query }) =>
      listApiKeys(app, query, shops ? principal.key?.id : undefined),
  }),
  defineRoute({
    method: 'get',
    path: '/api-keys/:id',
    scope: 'apiKey',
    summary: 'Read an API key',
    params: idParam,
    response: apiKeyView,
    handle: ({ app, params }) => getApiKey(app, params.id),
  }),
  defineRoute({
    method: 'get',
    path: '/api-keys/:id/descendants',
    scope: 'apiKey',
    summary: 'List the active keys created with an API key, directly or not, which are revoked with it',
    params: idParam,
    response: z.object({ data: z.array(apiKeyView) }),
    handle: async ({ app, params }) => ({ data: await listActiveDescendants(app, params.id) }),
  }),
  defineRoute({
    method: 'delete',
    path: '/api-keys/:id',
    scope: 'apiKey',
    summary: 'Revoke an API key, its descendants and their sessions',
    params: idParam,
    async handle({ app, principal, params }) {
      await revokeApiKey(app, params.id, principal.name);
    },
  }),
];

export const auditRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/audit',
    scope: 'filtered',
    summary: 'List the audit log, newest first',
    query: auditFilter,
    response: createPageSchema(auditEntryView),
    handle: ({ app, principal, shops, query }) => listAuditEntries(app.db, query, { ...principal, shops }),
  }),
];
