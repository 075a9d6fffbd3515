import { STATUS_CODES } from 'node:http';
import type { ErrorRequestHandler, Response } from 'express';
import { z } from 'zod';
import { NewerSchemaError } from '../platform/database/migrations/migrate.ts';
import { isDatabaseOutage } from '../platform/database/outage.ts';
import { ConflictError, InputError, NotFoundError } from '../platform/errors.ts';
import type { Logger } from '../platform/logger.ts';
import { ShopifyError } from '../shopify/errors.ts';

/** An HTTP-specific error with a response `status`. */
export class HttpProblem extends Error {
  readonly status: number;

  constructor(status: number, detail: string) {
    super(detail);
    this.status = status;
  }
}

export const problemView = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .meta({ id: 'Problem' });

/**
 * Errors thrown by Express and its body parsers. Their messages are not used: they quote the body, which may
 * contain a token.
 */
const requestErrorSchema = z.object({
  status: z.int().min(400).max(499),
  type: z.string().optional(),
  limit: z.number().optional(),
});

function toProblemDetails(error: unknown): [status: number, detail: string] | null {
  if (error instanceof HttpProblem) return [error.status, error.message];
  if (error instanceof InputError) return [422, error.message];
  if (error instanceof NotFoundError) return [404, error.message];
  if (error instanceof ConflictError) return [409, error.message];
  if (error instanceof ShopifyError) return [502, error.message];
  if (error instanceof NewerSchemaError) return [503, error.message];
  if (isDatabaseOutage(error)) return [503, 'The database is unreachable. Retry the request later.'];
  const requestError = requestErrorSchema.safeParse(error).data;
  if (!requestError) return null;
  if (requestError.type === 'entity.parse.failed')
    return [400, 'The request body is not a valid JSON object.'];
  if (requestError.limit)
    return [413, `The request body exceeds the limit of ${requestError.limit / 1024 / 1024} MB.`];
  return [requestError.status, 'The request path or body has an invalid encoding: expected UTF-8.'];
}

/** Sends an RFC 9457 problem response. */
export function sendProblem(res: Response, status: number, detail: string): void {
  if (status === 401) res.set('www-authenticate', 'Bearer');
  res.status(status).type('application/problem+json');
  res.json({ type: 'about:blank', title: STATUS_CODES[status], status, detail });
}

export const createErrorHandler =
  (log: Logger): ErrorRequestHandler =>
  (error: unknown, req, res, _next) => {
    const problemDetails = toProblemDetails(error);
    // Log only the path: the query string may contain a token.
    if (!problemDetails) log.error({ err: error, method: req.method, path: req.path }, 'request failed');
    if (res.headersSent) res.destroy();
    else
      sendProblem(
        res,
        ...(problemDetails ?? [500, 'Internal server error. See the Tidemark log for details.']),
      );
  };
