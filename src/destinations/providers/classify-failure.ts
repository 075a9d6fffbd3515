import type { Outcome } from '../../delivery/outbound/guarded-client.ts';
import type { DeliveryResult } from '../../delivery/delivery-result.ts';

const ENDPOINT_ERROR_STATUSES = new Set([401, 403, 404, 405, 407, 408, 410]);

function formatStatusReason(status: number): string {
  if (status < 300) return `HTTP ${status}, which is not in expectedStatuses`;
  return status < 400 ? `HTTP ${status}, a redirect, which is not followed` : `HTTP ${status}`;
}

/**
 * Maps a failed request to a delivery result by HTTP status. Providers handle vendor-specific statuses before
 * calling it.
 */
export function classifyFailure(
  outcome: Outcome,
): Exclude<DeliveryResult, { type: 'delivered' | 'skipped' }> {
  if (outcome.status === null)
    return { type: 'unavailable', reason: outcome.failure, errorCode: outcome.errorCode };
  const { status } = outcome;
  const failure = {
    reason: formatStatusReason(status),
    responseBody: outcome.body,
    waitMs: outcome.retryAfterMs,
  };
  if (status === 429) return { type: 'slow_down', ...failure };
  if (status === 413) return { type: 'too_large', ...failure };
  // HTTP 500 can be a server failure or specific to this record, so the result is retryable.
  if (status === 500) return { type: 'retryable', ...failure };
  const isRejection = status >= 400 && status < 500 && !ENDPOINT_ERROR_STATUSES.has(status);
  return { type: isRejection ? 'rejected' : 'unavailable', ...failure };
}
