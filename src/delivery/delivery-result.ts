// `reason`, `note` and `fix` are stored unencrypted and may appear in alerts, so they must contain no secret or
// buyer data.
import type { NetworkErrorCode } from '../platform/network/network-error.ts';

interface ResponseDetails {
  /** The receiver's response body. It is masked, truncated and encrypted, and is erased with the buyer. */
  responseBody?: string;
}

interface Failure extends ResponseDetails {
  /** A short error message. */
  reason: string;
  errorCode?: NetworkErrorCode;
  /** The retry delay that the receiver requested, as in Retry-After. */
  waitMs?: number | null;
}

/** The result of delivering one event. */
export type EventResult =
  | (ResponseDetails & { type: 'delivered'; /** A summary of the write. */ note?: string; link?: string })
  /** The event needs no write and is not retried. */
  | (ResponseDetails & { type: 'skipped'; reason: string })
  /** The record caused the error. It is retried on the retry schedule, and other records are unaffected. */
  | (Failure & { type: 'rejected' })
  /** Either the record or the destination caused the error. It is retried on the retry schedule. */
  | (Failure & { type: 'retryable' });

/** The destination responds but temporarily accepts no requests. The affected deliveries consume no attempt. */
export type SuspensionResult =
  | (Failure & { type: 'slow_down' })
  | (Failure & { type: 'quota_spent'; until: Date })
  | (Failure & { type: 'revoked'; /** The required user action, as a sentence. */ fix: string });

/** A result that aborts an entire batch. */
export type BatchResult =
  | SuspensionResult
  /** The batch is split. A single event that is too large counts as rejected. */
  | (Failure & { type: 'too_large' })
  /** The destination caused the error. The batch is retried on the retry schedule. */
  | (Failure & { type: 'unavailable' })
  /** The destination is disabled, and its deliveries stay pending. */
  | (Failure & { type: 'gone' });

export type DeliveryResult = EventResult | BatchResult;

export const isSuspension = (result: DeliveryResult): result is SuspensionResult =>
  result.type === 'slow_down' || result.type === 'quota_spent' || result.type === 'revoked';

/** Returns the failure reason of `result`, or null if the event was delivered or skipped. */
export const getErrorMessage = (result: DeliveryResult): string | null =>
  result.type === 'delivered' || result.type === 'skipped' ? null : result.reason;

export const getNetworkErrorCode = (result: DeliveryResult): NetworkErrorCode | null =>
  ('errorCode' in result ? result.errorCode : null) ?? null;

/** Aborts a send from any call depth, with the same effect as returning `result` from `Transport.send`. */
export class DeliveryAbortError extends Error {
  readonly result: DeliveryResult;

  constructor(result: DeliveryResult) {
    super(result.type);
    this.result = result;
  }
}

/** Returns the result of a `DeliveryAbortError`, and rethrows any other `error`. */
export function getAbortResult(error: unknown): DeliveryResult {
  if (error instanceof DeliveryAbortError) return error.result;
  throw error;
}
