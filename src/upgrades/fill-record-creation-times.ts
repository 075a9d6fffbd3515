import { z } from 'zod';
import { DELETION_TYPES } from '../events/event.ts';
import { toSqlArray } from '../platform/database/sql.ts';
import type { Platform } from '../platform/platform.ts';
import { timeInput } from '../platform/time.ts';

const BATCH_SIZE = 500;

const recordWithCreationTime = z.object({ createdAt: timeInput.nullable().catch(null) });

/**
 * Fills `events.record_created_at`, which format 1 stored only in the encrypted payload. A deletion event copies it
 * from the other events of its record.
 */
export async function fillRecordCreationTimes({
  db,
  encryption,
}: Pick<Platform, 'db' | 'encryption'>): Promise<void> {
  for (let lastSeq: bigint | undefined = -1n; lastSeq !== undefined;) {
    const events: { seq: bigint; encryptedData: Uint8Array<ArrayBuffer> | null }[] = await db.event.findMany({
      where: { seq: { gt: lastSeq }, recordCreatedAt: null, recordId: { not: null } },
      select: { seq: true, encryptedData: true },
      orderBy: { seq: 'asc' },
      take: BATCH_SIZE,
    });
    const times = events.map(
      ({ encryptedData }) =>
        encryptedData &&
        encryption.decryptJson(recordWithCreationTime, encryptedData).createdAt?.toISOString(),
    );
    await db.$executeRaw`
      UPDATE events SET record_created_at = decrypted.time
      FROM unnest(${toSqlArray(events.map(({ seq }) => seq))}::bigint[], ${toSqlArray(times)}::timestamptz[]) decrypted (seq, time)
      WHERE events.seq = decrypted.seq AND decrypted.time IS NOT NULL`;
    lastSeq = events.at(-1)?.seq;
  }
  await db.$executeRaw`
    UPDATE events deletion SET record_created_at = (
      SELECT max(record_created_at) FROM (SELECT * FROM events WHERE lookup_keys && deletion.lookup_keys OFFSET 0) e
      WHERE e.shop_id = deletion.shop_id AND e.record_id = deletion.record_id
        AND split_part(e.type, '.', 1) = split_part(deletion.type, '.', 1))
    WHERE record_created_at IS NULL AND type = ANY(${toSqlArray(DELETION_TYPES)}::text[])`;
}
