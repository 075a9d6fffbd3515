import { z } from 'zod';
import type { OutboundRequest, Outcome } from '../../../delivery/outbound/guarded-client.ts';
import type { MakeRequest } from '../../../delivery/transport.ts';
import { DeliveryAbortError } from '../../../delivery/delivery-result.ts';
import { tryParseJson } from '../../../platform/parse-input.ts';
import { splitIntoChunks } from '../../../platform/split-by-size.ts';
import { type Clock, SECOND } from '../../../platform/time.ts';
import { isUnsupportedStatus, RESPONSE_LIMITS, classifyRequestFailure } from '../crm/responses.ts';
import { parseErrorCode, requireValue, parseSuspension } from './responses.ts';
import type { SalesforceSettings } from './settings.ts';
import { type Session, createSession } from './authenticate.ts';

const API_VERSION = '65.0';
export const DATA_API_PATH = `/services/data/v${API_VERSION}`;

/**
 * The maximum number of queries and collections in a composite request, which counts once against the daily quota.
 */
export const MAX_SUBREQUESTS = 5;
export const MAX_COLLECTION_RECORDS = 200;

/** Salesforce limits the URL and headers to 16,384 bytes in total. */
export const MAX_URL_LENGTH = 14_000;

/** Returns 30 seconds plus 250 ms per record, because each record may run the org's triggers and flows. */
const computeTimeoutMs = (subrequests: Subrequest[]): number =>
  30 * SECOND + subrequests.reduce((sum, { body }) => sum + (body?.records.length ?? 0) * 250, 0);

const buildJsonHeaders = (token: string): Record<string, string> => ({
  authorization: `Bearer ${token}`,
  'content-type': 'application/json',
});

export interface Subrequest {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  url: string;
  body?: { allOrNone: false; records: object[] };
  httpHeaders?: Record<string, string>;
}

const subresponseSchema = z.object({ httpStatusCode: z.int(), body: z.unknown() });

export type Subresponse = z.infer<typeof subresponseSchema>;

/** The state that is shared across batches. */
export interface Connection {
  settings: SalesforceSettings;
  clock: Clock;
  session?: Session;
  /** True after a composite request was rejected. Each subrequest is then sent individually. */
  isCompositeDisabled?: true;
}

/** The cached org metadata is stale, for example because a field was deleted or the Run As user lost access to it. */
export class SetupChangedError extends DeliveryAbortError {}

const SETUP_ERROR_CODES = new Set(['INVALID_FIELD', 'INVALID_TYPE', 'NOT_FOUND', 'INSUFFICIENT_ACCESS']);

/** Creates the error that aborts the delivery after a required subrequest failed. */
export function createAbortError({ httpStatusCode, body }: Subresponse): DeliveryAbortError {
  const responseBody = JSON.stringify(body ?? null);
  const code = parseErrorCode(responseBody);
  const result = {
    type: 'unavailable',
    reason: code ?? `HTTP ${httpStatusCode}`,
    responseBody,
  } as const;
  return SETUP_ERROR_CODES.has(code ?? '') ? new SetupChangedError(result) : new DeliveryAbortError(result);
}

export function parseBody<Body>(schema: z.ZodType<Body>, subresponse: Subresponse): Body {
  if (subresponse.httpStatusCode !== 200) throw createAbortError(subresponse);
  return requireValue(schema.safeParse(subresponse.body).data);
}

type Request = Pick<OutboundRequest, 'method' | 'headers' | 'body' | 'timeoutMs'>;

/** Returns true if `status` is a subrequest-level result rather than a request-level failure. */
const isSubresponseStatus = (status: number | null): boolean =>
  status === 200 || status === 400 || isUnsupportedStatus(status);

/** The Salesforce client for one batch. It throws DeliveryAbortError if the org accepts no requests. */
export class Api {
  readonly settings: SalesforceSettings;
  readonly #connection: Connection;
  readonly #request: MakeRequest;

  constructor(connection: Connection, request: MakeRequest) {
    this.settings = connection.settings;
    this.#connection = connection;
    this.#request = request;
  }

  async session(): Promise<Session> {
    return (this.#connection.session ??= await createSession(this.settings, this.#request));
  }

  get isCompositeDisabled(): boolean {
    return this.#connection.isCompositeDisabled ?? false;
  }

  /** Sends `subrequests` in order, in the minimum number of requests. Returns each paired with its response. */
  async sendSubrequests<Item extends Subrequest>(subrequests: Item[]): Promise<[Item, Subresponse][]> {
    const responsePairs: [Item, Subresponse][] = [];
    for (const chunk of splitIntoChunks(subrequests, MAX_SUBREQUESTS)) {
      const subresponses = this.isCompositeDisabled ? null : await this.#sendComposite(chunk);
      for (const [index, subrequest] of chunk.entries()) {
        const subresponse = subresponses
          ? requireValue(subresponses[index])
          : await this.#sendSubrequest(subrequest);
        const suspension =
          subresponse.httpStatusCode >= 400 &&
          this.#findSuspensionError(JSON.stringify(subresponse.body ?? null));
        if (suspension) throw suspension;
        responsePairs.push([subrequest, subresponse]);
      }
    }
    return responsePairs;
  }

  /** Sends `subrequests` as one composite request. Returns null if the org does not support composite requests. */
  async #sendComposite(subrequests: Subrequest[]): Promise<Subresponse[] | null> {
    const compositeRequest = subrequests.map(({ method, url, body, httpHeaders }, index) => {
      return { method, url, body, httpHeaders, referenceId: `call${index}` };
    });
    const outcome = await this.#sendAuthenticated(`${DATA_API_PATH}/composite`, (token) => ({
      method: 'POST',
      headers: buildJsonHeaders(token),
      body: JSON.stringify({ allOrNone: false, collateSubrequests: false, compositeRequest }),
      timeoutMs: computeTimeoutMs(subrequests),
    }));
    if (outcome.status === 200)
      return requireValue(
        tryParseJson(z.object({ compositeResponse: z.array(subresponseSchema) }), outcome.body),
      ).compositeResponse;
    if (
      outcome.status === null ||
      !isUnsupportedStatus(outcome.status) ||
      this.#findSuspensionError(outcome.body)
    )
      throw this.#createAbortError(outcome);
    this.#connection.isCompositeDisabled = true;
    return null;
  }

  async #sendSubrequest(subrequest: Subrequest): Promise<Subresponse> {
    const { method, url, body, httpHeaders } = subrequest;
    // SetupChangedError restarts the batch, which then builds shorter queries.
    if (url.length > MAX_URL_LENGTH)
      throw new SetupChangedError({
        type: 'unavailable',
        reason: `query URL length ${url.length} exceeds the maximum of ${MAX_URL_LENGTH}`,
      });
    const outcome = await this.#sendAuthenticated(url, (token) => ({
      method,
      headers: { ...buildJsonHeaders(token), ...httpHeaders },
      body: body && JSON.stringify(body),
      timeoutMs: computeTimeoutMs([subrequest]),
    }));
    if (outcome.status === null || !isSubresponseStatus(outcome.status))
      throw this.#createAbortError(outcome);
    return { httpStatusCode: outcome.status, body: tryParseJson(z.unknown(), outcome.body) };
  }

  /**
   * Sends a SOAP `operation` that REST lacks, such as merge. Returns the response XML, which may be a
   * SOAP fault.
   */
  async sendSoapRequest(operation: string): Promise<string> {
    const outcome = await this.#sendAuthenticated(`/services/Soap/u/${API_VERSION}`, (token) => ({
      method: 'POST',
      headers: { 'content-type': 'text/xml; charset=utf-8', soapaction: '""' },
      body:
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns="urn:partner.soap.sforce.com">' +
        `<s:Header><SessionHeader><sessionId>${token}</sessionId></SessionHeader></s:Header>` +
        `<s:Body>${operation}</s:Body></s:Envelope>`,
      timeoutMs: 80 * SECOND,
    }));
    if (outcome.status === 200) return outcome.body;
    // Only the SOAP API rejects JWT-based tokens, so this rejection must not abort the delivery.
    const code = outcome.status === null ? undefined : parseErrorCode(outcome.body);
    const isRejection = (outcome.status === 500 && code) || isUnsupportedStatus(outcome.status);
    if (outcome.status !== null && isRejection && code !== 'REQUEST_LIMIT_EXCEEDED') return outcome.body;
    throw this.#createAbortError(outcome);
  }

  async #sendAuthenticated(path: string, buildRequest: (token: string) => Request): Promise<Outcome> {
    const sendAttempt = async (): Promise<Outcome> => {
      const { token, instanceUrl } = await this.session();
      const url = (this.settings.apiOrigin ?? instanceUrl) + path;
      return this.#request({ url, ...RESPONSE_LIMITS, ...buildRequest(token) });
    };
    const outcome = await sendAttempt();
    if (outcome.status === 200 || (this.isCompositeDisabled && isSubresponseStatus(outcome.status)))
      return outcome;
    // Reset the session after any failure, because only a new token contains the instance URL of a migrated org.
    this.#connection.session = undefined;
    const hasExpired = outcome.status !== null && parseErrorCode(outcome.body) === 'INVALID_SESSION_ID';
    return hasExpired || outcome.status === 401 ? sendAttempt() : outcome;
  }

  #findSuspensionError(responseBody: string): DeliveryAbortError | null {
    const suspension = parseSuspension(responseBody, this.#connection.clock.now());
    return suspension && new DeliveryAbortError(suspension);
  }

  #createAbortError(outcome: Outcome): DeliveryAbortError {
    const suspension = outcome.status === null ? null : this.#findSuspensionError(outcome.body);
    return suspension ?? new DeliveryAbortError(classifyRequestFailure(outcome));
  }
}
