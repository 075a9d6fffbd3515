// The interface between the drain and a destination. Each provider in `destinations/providers` implements it.
import type { Envelope } from '../events/event.ts';
import type { Destination } from '../platform/database/prisma.ts';
import type { OutboundRequest, Outcome } from './outbound/guarded-client.ts';
import type { EventResult, DeliveryResult } from './delivery-result.ts';

export interface Limits {
  /** The maximum event count and data bytes of one send. An event larger than `batchBytes` is sent individually. */
  batchSize: number;
  batchBytes: number;
  /** The limit on evenly spaced requests (not sends) per second. Null means unlimited. */
  ratePerSecond: number | null;
  /** The maximum number of concurrent sends. */
  concurrency: number;
}

export interface OutgoingEvent extends Envelope {
  deliveryId: string;
  /** The JSON text of the event's `data`. */
  data: string;
  /** True if a replay or a backfill for this destination queued it. It is written even if it was written before. */
  isReplay: boolean;
  /** True if the replay retries a live delivery that became dead, so the destination never received the event. */
  isRedrive?: boolean;
  /** True if a backfill or a repair created it for this destination. It does not revert edits to a contact's details. */
  isRefill?: boolean;
  /** True if the operator requested the subscriptions of this historical event. */
  includeConsent?: boolean;
  /** True if a verification found that the CRM differs, so that an unsubscribe is sent even if it was sent before. */
  isRepair?: boolean;
}

/** Sends a request through the guarded client at the destination's rate limit. Never throws. */
export type MakeRequest = (request: Omit<OutboundRequest, 'signal'>) => Promise<Outcome>;

/** The input of one send. It contains at most one event for each record. */
export interface Batch {
  /** Stable across retries of the entire batch. Null for an unbatched event. */
  id: string | null;
  events: [OutgoingEvent, ...OutgoingEvent[]];
  request: MakeRequest;
  /** Sets the result of one event, which overrides the result that `send` returns. */
  setEventResult: (event: OutgoingEvent, result: EventResult) => void;
}

/** A destination with its secrets decrypted. It must never be logged. */
export interface Transport {
  limits: Limits;
  /** Returns the result for every event that was not passed to `setEventResult`. */
  send(batch: Batch): Promise<DeliveryResult>;
  /** Masks secrets in a response body and truncates it for storage and display. */
  redactResponseBody(responseBody: string): string;
}

export type OpenTransport = (destination: Destination) => Transport;
