import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { buildJsonResponse, type MockResponse } from '../../loopback-server.ts';

/** An error in HubSpot's format, for a whole request or for one input of a batch. */
export class ApiError extends Error {
  readonly status: number;
  readonly #details: { category: string; context: Record<string, string[]>; errors: object[] };

  constructor(status: number, category: string, message: string, details: object = {}) {
    super(message);
    this.status = status;
    this.#details = { category, context: {}, errors: [], ...details };
  }

  toBatchError(context: Record<string, string[]> = {}): object {
    const details = this.#details;
    return {
      status: 'error',
      message: this.message,
      ...details,
      context: { ...details.context, ...context },
    };
  }

  get response(): MockResponse {
    return buildJsonResponse(this.status, { ...this.toBatchError(), correlationId: randomUUID() });
  }
}

export const createValidationError = (message: string, details?: object): ApiError =>
  new ApiError(400, 'VALIDATION_ERROR', message, details);

export const createNotFoundError = (ids: string[]): ApiError =>
  new ApiError(404, 'OBJECT_NOT_FOUND', 'Could not get some objects, they may be deleted or not exist.', {
    context: { ids },
  });

export const id = z.object({ id: z.string() });

export const createBatchSchema = <Input>(
  input: z.ZodType<Input>,
  maxInputs = 100,
): z.ZodObject<{ inputs: z.ZodArray<z.ZodType<Input>> }> =>
  z.object({ inputs: z.array(input).max(maxInputs) });

export function parseBody<Body>(schema: z.ZodType<Body>, body: unknown): Body {
  const parsed = schema.safeParse(body);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw createValidationError(
    `Invalid input JSON at ${issue?.path.join('.') ?? ''}: ${issue?.message ?? ''}`,
  );
}

/**
 * Builds a batch response. HubSpot guarantees no order, so `results` are reversed to expose clients that rely on
 * it.
 */
export function buildBatchResponse(
  status: number,
  now: Date,
  results: object[],
  errors: object[] = [],
): MockResponse {
  return buildJsonResponse(errors.length > 0 ? 207 : status, {
    status: 'COMPLETE',
    results: results.toReversed(),
    ...(errors.length > 0 && { numErrors: errors.length, errors }),
    startedAt: now,
    completedAt: now,
  });
}
