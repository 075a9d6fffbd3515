import type { Request, Response } from 'express';
import { z } from 'zod';
import { type Operator, getScopedKey } from '../../access/operator.ts';
import type { App } from '../../app.ts';
import { parseInput } from '../../platform/parse-input.ts';
import type { ShopScope } from '../../shops/scope.ts';
import { extractEditedFields } from './representation.ts';
import {
  assertInputInScope,
  assertPathInScope,
  assertScopeDeclaration,
  createInstallationError,
  type RouteScope,
} from './route-scope.ts';

/** The authenticated caller. `name` is the actor in the audit log. */
export type Principal = Operator | { kind: 'merchant'; name: string; shopId: number; domain: string };

export interface Access {
  operator: Extract<Principal, { kind: 'operator' }>;
  merchant: Extract<Principal, { kind: 'merchant' }>;
  public: null;
}

interface RouteMetadata {
  method: 'get' | 'post' | 'patch' | 'delete';
  /** Relative to /api/v1, with parameters as `:name`. */
  path: string;
  summary: string;
  /** The success status code. Defaults to 200, or to 204 if there is no `response`. */
  status?: 200 | 201 | 202;
  /**
   * The audit action of a successful request, such as `shop.updated`. Set for changes and for reads of buyer data.
   */
  audit?: string;
  /** Set if the request body is a file of this media type instead of JSON. */
  upload?: { type: string; maxBytes: number };
  /** Set if the response body is text of this media type instead of JSON. */
  download?: string;
}

interface RouteDefinition<
  AccessKind extends keyof Access,
  Params,
  Query,
  Body,
  ResponseBody,
> extends RouteMetadata {
  /** Defaults to `operator`. */
  access?: AccessKind;
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  response?: z.ZodType<ResponseBody>;
  /** For a PATCH route: reads the resource as its GET route does, so that the response is accepted as a body. */
  readCurrent?: (input: {
    app: App;
    principal: Access[AccessKind];
    shops: ShopScope;
    params: Params;
  }) => Promise<unknown>;
  handle(input: {
    app: App;
    principal: Access[AccessKind];
    /** The caller's shop scope. A route with the scope `filtered` must apply it. */
    shops: ShopScope;
    params: Params;
    query: Query;
    body: Body;
    req: Request;
    res: Response;
  }): Promise<NoInfer<ResponseBody>> | NoInfer<ResponseBody>;
}

/** An operator route must declare `scope`. A merchant route reads its shop from `principal`. */
type ScopeDeclaration<AccessKind> = 'operator' extends AccessKind ? { scope: RouteScope } : { scope?: never };

/** One API operation: the single source for routing, validation and the OpenAPI document. */
export interface Route extends RouteMetadata {
  access: keyof Access;
  scope?: RouteScope;
  params?: z.ZodType;
  query?: z.ZodType;
  body?: z.ZodType;
  response?: z.ZodType;
  acceptsRepresentation: boolean;
  /** Validates the request and runs the handler. `principal.kind` must match `access`. */
  handleRequest(app: App, principal: Principal | null, req: Request, res: Response): Promise<unknown>;
}

const EMPTY_SCHEMA = z.strictObject({});

function parseRequestPart<Value>(schema: z.ZodType<Value> | undefined, value: unknown): Value {
  return parseInput(schema ?? EMPTY_SCHEMA, value ?? {}) as Value;
}

function getPrincipalScope(principal: Principal | null): ShopScope {
  if (principal === null) return [];
  return principal.kind === 'merchant' ? [principal.domain] : principal.shops;
}

export function defineRoute<
  AccessKind extends keyof Access = 'operator',
  Params = never,
  Query = never,
  Body = never,
  ResponseBody = void,
>(
  definition: RouteDefinition<AccessKind, Params, Query, Body, ResponseBody> &
    ScopeDeclaration<NoInfer<AccessKind>>,
): Route {
  const { method, path, access = 'operator', readCurrent } = definition;
  if (access === 'operator') assertScopeDeclaration(method, path, definition.scope);
  const scope: RouteScope = definition.scope ?? 'installation';

  const handleRequest: Route['handleRequest'] = async (app, principal, req, res) => {
    const key = principal?.kind === 'operator' ? getScopedKey(principal) : null;
    if (key && scope === 'installation') throw createInstallationError();
    const params = parseRequestPart(definition.params, req.params);
    if (key) await assertPathInScope(app.db, key, scope, params);
    const query = parseRequestPart(definition.query, req.query);
    // The audit entry lists the fields of `req.body`.
    if (readCurrent)
      req.body = await extractEditedFields(req.body, definition.body, () =>
        readCurrent({
          app,
          principal: principal as Access[AccessKind],
          shops: getPrincipalScope(principal),
          params,
        }),
      );
    const body = parseRequestPart(definition.body, req.body);
    if (key) await assertInputInScope(app.db, key, scope, { query, body });

    const usage = { hasReadShops: false };
    const responseBody = await definition.handle({
      app,
      principal: principal as Access[AccessKind],
      get shops() {
        usage.hasReadShops = true;
        return getPrincipalScope(principal);
      },
      params,
      query,
      body,
      req,
      res,
    });
    if (key && scope === 'filtered' && !usage.hasReadShops)
      throw new Error(
        `Route ${method.toUpperCase()} ${path} has scope "filtered", but its handler did not read shops`,
      );
    return responseBody;
  };
  return { ...definition, access, acceptsRepresentation: readCurrent !== undefined, handleRequest };
}

export const idParam = z.object({ id: z.string().max(100) });
