import { z } from 'zod';
import type { Outcome } from '../../../delivery/outbound/guarded-client.ts';
import type { MakeRequest } from '../../../delivery/transport.ts';
import { DeliveryAbortError, type DeliveryResult } from '../../../delivery/delivery-result.ts';
import { tryParseJson } from '../../../platform/parse-input.ts';
import { SECOND } from '../../../platform/time.ts';
import type { RejectedResult } from '../crm/bisect.ts';
import { isUnsupportedStatus, RESPONSE_LIMITS, classifyRequestFailure } from '../crm/responses.ts';
import { SEARCH_WINDOW_MS, type SlidingWindowRateLimiter, WINDOW_MS } from './rate-limiter.ts';

export const API_VERSION = '2026-09';
export const KEYS_PAGE = 'Development > Keys > Service keys';

/** Aborting on the first HTTP 429 would repeat the entire batch, possibly indefinitely if the key is shared. */
const MAX_THROTTLED_ATTEMPTS = 3;
const INPUT_ERROR_STATUSES = new Set([400, 402, 404, 409, 422]);
/** HubSpot locks records during high-volume writes, and documents a delay of 2 seconds. */
const LOCKED_STATUS = 423;
const LOCK_DELAY_MS = 2 * SECOND;
/** The status of a merge that exceeds 250 identities. It concerns one record, and its body may be empty. */
const MERGE_LIMIT_STATUS = 414;

const errorDetailSchema = z.object({
  code: z.string().catch(''),
  message: z.string().catch(''),
  context: z
    .object({ propertyName: z.union([z.array(z.string()), z.string().transform((name) => [name])]) })
    .catch({ propertyName: [] }),
});

/** The error of an entire request or of one batch input. */
export const errorSchema = z.object({
  /** Restricted to an uppercase constant, because it is included in `reason`. */
  category: z
    .string()
    .regex(/^[A-Z_]{1,40}$/)
    .catch('ERROR'),
  message: z.string().catch(''),
  policyName: z.string().catch(''),
  context: z.object({ objectWriteTraceId: z.array(z.string()) }).catch({ objectWriteTraceId: [] }),
  /** The causes, for which `message` may be generic. */
  errors: z.array(errorDetailSchema).catch([]),
});

export type ApiError = z.infer<typeof errorSchema>;

export type ApiResponse<Body> = { body: Body; error?: undefined } | { error: ApiError; status: number };

export const toRejectedResult = ({ category, message, errors }: ApiError): RejectedResult => ({
  type: 'rejected',
  reason: `HubSpot rejected the request with category ${category}`,
  responseBody: [
    message,
    ...errors.map((detail) => detail.message).filter((text) => !message.includes(text)),
  ].join(' '),
});

export const isMissingScopeError = (response: ApiResponse<unknown>): boolean =>
  response.error?.category === 'MISSING_SCOPES';

export function throwMissingScopes(client: Client, scopes: string[]): never {
  const fix = `Grant the key these scopes in HubSpot under ${KEYS_PAGE}: ${[...new Set(scopes)].sort().join(', ')}.`;
  return client.abortDelivery({ type: 'revoked', reason: 'accessToken is missing required scopes', fix });
}

export interface Connection {
  apiOrigin: string;
  accessToken: string;
  rateLimiter: SlidingWindowRateLimiter;
  getQuotaResetTime: () => Date;
}

export interface ApiRequest {
  path: string;
  /** Defaults to POST if there is a `body`, and to GET otherwise. */
  method?: 'PATCH';
  body?: object;
  /** The scope to report as missing on HTTP 403. */
  scope: string;
  /** If true, a missing scope or an unsupported path is returned as an error instead of aborting the delivery. */
  isOptional?: boolean;
  /** If true, the request is also subject to the per-second limit of the search endpoints. */
  isSearch?: boolean;
}

/** The HubSpot client for one batch. After an error that is not an input error, all further requests throw. */
export class Client {
  readonly #connection: Connection;
  readonly #request: MakeRequest;
  #abortError: DeliveryAbortError | undefined;

  constructor(connection: Connection, request: MakeRequest) {
    this.#connection = connection;
    this.#request = request;
  }

  /** Returns the parsed response body or an input error. Throws DeliveryAbortError for any other failure. */
  async sendRequest<Body>(request: ApiRequest, schema: z.ZodType<Body>): Promise<ApiResponse<Body>> {
    for (let attempt = 1; ; attempt++) {
      const outcome = await this.#sendAttempt(request);
      if (outcome.status === null) this.abortDelivery(classifyRequestFailure(outcome));
      const { status, body: responseBody } = outcome;
      if (status >= 200 && status < 300) {
        const body = tryParseJson(schema, responseBody || '{}');
        if (body === undefined)
          this.abortDelivery({
            type: 'unavailable',
            reason: 'the response body does not match the HubSpot schema',
            responseBody,
          });
        return { body };
      }
      // A proxy error page or a removed endpoint is not an input error, so `message` is required.
      const error = tryParseJson(errorSchema, responseBody);
      if (error?.message && INPUT_ERROR_STATUSES.has(status)) return { error, status };
      if (status === LOCKED_STATUS) this.#connection.rateLimiter.pauseRequests(LOCK_DELAY_MS);
      if (status === MERGE_LIMIT_STATUS || (request.isOptional && isUnsupportedStatus(status)))
        return { error: error ?? errorSchema.parse({}), status };
      const result = this.#classifyError(outcome, error, request.scope);
      if (result.type !== 'slow_down' || attempt === MAX_THROTTLED_ATTEMPTS) this.abortDelivery(result);
    }
  }

  /**
   * Returns the parsed response body, and aborts the delivery on any error. For requests that no single record can
   * fail.
   */
  async sendRequiredRequest<Body>(request: ApiRequest, schema: z.ZodType<Body>): Promise<Body> {
    const response = await this.sendRequest(request, schema);
    if (response.error) this.abortDelivery({ ...toRejectedResult(response.error), type: 'unavailable' });
    return response.body;
  }

  abortDelivery(result: DeliveryResult): never {
    throw (this.#abortError ??= new DeliveryAbortError(result));
  }

  async #sendAttempt({ method, path, body, isSearch = false }: ApiRequest): Promise<Outcome> {
    const { apiOrigin, accessToken, rateLimiter } = this.#connection;
    this.#throwIfAborted();
    await rateLimiter.acquireSlot(isSearch);
    if (this.#abortError) rateLimiter.cancelSlot(isSearch);
    this.#throwIfAborted();
    const outcome = await this.#request({
      url: apiOrigin + path,
      method: method ?? (body ? 'POST' : 'GET'),
      headers: {
        authorization: `Bearer ${accessToken}`,
        ...(body && { 'content-type': 'application/json' }),
      },
      body: body && JSON.stringify(body),
      ...RESPONSE_LIMITS,
    });
    const policyName = outcome.status === 429 && tryParseJson(errorSchema, outcome.body)?.policyName;
    // Other clients share the account's search limit, whose HTTP 429 says nothing about the 10-second window.
    if (policyName === 'SECONDLY') rateLimiter.pauseRequests(SEARCH_WINDOW_MS);
    if (policyName === 'DAILY' || policyName === 'SECONDLY') rateLimiter.cancelSlot(isSearch);
    else rateLimiter.releaseSlot(outcome, isSearch);
    return outcome;
  }

  #throwIfAborted(): void {
    if (this.#abortError) throw this.#abortError;
  }

  #classifyError(outcome: Outcome, error: ApiError | undefined, scope: string): DeliveryResult {
    const failure = classifyRequestFailure(outcome);
    if (outcome.status === LOCKED_STATUS) return { ...failure, type: 'slow_down', waitMs: LOCK_DELAY_MS };
    if (outcome.status === 401) {
      const fix = `Create a new key in HubSpot under ${KEYS_PAGE}, and set it as accessToken of this destination.`;
      return { ...failure, type: 'revoked', fix };
    }
    if (outcome.status === 403 && error)
      return {
        ...failure,
        type: 'revoked',
        fix: `Grant the key the scope ${scope} in HubSpot under ${KEYS_PAGE}.`,
      };
    if (error?.policyName === 'DAILY')
      return { ...failure, type: 'quota_spent', until: this.#connection.getQuotaResetTime() };
    return failure.type === 'slow_down' ? { ...failure, waitMs: failure.waitMs ?? WINDOW_MS } : failure;
  }
}

/**
 * Runs `task` on all `items` concurrently. Throws the first error only after all have settled, so successful writes
 * are recorded.
 */
export async function runConcurrently<Item>(
  items: Iterable<Item>,
  task: (item: Item) => Promise<void>,
): Promise<void> {
  const failed = (await Promise.allSettled([...items].map(task))).find(
    (settledResult) => settledResult.status === 'rejected',
  );
  if (failed) throw failed.reason;
}
