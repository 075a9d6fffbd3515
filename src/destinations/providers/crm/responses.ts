// Response handling shared by all CRM providers.
import type { Outcome } from '../../../delivery/outbound/guarded-client.ts';
import { SECOND } from '../../../platform/time.ts';
import { classifyFailure } from '../classify-failure.ts';

/** Per-request limits. A batch response has a result for every record, so it must not be truncated. */
export const RESPONSE_LIMITS = { timeoutMs: 60 * SECOND, maxResponseBytes: 16 * 1024 * 1024 };

/**
 * Returns true if `status` means that the API key, the plan or a proxy disallows this endpoint. Others may still
 * work.
 */
export const isUnsupportedStatus = (status: number | null): boolean =>
  [403, 404, 405, 501].includes(status ?? 0);

/** Returns the delivery result for a failed request whose error is not specific to a record. */
export function classifyRequestFailure(outcome: Outcome): ReturnType<typeof classifyFailure> {
  const result = classifyFailure(outcome);
  return result.type === 'rejected' ? { ...result, type: 'unavailable' } : result;
}
