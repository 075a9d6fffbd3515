import { hash } from 'node:crypto';
import type { NewEvent, RecordEventType } from '../../events/event.ts';
import { computeLookupKeys } from '../../events/lookup-keys.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { DeletableResource } from '../../shopify/missing-records.ts';
import type { ConsentChangeData, RefundedOrderData } from '../../shopify/records.ts';
import { getFirstHashPart } from './content-hash.ts';
import { decryptRecordData, type PreparedRecord } from './prepare-records.ts';

export interface Occurrence {
  type: RecordEventType;
  record: PreparedRecord;
  variant?: string;
  backfill?: boolean;
  audience?: NewEvent['audience'];
  /** Fields added to the record in the event's `data`. */
  detail?: Pick<RefundedOrderData, 'refund'> | Pick<ConsentChangeData, 'channel'>;
}

/**
 * Derives a deterministic id, so that records read again after a database restore keep their event ids and
 * receivers can deduplicate them. `audience` is part of it, so an event for CRMs never takes the id of one that a
 * webhook needs later.
 */
const deriveEventId = (domain: string, type: RecordEventType, subject: string, audience?: string): string =>
  `evt_${hash('sha256', `${domain} ${type} ${subject}${audience ? ` for ${audience}` : ''}`).slice(0, 32)}`;

export function buildRecordEvent(
  encryption: EncryptionService,
  domain: string,
  occurrence: Occurrence,
): NewEvent {
  const { type, record, variant = '', audience } = occurrence;
  const detail = type === 'checkout.recovered' ? { order: record.recoveryOrder ?? null } : occurrence.detail;
  const { id, timestamps, payload } = record;
  const version = type.endsWith('.updated')
    ? ` ${timestamps.updatedAt.getTime()} ${getFirstHashPart(record.contentHash)}`
    : '';
  return {
    id: deriveEventId(domain, type, id + version + variant, audience),
    type,
    audience,
    recordId: id,
    recordCreatedAt: timestamps.createdAt,
    payload: detail
      ? encryption.encryptPayload({ ...decryptRecordData(encryption, record), ...detail })
      : payload,
    lookupKeys: record.lookupKeys,
  };
}

export function buildDeletionEvent(
  encryption: EncryptionService,
  domain: string,
  resource: DeletableResource,
  { id, mergedInto }: { id: string; mergedInto?: string | null },
  createdAt: Date | null,
  audience?: string,
): NewEvent {
  const customerEventType = mergedInto ? 'customer.merged' : 'customer.deleted';
  const type = resource === 'orders' ? 'order.deleted' : customerEventType;
  return {
    id: deriveEventId(domain, type, id, audience),
    type,
    audience,
    recordId: id,
    recordCreatedAt: createdAt ?? undefined,
    payload: encryption.encryptPayload(mergedInto ? { id, mergedInto } : { id }),
    lookupKeys: computeLookupKeys(encryption, [[resource, id]]),
  };
}
