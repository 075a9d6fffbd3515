import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Outcome } from '../../../delivery/outbound/guarded-client.ts';
import type { MakeRequest } from '../../../delivery/transport.ts';
import { DeliveryAbortError } from '../../../delivery/delivery-result.ts';
import { tryParseJson } from '../../../platform/parse-input.ts';
import { SECOND } from '../../../platform/time.ts';
import { type RejectedResult, sendWithBisection } from '../crm/bisect.ts';
import { isUnsupportedStatus, RESPONSE_LIMITS, classifyRequestFailure } from '../crm/responses.ts';
import type { Endpoint, Throttle } from './throttle.ts';
import { type KlaviyoSettings, REQUIRED_SCOPES } from './settings.ts';

const REVISION = '2026-10-15';
const MEDIA_TYPE = 'application/vnd.api+json';
/**
 * Other integrations share the account's rate limits. Waiting up to this long is cheaper than restarting the batch.
 */
const MAX_INLINE_RETRY_DELAY_MS = 2 * SECOND;

const BODY_ERROR_STATUSES = [400, 404, 409, 413, 422];
/** Endpoints that delivery does not require. A permission error on them returns a rejection instead of aborting. */
const OPTIONAL_ENDPOINTS: Endpoint[] = [
  'accounts',
  'events',
  'lists',
  'metrics',
  'profiles',
  'profile-merge',
];

const errorsSchema = z.object({
  errors: z.array(
    z.looseObject({
      detail: z.string().nullish(),
      source: z.object({ pointer: z.string().nullish() }).nullish(),
      meta: z.looseObject({ duplicate_profile_id: z.string().nullish() }).nullish(),
    }),
  ),
});

/** The parsed error response for a rejected request body. */
export interface Rejection {
  status: number;
  rejectedResult: RejectedResult;
  errors: { pointer: string; rejectedResult: RejectedResult }[];
  /** The id of the existing profile that already has one of the identifiers. */
  duplicateProfileId: string | undefined;
}

export type ApiResponse = { body: unknown; rejection?: never } | { rejection: Rejection };

export const formatRejectionReason = (attribute: string | undefined, status: number): string =>
  `Klaviyo rejected ${attribute ? `the attribute ${attribute}` : 'the request'} (HTTP ${status})`;

function parseRejection(status: number, body: string): Rejection {
  const buildRejectedResult = (responseBody: string, pointer = ''): RejectedResult => {
    // Matches only Klaviyo's attribute names, because `reason` must not contain buyer data.
    const name = /\/(email|phone_number|properties|time|value|consented_at|list)\b/.exec(pointer)?.[1];
    return { type: 'rejected', reason: formatRejectionReason(name, status), responseBody };
  };
  const apiErrors = tryParseJson(errorsSchema, body)?.errors ?? [];
  const errors = apiErrors.map((error) => {
    const pointer = error.source?.pointer ?? '';
    return { pointer, rejectedResult: buildRejectedResult(JSON.stringify(error), pointer) };
  });
  const duplicateProfileId = apiErrors[0]?.meta?.duplicate_profile_id ?? undefined;
  return {
    status,
    rejectedResult: errors[0]?.rejectedResult ?? buildRejectedResult(body),
    errors,
    duplicateProfileId,
  };
}

function createAbortError(outcome: Outcome, endpoint: Endpoint): DeliveryAbortError {
  if (outcome.status !== 401 && outcome.status !== 403)
    return new DeliveryAbortError(classifyRequestFailure(outcome));
  const scopes =
    endpoint === 'data-privacy-deletion-jobs' ? 'full access to Data Privacy as well' : REQUIRED_SCOPES;
  return new DeliveryAbortError({
    type: 'revoked',
    reason: outcome.status === 401 ? 'HTTP 401' : `HTTP 403, apiKey has no access to ${endpoint}`,
    responseBody: outcome.body,
    fix: `In Klaviyo, under Settings → API keys, create a private key with ${scopes}, and set it as apiKey of this destination.`,
  });
}

/**
 * The Klaviyo client for one batch. It throws DeliveryAbortError for every failure except a rejected request body.
 */
export class Api {
  readonly #settings: KlaviyoSettings;
  readonly #request: MakeRequest;
  readonly #throttle: Throttle;

  constructor(settings: KlaviyoSettings, request: MakeRequest, throttle: Throttle) {
    this.#settings = settings;
    this.#request = request;
    this.#throttle = throttle;
  }

  get(endpoint: Endpoint, pathSuffix = ''): Promise<ApiResponse> {
    return this.#sendRequest(endpoint, { method: 'GET', pathSuffix });
  }

  post(endpoint: Endpoint, data: object, pathSuffix = ''): Promise<ApiResponse> {
    return this.#sendRequest(endpoint, { method: 'POST', pathSuffix, body: JSON.stringify({ data }) });
  }

  /**
   * Posts `items` as a bulk job and retries without invalid items, which fail the entire job. Returns the rejected
   * items.
   */
  postJob<Item>(
    endpoint: Endpoint,
    items: Item[],
    buildJob: (chunk: Item[]) => object,
  ): Promise<Map<Item, RejectedResult>> {
    return sendWithBisection(items, async (chunk) => {
      const { rejection } = await this.post(endpoint, buildJob(chunk));
      if (!rejection) return null;
      const invalidItems = rejection.errors.flatMap(({ pointer, rejectedResult }) => {
        if (pointer.startsWith('/data/relationships/'))
          return chunk.map((item) => [item, rejectedResult] as const);
        const item = chunk[Number(/^\/data\/attributes\/[\w-]+\/data\/(\d+)/.exec(pointer)?.[1])];
        return item === undefined ? [] : [[item, rejectedResult] as const];
      });
      return { rejectedResult: rejection.rejectedResult, invalidItems: new Map(invalidItems) };
    });
  }

  async #sendRequest(
    endpoint: Endpoint,
    { method, pathSuffix, body }: { method: string; pathSuffix: string; body?: string },
  ) {
    const { apiOrigin, apiKey } = this.#settings;
    const headers = { authorization: `Klaviyo-API-Key ${apiKey}`, revision: REVISION, accept: MEDIA_TYPE };
    const sendAttempt = async (): Promise<Outcome> => {
      await this.#throttle(endpoint);
      return this.#request({
        url: `${apiOrigin}/api/${endpoint}${pathSuffix}`,
        method,
        headers: body ? { ...headers, 'content-type': MEDIA_TYPE } : headers,
        body,
        ...RESPONSE_LIMITS,
      });
    };
    let outcome = await sendAttempt();
    if (outcome.status === 429 && outcome.retryAfterMs && outcome.retryAfterMs <= MAX_INLINE_RETRY_DELAY_MS) {
      await sleep(outcome.retryAfterMs);
      outcome = await sendAttempt();
    }
    if (outcome.status === null) throw createAbortError(outcome, endpoint);
    const { status } = outcome;
    if (
      BODY_ERROR_STATUSES.includes(status) ||
      (OPTIONAL_ENDPOINTS.includes(endpoint) && isUnsupportedStatus(status))
    )
      return { rejection: parseRejection(status, outcome.body) };
    if (status >= 300) throw createAbortError(outcome, endpoint);
    const json = tryParseJson(z.unknown(), outcome.body);
    // A non-JSON body, such as a proxy's HTML page, must not count as a successful delivery.
    if (json === undefined && status !== 202) throw createInvalidResponseError();
    return { body: json };
  }
}

const createInvalidResponseError = (): DeliveryAbortError =>
  new DeliveryAbortError({
    type: 'unavailable',
    reason: 'the response body does not match the Klaviyo schema',
  });

/**
 * Returns the `data` field of `response`, parsed with `schema`. Throws DeliveryAbortError on a rejection or a
 * schema mismatch.
 */
export function parseResponseData<Data>(response: ApiResponse, schema: z.ZodType<Data>): Data {
  if (response.rejection)
    throw new DeliveryAbortError({ type: 'unavailable', reason: `HTTP ${response.rejection.status}` });
  const parsed = z.object({ data: schema }).safeParse(response.body);
  if (!parsed.success) throw createInvalidResponseError();
  return parsed.data.data;
}
