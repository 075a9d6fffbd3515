import { type Database, type Event, Prisma, type Transaction } from '../platform/database/prisma.ts';

const BATCH_SIZE = 1000;

type EventCursor = Pick<Event, 'createdAt' | 'seq'>;

// OFFSET 0 forces an index lookup per event, even if the statistics of `deliveries` are stale.
const buildPurgeableCondition = (before: Date): Prisma.Sql => Prisma.sql`
  NOT EXISTS (
    SELECT FROM deliveries
    WHERE event_seq = events.seq AND (finished_at IS NULL OR (status = 'dead' AND finished_at >= ${before})) OFFSET 0)`;

/**
 * Deletes the purgeable events in `seqs`. A replay locks its events before enqueuing them: one in progress is
 * skipped, one that commits during the first statement is visible to the second, and a later one blocks and finds
 * no event.
 */
async function purgeBatch(tx: Transaction, seqs: bigint[], before: Date, now: Date): Promise<void> {
  const locked = await tx.$queryRaw<{ seq: bigint }[]>`
    SELECT seq FROM events WHERE seq = ANY(${seqs}::bigint[]) AND ${buildPurgeableCondition(before)} FOR UPDATE SKIP LOCKED`;
  await tx.$executeRaw`
    WITH purged AS (
      DELETE FROM events WHERE seq = ANY(${locked.map(({ seq }) => seq)}::bigint[]) AND ${buildPurgeableCondition(before)} RETURNING seq
    )
    UPDATE destinations SET dead_purged_at = ${now} WHERE id = ANY(ARRAY(
      SELECT destination_id FROM purged, LATERAL (
        SELECT destination_id, status FROM deliveries WHERE event_seq = purged.seq OFFSET 0) own
      WHERE status = 'dead'))`;
}

/**
 * Deletes events created before `before`, with their deliveries and attempts. A dead delivery retains its event
 * until its `finished_at` is also before `before`. Ledger rows remain, so nothing is resent. Yields after each
 * batch; retained events count toward the batch size, because a disabled destination may have millions.
 */
export async function* purgeEvents(db: Database, before: Date, now: Date): AsyncGenerator<void> {
  for (let cursor: EventCursor | undefined = { createdAt: new Date(0), seq: 0n }; cursor;) {
    const expiredEvents: EventCursor[] = await db.$queryRaw`
      SELECT seq, created_at AS "createdAt" FROM events
      WHERE created_at >= ${cursor.createdAt} AND created_at < ${before}
        AND (created_at > ${cursor.createdAt} OR seq > ${cursor.seq})
      ORDER BY created_at, seq LIMIT ${BATCH_SIZE}`;
    const seqs = expiredEvents.map(({ seq }) => seq);
    await db.$transaction((tx) => purgeBatch(tx, seqs, before, now));
    cursor = expiredEvents[BATCH_SIZE - 1];
    yield;
  }
}
