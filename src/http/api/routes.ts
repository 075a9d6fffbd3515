import { z } from 'zod';
import { apiKeyRoutes, auditRoutes } from './access/api-keys.ts';
import { sessionRoutes } from './access/session.ts';
import { channelRoutes, incidentRoutes } from './alerts.ts';
import { callRoutes } from './calls.ts';
import { countRoutes } from './counts.ts';
import { deliveryLogRoutes } from './delivery/deliveries.ts';
import { backfillRoutes } from './backfills.ts';
import { destinationRoutes } from './delivery/destinations.ts';
import { createPreviewRoutes } from './delivery/previews.ts';
import { digestRoutes } from './digests.ts';
import { eventRoutes } from './events.ts';
import { fleetRoutes } from './fleet.ts';
import { installationRoutes } from './installation.ts';
import { appRoutes } from './install/apps.ts';
import { invitationRoutes } from './install/invitations.ts';
import { privacyRoutes } from './install/privacy-requests.ts';
import { merchantRoutes } from './merchant/routes.ts';
import { buildOpenApiDocument, getOpenApiServers } from './openapi.ts';
import { reportRoutes } from './reports.ts';
import { type Route, defineRoute } from './route.ts';
import { runRoutes } from './runs.ts';
import { scheduleRoutes, triggerRoutes } from './schedules.ts';
import { shopNameRoutes, shopRoutes } from './shops.ts';

let openApiDocument: Record<string, unknown> | undefined;

export const routes: Route[] = [
  ...fleetRoutes,
  ...installationRoutes,
  ...shopRoutes,
  ...shopNameRoutes,
  ...runRoutes,
  ...countRoutes,
  ...reportRoutes,
  ...scheduleRoutes,
  ...eventRoutes,
  ...destinationRoutes,
  ...backfillRoutes,
  ...createPreviewRoutes('operator'),
  ...deliveryLogRoutes,
  ...callRoutes,
  ...digestRoutes,
  ...triggerRoutes,
  ...channelRoutes,
  ...incidentRoutes,
  ...appRoutes,
  ...invitationRoutes,
  ...privacyRoutes,
  ...sessionRoutes,
  ...apiKeyRoutes,
  ...auditRoutes,
  ...merchantRoutes,
  defineRoute({
    method: 'get',
    path: '/openapi.json',
    summary: 'Read the OpenAPI document',
    access: 'public',
    response: z.record(z.string(), z.unknown()),
    handle: ({ app }) => ({
      ...(openApiDocument ??= buildOpenApiDocument(routes)),
      servers: getOpenApiServers(app.config),
    }),
  }),
];
