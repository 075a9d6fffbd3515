import { createDigest, deleteDigest, digestChanges, newDigest, updateDigest } from '../../digests/save.ts';
import { digestFilter, digestView, getDigest, listDigests } from '../../digests/view.ts';
import { createPageSchema } from '../../platform/paging.ts';
import { idParam, type Route, defineRoute } from './route.ts';
import { digestRunFilter, digestRunView, listDigestRuns } from '../../digests/run-log.ts';

export const digestRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/digests',
    scope: 'body',
    summary: 'Create a daily digest',
    status: 201,
    audit: 'digest.created',
    body: newDigest,
    response: digestView,
    handle: ({ app, body }) => createDigest(app, body),
  }),
  defineRoute({
    method: 'get',
    path: '/digests',
    scope: 'filtered',
    summary: 'List digests',
    query: digestFilter,
    response: createPageSchema(digestView),
    handle: ({ app, shops, query }) => listDigests(app.db, query, shops),
  }),
  defineRoute({
    method: 'get',
    path: '/digests/:id',
    scope: 'digest',
    summary: 'Read a digest',
    params: idParam,
    response: digestView,
    handle: ({ app, params }) => getDigest(app.db, params.id),
  }),
  defineRoute({
    method: 'get',
    path: '/digests/:id/runs',
    scope: 'digest',
    summary: "List a digest's runs of the last 30 days, newest first",
    params: idParam,
    query: digestRunFilter,
    response: createPageSchema(digestRunView),
    async handle({ app, shops, params, query }) {
      const { id } = await getDigest(app.db, params.id);
      return listDigestRuns(app.db, id, query, shops);
    },
  }),
  defineRoute({
    method: 'patch',
    path: '/digests/:id',
    scope: 'digest',
    summary: 'Update a digest',
    audit: 'digest.updated',
    params: idParam,
    body: digestChanges,
    readCurrent: ({ app, params }) => getDigest(app.db, params.id),
    response: digestView,
    handle: ({ app, params, body }) => updateDigest(app, params.id, body),
  }),
  defineRoute({
    method: 'delete',
    path: '/digests/:id',
    scope: 'digest',
    summary: 'Delete a digest',
    audit: 'digest.deleted',
    params: idParam,
    handle: ({ app, params }) => deleteDigest(app.db, params.id),
  }),
];
