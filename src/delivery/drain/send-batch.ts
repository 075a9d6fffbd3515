import type { Platform } from '../../platform/platform.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { Batch, MakeRequest, OutgoingEvent, Transport } from '../transport.ts';
import { type EventResult, DeliveryAbortError, type DeliveryResult } from '../delivery-result.ts';
import type { SendAttempt, BatchMember, QueuedBatch } from './queued-batch.ts';

const DECRYPTION_FAILED_RESULT = {
  type: 'rejected',
  reason: 'the stored event could not be decrypted',
} as const;
const INTERNAL_ERROR_RESULT: DeliveryResult = {
  type: 'retryable',
  reason: 'internal Tidemark error; see the server log',
};

function decryptEvent(encryption: EncryptionService, member: BatchMember): OutgoingEvent | null {
  try {
    return { ...member, data: encryption.decrypt(member.data) };
  } catch {
    return null;
  }
}

/**
 * Returns the name and stack frames of `error`. Omits its message, which may contain event data or a response body.
 */
const getStackFrames = (error: unknown): string[] =>
  error instanceof Error ? [error.name, ...(error.stack?.match(/(?<=^ +at ).*/gm) ?? [])] : [];

/**
 * Sends one batch and never throws. An event that cannot be decrypted is rejected without affecting the other
 * members.
 */
export async function sendBatch(
  { encryption, log }: Pick<Platform, 'encryption' | 'log'>,
  { id: destination, transport }: { id: string; transport: Transport },
  { batchId, members }: QueuedBatch,
  makeRequest: MakeRequest,
): Promise<SendAttempt> {
  const attempt: SendAttempt = {
    result: DECRYPTION_FAILED_RESULT,
    resultsByDeliveryId: null,
    requests: 0,
    status: null,
    durationMs: 0,
  };
  const redactResult = <Result extends DeliveryResult>(result: Result): Result =>
    result.responseBody
      ? { ...result, responseBody: transport.redactResponseBody(result.responseBody) }
      : result;
  const setEventResult = ({ deliveryId }: { deliveryId: string }, result: EventResult): void => {
    (attempt.resultsByDeliveryId ??= new Map()).set(deliveryId, redactResult(result));
  };
  const request: MakeRequest = async (outboundRequest) => {
    attempt.requests++;
    const outcome = await makeRequest(outboundRequest);
    attempt.status = outcome.status;
    attempt.durationMs += outcome.durationMs;
    return outcome;
  };

  const events = members.flatMap((member) => {
    const event = decryptEvent(encryption, member);
    if (event) return event;
    log.error({ destination, event: member.id }, DECRYPTION_FAILED_RESULT.reason);
    setEventResult(member, DECRYPTION_FAILED_RESULT);
    return [];
  });
  if (events.length === 0) return attempt;

  let result: DeliveryResult;
  try {
    result = await transport.send({
      id: batchId,
      events: events as Batch['events'],
      request,
      setEventResult,
    });
  } catch (error) {
    result = error instanceof DeliveryAbortError ? error.result : INTERNAL_ERROR_RESULT;
    if (result === INTERNAL_ERROR_RESULT)
      log.error({ destination, at: getStackFrames(error) }, 'Transport.send threw an unexpected error');
  }
  if (result.type === 'too_large' && members.length === 1) result = { ...result, type: 'rejected' };
  attempt.result = redactResult(result);
  return attempt;
}
