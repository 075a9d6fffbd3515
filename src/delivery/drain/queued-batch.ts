import { Prisma } from '../../platform/database/prisma.ts';
import { toSqlArray } from '../../platform/database/sql.ts';
import type { OutgoingEvent } from '../transport.ts';
import type { EventResult, DeliveryResult } from '../delivery-result.ts';

export interface BatchMember extends Omit<OutgoingEvent, 'data'> {
  /** Encrypted JSON. */
  data: Uint8Array;
}

/** The payload of one send, as read from the outbox. An unbatched delivery has one member and a null `batchId`. */
export interface QueuedBatch {
  batchId: string | null;
  members: [BatchMember, ...BatchMember[]];
  /** The number of previous attempts. `firstFailedAt` is the time of the first failure. */
  attempts: number;
  firstFailedAt: Date | null;
}

/** The outcome of one call to `Transport.send`. */
export interface SendAttempt {
  /** Applies to every member that has no entry in `resultsByDeliveryId`. */
  result: DeliveryResult;
  resultsByDeliveryId: Map<string, EventResult> | null;
  requests: number;
  /** The HTTP status of the last request. */
  status: number | null;
  durationMs: number;
}

export interface SendResult {
  batch: QueuedBatch;
  attempt: SendAttempt;
  /** The revision of the destination settings that the send used. */
  revision: number;
  isProbe: boolean;
  startedAt: Date;
  endedAt: Date;
}

/**
 * Builds the SQL condition for a destination's pending deliveries that are neither blocked nor in `claimedBatches`.
 */
export function buildReadyCondition(destinationId: string, claimedBatches: QueuedBatch[]): Prisma.Sql {
  const ids = claimedBatches.flatMap(({ batchId, members }) => (batchId ? [] : members[0].deliveryId));
  const batchIds = claimedBatches.flatMap(({ batchId }) => batchId ?? []);
  return Prisma.sql`
    destination_id = ${destinationId} AND due_at IS NOT NULL AND blocked_by IS NULL
    AND id NOT IN (SELECT unnest(${toSqlArray(ids)}::bigint[]))
    AND (batch_id IS NULL OR batch_id <> ALL(${toSqlArray(batchIds)}::text[]))`;
}
