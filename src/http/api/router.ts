import express, { type Request, type RequestHandler, type Response, Router } from 'express';
import type { App } from '../../app.ts';
import { authenticate } from '../auth/authenticate.ts';
import { HttpProblem } from '../problem.ts';
import { auditRequest } from './audit-request.ts';
import { assertInputLimits } from './input-limits.ts';
import type { Route } from './route.ts';
import type { IncomingMessage } from 'node:http';
import { mayHaveInexactNumber, parseExactJson } from '../../platform/exact-json.ts';

const MAX_JSON_BYTES = 1024 * 1024;

// Content-Type is ignored and the body is parsed in the route's format, so `curl -d` works without headers.
const acceptAnyType = (): boolean => true;

/** The bodies that are parsed again, because `express.json` may have rounded a number. */
const inexactBodies = new WeakMap<IncomingMessage, string>();

function retainInexactBody(req: IncomingMessage, _res: unknown, body: Buffer): void {
  const text = new TextDecoder().decode(body);
  if (mayHaveInexactNumber(text)) inexactBodies.set(req, text);
}

const createBodyParser = ({ upload }: Route): RequestHandler =>
  upload
    ? express.raw({ type: acceptAnyType, limit: upload.maxBytes })
    : express.json({ type: acceptAnyType, limit: MAX_JSON_BYTES, verify: retainInexactBody });

function readBody(parser: RequestHandler, req: Request, res: Response): Promise<void> {
  return new Promise((resolve, reject) => {
    void parser(req, res, (error: unknown) => (error instanceof Error ? reject(error) : resolve()));
  });
}

function createRouteHandler(app: App, route: Route): RequestHandler {
  const parser = createBodyParser(route);
  return async (req, res) => {
    const principal = await authenticate(app, req, route.access);
    await readBody(parser, req, res);
    for (const part of [req.params, req.query, req.body]) assertInputLimits(part);
    const inexactBody = inexactBodies.get(req);
    if (inexactBody) req.body = parseExactJson(inexactBody);
    const responseBody = await route.handleRequest(app, principal, req, res);
    if (principal) await auditRequest(app, { route, principal, req, responseBody });
    if (route.download) res.type(route.download).send(responseBody);
    else if (route.response) res.status(route.status ?? 200).json(responseBody);
    else res.status(route.status ?? 204).end();
  };
}

export function createApiRouter(app: App, routes: Route[]): Router {
  const router = Router();
  router.use((_req, res, next) => {
    res.set('cache-control', 'no-store');
    next();
  });
  for (const route of routes) router[route.method](route.path, createRouteHandler(app, route));
  router.use(async (req) => {
    await authenticate(app, req, 'operator');
    throw new HttpProblem(
      404,
      `No API route matches method ${req.method} and the request path. See /api/v1/openapi.json.`,
    );
  });
  return router;
}
