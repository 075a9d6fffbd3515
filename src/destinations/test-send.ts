import { z } from 'zod';
import { getOutboundClient, type Clients } from '../delivery/outbound/clients.ts';
import type { OutboundRequest, Outcome } from '../delivery/outbound/guarded-client.ts';
import type { MakeRequest, OutgoingEvent } from '../delivery/transport.ts';
import { getErrorMessage, getNetworkErrorCode, getAbortResult } from '../delivery/delivery-result.ts';
import { RECORD_EVENT_TYPES, type RecordEventType } from '../events/event.ts';
import { ConflictError } from '../platform/errors.ts';
import { networkErrorCode } from '../platform/network/network-error.ts';
import type { Platform } from '../platform/platform.ts';
import { requireDestination, type Scope } from './find.ts';
import { MASK, maskUrl } from './masking.ts';
import { openDestination } from './open.ts';
import { createSampleEvent } from './sample-event.ts';
import { filterList } from './view.ts';

export const testSendInput = z.strictObject({ type: z.enum(RECORD_EVENT_TYPES).optional() });

export const testSendView = z
  .object({
    ok: z.boolean(),
    error: z.string().nullable(),
    errorCode: networkErrorCode.nullable().describe('Set if `error` is a proxy or TLS error'),
    note: z.string().nullable().describe('A summary of the test, or the fix for `error`'),
    durationMs: z.int(),
    request: z
      .object({
        method: z.string(),
        url: z.string(),
        headers: z.record(z.string(), z.string()),
        body: z.string(),
      })
      .describe('The last request of the test'),
    response: z.object({ status: z.int(), body: z.string() }).nullable(),
  })
  .meta({ id: 'DestinationTest' });

export type TestSendView = z.infer<typeof testSendView>;

function createOutgoingSample(type: RecordEventType, now: Date): OutgoingEvent {
  const { data, ...envelope } = createSampleEvent(type, now);
  return { ...envelope, deliveryId: '0', data: JSON.stringify(data), isReplay: false };
}

function maskRequest(
  { method, url, headers, body = '' }: OutboundRequest,
  destination: ReturnType<typeof openDestination>,
): TestSendView['request'] {
  const maskHeaderValue = (name: string, value: string): string =>
    destination.headerNames.includes(name) || /^authorization$/i.test(name)
      ? MASK
      : destination.maskCredentials(value);
  return {
    method,
    url: maskUrl(url),
    headers: Object.fromEntries(
      Object.entries(headers).map(([name, value]) => [name, maskHeaderValue(name, value)]),
    ),
    body: destination.maskCredentials(body),
  };
}

/** Runs the provider's test immediately, even for a disabled destination, and stores nothing. */
export async function sendTest(
  services: Pick<Platform, 'db' | 'encryption' | 'clock'> & Clients,
  id: string,
  { type }: z.output<typeof testSendInput>,
  scope: Scope = {},
): Promise<TestSendView> {
  const row = await requireDestination(services.db, id, scope);
  const destination = openDestination(services, row);
  const subscribedTypes = filterList.parse(row.events);
  const sampleType =
    type ?? RECORD_EVENT_TYPES.find((eventType) => subscribedTypes?.includes(eventType)) ?? 'order.created';

  const exchanges: { request: OutboundRequest; outcome: Outcome }[] = [];
  const makeRequest: MakeRequest = async (request) => {
    const outcome = await getOutboundClient(services, row).send(request);
    exchanges.push({ request, outcome });
    return outcome;
  };
  const result = await destination
    .test(createOutgoingSample(sampleType, services.clock.now()), makeRequest)
    .catch(getAbortResult);

  const last = exchanges.at(-1);
  const error = getErrorMessage(result);
  if (!last) {
    const reason = 'reason' in result ? result.reason : 'the sample event requires no write';
    throw new ConflictError(`The test of destination ${id} sent no request: ${reason}.`);
  }
  const { outcome } = last;
  return {
    ok: error === null,
    error,
    errorCode: getNetworkErrorCode(result),
    note: result.type === 'revoked' ? result.fix : (result.type === 'delivered' && result.note) || null,
    durationMs: exchanges.reduce((sum, exchange) => sum + exchange.outcome.durationMs, 0),
    request: maskRequest(last.request, destination),
    // Uses `result.responseBody` instead of `outcome.body`, because a provider omits a body that contains a token.
    response:
      outcome.status === null
        ? null
        : { status: outcome.status, body: destination.redactResponseBody(result.responseBody ?? '') },
  };
}
