import { eraseBatchResponses } from '../delivery/repository/erase-responses.ts';
import { Prisma } from '../platform/database/prisma.ts';
import type { Platform } from '../platform/platform.ts';
import { HOUR, addMilliseconds } from '../platform/time.ts';

/** Much longer than the maximum request timeout of a destination. */
const LATE_RESPONSE_WINDOW_MS = HOUR;

/**
 * Erases the response bodies of batches that were in flight during an erasure, which are logged afterwards for the
 * remaining members.
 */
export async function eraseLateResponses({ db, clock }: Pick<Platform, 'db' | 'clock'>): Promise<void> {
  const hasOpenBatches = Prisma.sql`cardinality(open_batch_ids) > 0`;
  await eraseBatchResponses(
    db,
    Prisma.sql`SELECT unnest(open_batch_ids) FROM privacy_requests WHERE ${hasOpenBatches}`,
  );
  await db.$executeRaw`
    UPDATE privacy_requests SET open_batch_ids = '{}'
    WHERE ${hasOpenBatches} AND finished_at < ${addMilliseconds(clock.now(), -LATE_RESPONSE_WINDOW_MS)}`;
}
