import type { NewEvent } from '../../events/event.ts';
import { computeRecordLookupKeys } from '../../events/lookup-keys.ts';
import { extractPersonalData } from '../../events/personal-data.ts';
import { type SqlTransaction, toSqlArray } from '../../platform/database/sql.ts';
import type { EncryptionService } from '../../platform/crypto/encryption-service.ts';
import type { StreamKey } from './ledger.ts';
import { decryptRecordData } from './prepare-records.ts';

/**
 * Drops the events of records that existed when their buyer was erased, and removes that buyer's address from other
 * buyers' records. Records created after the erasure are retained.
 */
export async function filterErasedBuyers(
  encryption: EncryptionService,
  tx: SqlTransaction,
  { shopId, resource }: StreamKey,
  candidates: { event: NewEvent; createdAt: Date }[],
): Promise<NewEvent[]> {
  const [{ latest }] = await tx.$queryRaw<[{ latest: Date | null }]>`
    SELECT max(redacted_at) AS latest FROM redactions WHERE shop_id = ${shopId}`;
  const keys = candidates.flatMap(({ event, createdAt }) =>
    latest && createdAt <= latest ? event.lookupKeys : [],
  );
  if (keys.length === 0) return candidates.map(({ event }) => event);

  const rows = await tx.$queryRaw<{ key: bigint; at: Date }[]>`
    SELECT lookup_key AS key, redacted_at AS at FROM redactions
    WHERE shop_id = ${shopId} AND lookup_key = ANY(${toSqlArray(keys)}::bigint[])`;
  const erasedAt = new Map(rows.map(({ key, at }) => [key, at.getTime()]));
  return candidates.flatMap(({ event, createdAt }) => {
    const isErased = (key: bigint): boolean => createdAt.getTime() <= (erasedAt.get(key) ?? -Infinity);
    if (!event.lookupKeys.some(isErased)) return event;
    const buyerMatch = extractPersonalData(
      encryption,
      resource,
      decryptRecordData(encryption, event),
      isErased,
    );
    if (buyerMatch.isBuyer) return [];
    return {
      ...event,
      payload: encryption.encryptPayload(buyerMatch.redactedData),
      lookupKeys: computeRecordLookupKeys(encryption, resource, buyerMatch.redactedData),
    };
  });
}
