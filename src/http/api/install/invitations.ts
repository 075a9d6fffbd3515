import { createInvitation, newInvitation } from '../../../install/invitations/create.ts';
import {
  getInvitation,
  invitationFilter,
  listInvitations,
  revokeInvitation,
} from '../../../install/invitations/manage.ts';
import { invitationView, invitationWithLink } from '../../../install/invitations/view.ts';
import { createPageSchema } from '../../../platform/paging.ts';
import { idParam, type Route, defineRoute } from '../route.ts';

export const invitationRoutes: Route[] = [
  defineRoute({
    method: 'post',
    path: '/invitations',
    scope: 'installation',
    summary: 'Create an install invitation and return its URL',
    status: 201,
    audit: 'invitation.created',
    body: newInvitation,
    response: invitationWithLink,
    handle: ({ app, body }) => createInvitation(app, body),
  }),
  defineRoute({
    method: 'get',
    path: '/invitations',
    scope: 'installation',
    summary: 'List invitations, newest first',
    query: invitationFilter,
    response: createPageSchema(invitationView),
    handle: ({ app, query }) => listInvitations(app, query),
  }),
  defineRoute({
    method: 'get',
    path: '/invitations/:id',
    scope: 'installation',
    summary: 'Read an invitation and its status',
    params: idParam,
    response: invitationView,
    handle: ({ app, params }) => getInvitation(app, params.id),
  }),
  defineRoute({
    method: 'delete',
    path: '/invitations/:id',
    scope: 'installation',
    summary: 'Revoke an invitation',
    audit: 'invitation.revoked',
    params: idParam,
    handle: ({ app, params }) => revokeInvitation(app, params.id),
  }),
];
