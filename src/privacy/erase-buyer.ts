import { deleteUndeliveredOfEvents } from '../delivery/repository/delete.ts';
import { eraseResponses } from '../delivery/repository/erase-responses.ts';
import type { EventView } from '../events/event.ts';
import { computeRecordLookupKeys } from '../events/lookup-keys.ts';
import { Prisma, type Shop, type Transaction } from '../platform/database/prisma.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { toBigintArraySql, findBuyerEvents, getEventResource } from './buyer.ts';
import { eraseFromExports } from './exports.ts';

/** The input of a buyer erasure. It contains no plaintext identifiers. */
export interface Erasure {
  keys: bigint[];
  /** In Shopify's clock, because it is compared with record timestamps. */
  erasedAt: Date;
}

const selectEventSeqs = (events: { seq: bigint }[]): Prisma.Sql =>
  Prisma.sql`SELECT unnest(${toBigintArraySql(events.map(({ seq }) => seq))})`;

/**
 * Erases the buyer's events, and removes their address from other buyers' events, which are still delivered. The
 * caller must lock the shop's row FOR KEY SHARE. Ledger entries remain, so erased records are not published again.
 */
export async function eraseBuyer(
  encryption: EncryptionService,
  tx: Transaction,
  shop: Shop,
  { keys: buyerKeys, erasedAt }: Erasure,
  { isRepeat = false } = {},
): Promise<{
  events: number;
  matched: boolean;
  openBatchIds: string[];
  keys: bigint[];
  customerIds: string[];
  erasedEvents: EventView[];
}> {
  // A repeated erasure may run much later, so it must not erase records created after `erasedAt`.
  const createdBy = isRepeat ? erasedAt : undefined;
  const { ownEvents, thirdPartyEvents, keys, customerIds, matched } = await findBuyerEvents(
    encryption,
    tx,
    shop,
    buyerKeys,
    createdBy,
  );
  const affectedSeqs = selectEventSeqs([...ownEvents, ...thirdPartyEvents.map(({ event }) => event)]);

  // These locks prevent a concurrent replay from queueing the events, and a concurrent drain from logging a
  // response body.
  await tx.$executeRaw`SELECT FROM events WHERE seq IN (${affectedSeqs}) ORDER BY seq FOR UPDATE`;
  const deliveries = await tx.$queryRaw<{ batchId: string | null }[]>`
    SELECT CASE WHEN status = 'pending' THEN batch_id END AS "batchId" FROM deliveries
    WHERE event_seq IN (${affectedSeqs}) ORDER BY id FOR UPDATE`;
  await eraseResponses(tx, affectedSeqs);
  await deleteUndeliveredOfEvents(tx, selectEventSeqs(ownEvents));
  await tx.$executeRaw`UPDATE events SET sealed_data = NULL, lookup_keys = '{}' WHERE seq IN (${selectEventSeqs(ownEvents)})`;
  for (const { event, redactedData } of thirdPartyEvents) {
    await tx.event.updateMany({
      where: { seq: event.seq },
      data: {
        encryptedData: encryption.encryptPayload(redactedData),
        lookupKeys: computeRecordLookupKeys(encryption, getEventResource(event), redactedData),
      },
    });
  }

  await tx.$executeRaw`
    INSERT INTO redactions (shop_id, lookup_key, redacted_at) SELECT ${shop.id}, unnest(${toBigintArraySql(keys)}), ${erasedAt}
    ON CONFLICT (shop_id, lookup_key) DO UPDATE SET redacted_at = greatest(redactions.redacted_at, excluded.redacted_at)`;
  await tx.$executeRaw`
    UPDATE abandonments SET buyer_keys = '{}'
    WHERE shop_id = ${shop.id} AND cardinality(buyer_keys) > 0 AND buyer_keys && ${toBigintArraySql(keys)}`;
  await eraseFromExports(encryption, tx, shop.id, keys);
  return {
    events: ownEvents.length,
    openBatchIds: [...new Set(deliveries.flatMap(({ batchId }) => batchId ?? []))],
    keys,
    customerIds,
    matched,
    erasedEvents: ownEvents,
  };
}
