import { z } from 'zod';
import type { GuardedClient } from '../../delivery/outbound/guarded-client.ts';
import type { HttpResponse } from '../../delivery/outbound/response-reader.ts';
import { httpUrl } from '../../platform/config/setting-formats.ts';
import { SECOND } from '../../platform/time.ts';
import type { SendFailure } from './provider.ts';

const TIMEOUT_MS = 10 * SECOND;
const MESSAGE_REJECTION_STATUSES = [400, 413, 422];
const TRANSIENT_STATUSES = [408, 425, 429];

export const channelUrl = z.string().trim().max(2048).pipe(httpUrl);

function toSendFailure({ status, retryAfterMs }: HttpResponse): SendFailure {
  if (status >= 500 || TRANSIENT_STATUSES.includes(status))
    return { cause: `HTTP ${status}`, action: 'retry', retryAfterMs };
  return MESSAGE_REJECTION_STATUSES.includes(status)
    ? { cause: `HTTP ${status}: the channel rejected the message body`, action: 'drop' }
    : { cause: `HTTP ${status}: check the channel's address and credentials`, action: 'wait' };
}

/**
 * Posts a JSON body and returns the failure, or null on success. `refineFailure` adjusts the status-based failure
 * using the response body. The body is never propagated: it may echo the URL, which is a secret.
 */
export async function postJson(
  outbound: GuardedClient,
  request: { url: string; body: string; headers?: Record<string, string>; signal?: AbortSignal },
  refineFailure: (failure: SendFailure, response: HttpResponse) => SendFailure = (failure) => failure,
): Promise<SendFailure | null> {
  const headers = { 'content-type': 'application/json', ...request.headers };
  const outcome = await outbound.send({ ...request, method: 'POST', headers, timeoutMs: TIMEOUT_MS });
  if (outcome.status === null)
    return { cause: outcome.failure, errorCode: outcome.errorCode, action: 'retry' };
  return outcome.status < 300 ? null : refineFailure(toSendFailure(outcome), outcome);
}
