import { z } from 'zod';
import type { Ciphertext } from '../platform/crypto/keyring.ts';
import { timeOutput } from '../platform/time.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import type { EventType } from './event-types.ts';

export * from './event-types.ts';

/** The `audience` of an event that the shop's `track` and `milestones` exclude, so that only CRMs get it. */
export const CRM_AUDIENCE = 'crm';

/** The input of `publishEvents`. */
export interface NewEvent {
  id: string;
  type: EventType;
  recordId: string | null;
  /** `CRM_AUDIENCE`, or the id of one destination. By default, every matching destination gets the event. */
  audience?: string;
  /** The record's creation time in Shopify. */
  recordCreatedAt?: Date;
  /** The encrypted JSON of the event's `data`. */
  payload: Ciphertext;
  lookupKeys: bigint[];
}

export interface StoredEvent {
  id: string;
  type: string;
  backfill: boolean;
  createdAt: Date;
  domain: string | null;
  encryptedData: Uint8Array | null;
}

export const eventView = z
  .object({
    id: z.string(),
    type: z.string(),
    backfill: z.boolean().describe('True if the event is historical'),
    timestamp: timeOutput,
    shop: z.string().nullable(),
    data: z.record(z.string(), z.unknown()).nullable().describe('Null after buyer erasure'),
  })
  .meta({ id: 'Event' });

export type EventView = z.infer<typeof eventView>;

export type Envelope = Omit<EventView, 'data'>;

/** Serializes an event for delivery. `data` is concatenated as stored, which avoids parsing it. */
export const serializeEvent = ({ id, type, backfill, timestamp, shop }: Envelope, data: string): string =>
  `${JSON.stringify({ id, type, backfill, timestamp, shop }).slice(0, -1)},"data":${data}}`;

/** Returns the event with its `data` parsed from JSON. */
export const parseEventData = ({
  id,
  type,
  backfill,
  timestamp,
  shop,
  data,
}: Envelope & { data: string }): EventView => ({
  id,
  type,
  backfill,
  timestamp,
  shop,
  data: JSON.parse(data) as EventView['data'],
});

export const toEventView = (
  encryption: EncryptionService,
  { id, type, backfill, createdAt, domain, encryptedData }: StoredEvent,
): EventView => ({
  id,
  type,
  backfill,
  timestamp: createdAt.toISOString(),
  shop: domain,
  data: encryptedData && encryption.decryptJson(eventView.shape.data, encryptedData),
});
