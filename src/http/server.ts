import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import express, { type Express, Router } from 'express';
import type { App } from '../app.ts';
import { buildListeningUrl } from '../platform/config/config.ts';
import { isInNetworks } from '../platform/config/setting-formats.ts';
import { getErrorMessage, StartupError } from '../platform/errors.ts';
import { SECOND } from '../platform/time.ts';
import { createApiRouter } from './api/router.ts';
import { routes } from './api/routes.ts';
import { createDashboardRouter } from './dashboard.ts';
import { createHealthRouter } from './health.ts';
import { createInstallRouter } from './install/router.ts';
import { createManualRouter } from './manual.ts';
import { createMetricsRouter } from './metrics.ts';
import { createErrorHandler, sendProblem } from './problem.ts';
import { createSecurityHeadersMiddleware } from './security-headers.ts';
import { buildSubPathPatterns } from './sub-path.ts';
import { createTriggerRouter } from './triggers.ts';
import { createInvalidTokenLimiter } from './auth/invalid-token-limiter.ts';

const CLOSE_GRACE_MS = 10 * SECOND;

export type Role = 'web' | 'worker' | 'all';

interface HttpServer {
  url: string;
  close(): Promise<void>;
}

function createHandler(app: App, role: Role): Express {
  const handler = express();
  handler.set('trust proxy', (address: string) => isInNetworks(address, app.config.trustedProxies));
  handler.set('etag', false);
  handler.use(createSecurityHeadersMiddleware(app.config));

  const router = Router().use(createHealthRouter(app), createMetricsRouter(app));
  if (role !== 'worker')
    router
      .use('/api/v1', createApiRouter(app, routes))
      .use(createTriggerRouter(app), createInstallRouter(app));
  // Mount the root first, so that a sub-path such as /api does not shadow a route.
  const subPaths = buildSubPathPatterns(app.config);
  for (const path of ['/', ...subPaths]) handler.use(path, router);
  // Mount the root last for these two routers, which also respond to unknown paths.
  const pages = [createManualRouter(app.config), createDashboardRouter(app.config)];
  if (role !== 'worker') for (const path of [...subPaths, '/']) handler.use(path, pages);

  handler.use((_req, res) => {
    sendProblem(res, 404, 'No route matches the request path.');
  });
  return handler.use(createInvalidTokenLimiter(app.log), createErrorHandler(app.log));
}

/** Starts the HTTP server. With `role` "worker", it serves only the health and metrics endpoints. */
export async function startHttpServer(app: App, role: Role): Promise<HttpServer> {
  // A queue that cannot start must fail the startup, not the first request.
  await app.queue.start();
  const { host, port } = app.config;
  const server = createServer({ keepAliveTimeout: 65 * SECOND }, createHandler(app, role)).listen(port, host);
  await once(server, 'listening').catch((error: unknown) => {
    const cause = getErrorMessage(error);
    throw new StartupError(`Cannot listen on ${host}:${port} (${cause}). Set PORT or TIDEMARK_HOST.`);
  });
  return {
    url: buildListeningUrl(host, (server.address() as AddressInfo).port),
    async close() {
      const idleCloseInterval = setInterval(() => server.closeIdleConnections(), 50);
      const forceCloseTimeout = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
      await server[Symbol.asyncDispose]();
      clearInterval(idleCloseInterval);
      clearTimeout(forceCloseTimeout);
    },
  };
}
